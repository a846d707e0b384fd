"""Scores the engine's tracks: against truth with the product's scorer, and against Mode S addresses."""

from typing import NamedTuple

import numpy as np

from firmware_sim.scenario import load_scenario
from firmware_sim.simulation import Simulation
from firmware_sim.truth import object_truth
from hil.analysis.scoring.measures import measure_tracks
from hil.io.files import read_frames
from hil.io.tables import PositionTable, read_table
from tests.radar.consolidation.judging import FLIGHT_GAP_S
from tests.radar.scenes import run

AIRBORNE_M = 300


def table_of(time_s, labels, east_m, north_m, velocity_mps=None):
    names, index = np.unique(labels, return_inverse=True)
    position = np.column_stack([east_m, north_m, np.zeros(len(index))])
    return PositionTable(
        "test", names.tolist(), index, position, False, np.arange(len(index)), time_s.copy(), velocity_mps
    )


def measures(tracks, truth):
    velocity_mps = np.column_stack([tracks["v_east_mps"], tracks["v_north_mps"]])
    table = table_of(tracks["time_s"], tracks["track"], tracks["east_m"], tracks["north_m"], velocity_mps)
    return measure_tracks(table, truth)


def measured(data, name, *overrides):
    result = run(read_frames(data / f"plots/{name}.csv"), *overrides, preset="marine")
    return measures(result.tracks, read_table(data / f"plots/{name}.truth.csv"))


def simulated(scenario, seed, *overrides):
    """The frames and the truth of a shipped scenario."""
    simulation = Simulation(load_scenario(scenario, overrides), seed)
    rows = np.array([(time_s, target, *at[:2]) for time_s, target, at in object_truth(simulation)])
    return list(simulation.frames()), table_of(rows[:, 0], rows[:, 1].astype(int), rows[:, 2], rows[:, 3])


class Airborne(NamedTuple):
    updating: float  # the share of plots that update a confirmed track
    pure: float  # the share of those updates that carry their track's majority address
    tracks_a_flight: np.ndarray


def airborne(result):
    """From the reports alone: one that is not coasting has the height and address of its plot."""
    plots, updates = (
        rows[(rows["alt_m"] > AIRBORNE_M) & (rows["address"] > 0)]
        for rows in (result.plots, result.tracks[~result.tracks["coasting"].astype(bool)])
    )
    majorities = [
        np.unique(updates["address"][updates["track"] == number], return_counts=True)[1].max()
        for number in np.unique(updates["track"])
    ]
    updates = np.sort(updates, order=["address", "time_s"])
    starts = (np.diff(updates["address"]) != 0) | (np.diff(updates["time_s"]) > FLIGHT_GAP_S)
    flights = np.split(updates["track"], np.flatnonzero(starts) + 1)
    tracks_a_flight = np.array([len(set(flight)) for flight in flights])
    return Airborne(len(updates) / len(plots), sum(majorities) / len(updates), tracks_a_flight)
