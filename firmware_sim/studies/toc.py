"""Two checks of the operating characteristic: its own events drawn at random, and the engine's M-of-N."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil.analysis.toc.gates import default_cell_m2, gates_of_engine
from hil.analysis.toc.probabilities import Confirmed, Rule, common_gate_history
from hil.core.config.load import load_config
from hil.core.config.schema import Config
from hil.engine.engine import Engine
from hil.io.reports_file import reports_in
from hil.wire.frame import Frame
from hil.wire.sender import Sender, plot_records

# The engine's scene: a ring of sea with even clutter, in which waves of targets come and go.
PERIOD_S = 2.5
INNER_M, OUTER_M = 2000.0, 4000.0
MIDDLE_M = (INNER_M + OUTER_M) / 2
MARGIN_M = 200.0  # of clutter, beyond where targets start
TARGETS_A_WAVE = 24
QUIET_SCANS = 14  # between waves: longer than a track coasts
ON_TARGET_M = 120.0
_SETTINGS = ("radar.prefilter=false", "radar.sigma_azimuth_deg=0.3", "radar.sigma_position_m=0")

Places = NDArray[np.complex128]  # north + j east, so that the angle is the azimuth


def draw_tracks(
    pd: float, pfa: float, rule: Rule, gates: Sequence[float], trials: int, random: np.random.Generator
) -> Confirmed:
    """Follow tentative tracks one by one, drawing the target's echo and every cell of each gate."""
    on_target = random.random(trials) < pd / (pd + (1 - pd) * pfa)
    hits, misses, since_target = np.ones(trials, int), np.zeros(trials, int), (~on_target).astype(int)
    for _ in range(rule.looks - 1):
        tentative = hits < rule.hits
        echo = tentative & (random.random(trials) < pd) & (since_target <= rule.looks - rule.hits)
        hit = echo | (tentative & (random.binomial(np.array(gates, int)[misses], pfa) > 0))
        hits += hit
        on_target |= echo
        misses, since_target = np.where(hit, 0, misses + 1), np.where(echo, 0, since_target + 1)
    confirmed = hits >= rule.hits
    return Confirmed(float(np.mean(confirmed & on_target)), float(np.mean(confirmed & ~on_target)))


class EngineTrial(NamedTuple):
    """`target` is for a target's first hit; `false` is for a false plot with no target near."""

    predicted: Confirmed
    measured: Confirmed
    targets: int
    false_plots: int


def try_engine(pd: float, pfa: float, rule: Rule, waves: int, random: np.random.Generator) -> EngineTrial:
    """The engine runs the scene twice: with targets, and with the clutter alone."""
    config = load_config("marine", [*_SETTINGS, f"radar.pd={pd}", f'radar.confirm="{rule}"'])
    cell_m2 = default_cell_m2(config.radar, MIDDLE_M)
    gates = gates_of_engine(config.radar, MIDDLE_M, PERIOD_S, cell_m2, rule.looks)
    predicted = Confirmed(
        common_gate_history(pd, pfa, rule, gates).target, common_gate_history(0, pfa, rule, gates).false
    )
    wave_scans = QUIET_SCANS + rule.looks
    counts = random.poisson(pfa * math.pi * (OUTER_M**2 - INNER_M**2) / cell_m2, waves * wave_scans)
    clutter = [_in_ring(count, random) for count in counts]
    scans, last_places = list(clutter), {}
    for first in range(QUIET_SCANS, len(scans), wave_scans):
        for scan, places in enumerate(_wave(rule.looks, config.radar.max_speed_mps, random), first):
            seen = (random.random(len(places)) < pd) | (scan == first)
            scans[scan] = np.concatenate([scans[scan], _measured(places[seen], config, random)])
        last_places[scan] = places

    tracks = reports_in(_run(config, scans), geodetic=False).tracks
    assert tracks.time_s is not None
    track_places, held = tracks.position[:, :2] @ [1j, 1], 0
    for scan, places in last_places.items():
        reported = track_places[np.round(tracks.time_s / PERIOD_S) == scan + 1]
        held += int((np.abs(places[:, None] - reported) < ON_TARGET_M).any(axis=1).sum())
    false_tracks = len(reports_in(_run(config, clutter), geodetic=False).tracks.labels)
    targets, false_plots = waves * TARGETS_A_WAVE, int(counts.sum())
    return EngineTrial(predicted, Confirmed(held / targets, false_tracks / false_plots), targets, false_plots)


def _in_ring(count: int, random: np.random.Generator) -> Places:
    range_m = np.sqrt(random.uniform(INNER_M**2, OUTER_M**2, count))
    places: Places = range_m * np.exp(2j * np.pi * random.random(count))
    return places


def _wave(looks: int, max_speed_mps: float, random: np.random.Generator) -> Iterator[Places]:
    """Targets on straight courses, spread round the ring but clear of north, where scans change.

    Each wave starts in other places, or the clutter map would take them for rocks.
    """
    count = TARGETS_A_WAVE
    turns = (np.arange(count) + random.uniform(0.2, 0.8, count)) / count
    start = random.uniform(INNER_M + MARGIN_M, OUTER_M - MARGIN_M, count) * np.exp(2j * np.pi * turns)
    velocity = random.uniform(0, max_speed_mps / 2, count) * np.exp(2j * np.pi * random.random(count))
    return (start + velocity * PERIOD_S * look for look in range(looks))


def _measured(places: Places, config: Config, random: np.random.Generator) -> Places:
    along_m = random.normal(0, config.radar.sigma_range_m, len(places))
    turn = random.normal(0, math.radians(config.radar.sigma_azimuth_deg), len(places))
    measured: Places = places * (1 + along_m / np.abs(places)) * np.exp(1j * turn)
    return measured


def _run(config: Config, scans: list[Places]) -> Iterator[Frame]:
    engine, radar = Engine(config), Sender()
    for scan, places in enumerate(scans):
        azimuth_deg = np.degrees(np.angle(places)) % 360
        plots = plot_records(PERIOD_S * (scan + azimuth_deg / 360), np.abs(places), azimuth_deg)
        plots = plots[np.argsort(azimuth_deg)]
        yield from engine.feed(
            radar.plots(PERIOD_S * (scan + 1), (0, 0, 0), plots, scan=scan, end_of_scan=True)
        )
    yield from engine.flush()
