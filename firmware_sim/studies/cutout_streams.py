"""Streams of clutter alone, on which the prefilter's false-alarm rate is measured."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hil.core.config.cutouts import Cutouts
from hil.core.config.radar import Radar
from hil.core.config.schema import Config
from hil.core.jit import kernel
from hil.core.state import Array
from hil.radar.cutouts.prefilter import Prefilter, add_plot, end_scan, work

PERIOD_S = 3.0
RADAR = Radar(sigma_range_m=8.0, sigma_azimuth_deg=0.3, max_speed_mps=15.0)

_FEWEST_SCANS = 40
_RANGE_M = 4000.0
_PATCHES_M = np.array([-2500 + 900j, -800 - 1900j, 300 + 2600j, 1200 + 400j, 2400 - 2100j])
_ROCKS_M = np.linspace(600, _RANGE_M, 40) * np.exp(1j * np.arange(40))

Scatter = Callable[[int, np.random.Generator], Array]  # positions, as east + 1j * north


@dataclass(frozen=True)
class Clutter:
    scatter: Scatter
    plots_per_scan: int


def _round_radar(range_m: Array, rng: np.random.Generator, turns: float = 1.0) -> Array:
    return np.asarray(range_m * 1j * np.exp(1j * math.tau * turns * rng.uniform(-0.5, 0.5, len(range_m))))


def even(count: int, rng: np.random.Generator) -> Array:
    return _round_radar(_RANGE_M * np.sqrt(rng.random(count)), rng)


def sea(count: int, rng: np.random.Generator) -> Array:
    return _round_radar(300 + rng.exponential(_RANGE_M / 4, count), rng)


def sector(count: int, rng: np.random.Generator) -> Array:
    """Thirty degrees across north, so that most cut-outs meet an edge."""
    return _round_radar(_RANGE_M * np.sqrt(rng.random(count)), rng, 1 / 12)


def shore(count: int, rng: np.random.Generator) -> Array:
    return _round_radar(rng.uniform(2000, 2150, count), rng)


def quay(count: int, rng: np.random.Generator) -> Array:
    """A ring with no width but the radar's own error."""
    return _round_radar(rng.normal(2000, RADAR.sigma_range_m, count), rng)


def rocks(count: int, rng: np.random.Generator) -> Array:
    """Each is a little wider than the radar's errors, and so looks much like a moored target."""
    return np.asarray(rng.choice(_ROCKS_M, count) + rng.normal(0, 30, (count, 2)) @ [1, 1j])


def patches(count: int, rng: np.random.Generator) -> Array:
    """Half of the plots lie in five squares, 60 times as dense as the rest."""
    in_patch = rng.choice(_PATCHES_M, count) + rng.uniform(-200, 200, (count, 2)) @ [1, 1j]
    return np.where(rng.random(count) < 0.5, in_patch, even(count, rng))


CLUTTER = {
    "even, 30 a scan": Clutter(even, 30),
    "even, 1,000": Clutter(even, 1000),
    "sea, 150": Clutter(sea, 150),
    "sea, 1,000": Clutter(sea, 1000),
    "30° sector, 200": Clutter(sector, 200),
    "150 m shore, 200": Clutter(shore, 200),
    "quay, 200": Clutter(quay, 200),
    "patches, 500": Clutter(patches, 500),
}
# The chosen rate does not hold on these, and the study says by how much.
TARGET_LIKE_CLUTTER = {"quay, 50": Clutter(quay, 50), "40 rocks, 200": Clutter(rocks, 200)}


def clutter_scans(clutter: Clutter, plots: int, rng: np.random.Generator) -> Iterator[Array]:
    """Scans that hold about `plots` in all, each as rows of time, east and north."""
    for scan in range(max(plots // clutter.plots_per_scan, _FEWEST_SCANS)):
        position_m = clutter.scatter(rng.poisson(clutter.plots_per_scan), rng)
        turns = np.arctan2(position_m.real, position_m.imag) / math.tau % 1
        yield np.column_stack([(scan + turns) * PERIOD_S, position_m.real, position_m.imag])[turns.argsort()]


def flagged_share(settings: Cutouts, scans: Iterable[Array], radar: Radar = RADAR) -> float:
    """The share of cut-outs that the prefilter flags."""
    prefilter = Prefilter(Config(radar=radar, cutouts=settings))
    for scan, plots in enumerate(scans):
        _run_scan(prefilter, plots, (scan + 1) * PERIOD_S)
    tally = prefilter.examiner.tally
    return tally.cutouts_flagged / max(tally.cutouts, 1)


@kernel
def _run_scan(prefilter: Prefilter, plots: Array, end_s: float) -> None:
    for plot in plots:
        add_plot(prefilter, 0, 0, plot[0], plot[1], plot[2], 0.0, 0.0)
    end_scan(prefilter, 0, end_s, PERIOD_S)
    more = True
    while more:
        prefilter.selected.count = prefilter.seeds.count = 0
        more = work(prefilter, len(plots))
