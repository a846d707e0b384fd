"""What was really there, as rows and as the CSV files that `hil score` reads."""

import csv
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from firmware_sim.simulation import Simulation

Position = tuple[float, float, float]  # east, north, up; or latitude, longitude, altitude


def emitter_truth(simulation: Simulation) -> dict[int, Position]:
    """Where each emitter is; for one that moves, where it was last."""
    times_s = np.linspace(0, simulation.scenario.duration_s, 1001)
    truth = {}
    for emitter, motion in simulation.emitters.items():
        positions_m = motion.at(times_s)
        if len(present_m := positions_m[~np.isnan(positions_m[:, 0])]):
            truth[emitter] = tuple(simulation.world.reported(present_m[-1:])[0].tolist())
    return truth


def object_truth(simulation: Simulation) -> Iterator[tuple[float, int, Position]]:
    """Time, id and position of every target that a radar covers, at each turn of the fastest radar."""
    scenario, targets, radars = simulation.scenario, simulation.targets, simulation.radars.values()
    if not radars:
        return
    interval_s = min(radar.settings.period_s for radar in radars)
    for step in range(math.floor(scenario.duration_s / interval_s + 1e-9) + 1):
        times_s = np.full(len(targets.ids), step * interval_s)
        positions_m = targets.at(times_s)
        covered = np.any([radar.covers(times_s, positions_m) for radar in radars], axis=0)
        positions = simulation.world.reported(positions_m[covered]).tolist()
        for target, position in zip(targets.ids[covered].tolist(), positions, strict=True):
            yield scenario.start_s + step * interval_s, target, tuple(position)


def write_truth(simulation: Simulation, path: Path) -> list[Path]:
    """Write the truth and name the files. With both kinds of sensor, emitters go to NAME.emitters.csv."""
    columns, written = simulation.world.columns, []
    if simulation.radars:
        rows = ((round(time_s, 6), target, *_rounded(at)) for time_s, target, at in object_truth(simulation))
        written.append(_write_csv(path, ("time_s", "object", *columns), rows))
        path = path.with_suffix(f".emitters{path.suffix}")
    if simulation.finders:
        emitters = ((emitter, *_rounded(at)) for emitter, at in emitter_truth(simulation).items())
        written.append(_write_csv(path, ("emitter", *columns), emitters))
    return written


def _rounded(position: Position) -> list[float]:
    return [round(value, 8) for value in position]


def _write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[float]]) -> Path:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
    return path
