"""The density of clutter, learnt from all plots but those of steady tracks.

Each radar has range rings, which follow it, as sea clutter does. Cells of the map, which stay put as land
does, may raise that estimate. Patches are large and quick, for rain and shores; spots are small and slow,
for rocks. Each is a Poisson rate whose gamma prior is the coarser estimate.
"""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record, State, table
from hil.radar.tracker.grid import SCATTER, place_of

PATCH, SPOT = range(2)
_MEMORY_SCANS = (18.0, 150.0)
_SIDE_SIGMAS = (16.0, 5.0)  # of a plot's error there
_PRIOR_PLOTS = 25.0
_OWN_PLOTS = 3.0  # that a target may leave in a cell before its track is steady
_UNEVENNESS = 2.0  # land fills a cell unevenly, and plots come from its densest part
_REACH_KEPT = 0.95  # a scan, so that one wild range is forgotten
_RINGS = 40
_FIRST_RING_M = 8.0
_RINGS_AN_OCTAVE = 2
_CELLS_A_PLOT = 8

_COVERAGE = np.dtype(
    [
        ("serial", "i8"),  # of the radar
        ("scans", "i8"),
        ("exposure", "f8", 2),  # by level: the scans ended, faded as the counts are
        ("reach_m", "f8"),
        ("plots", "f8"),  # in all rings
        ("ring_plots", "f8", _RINGS),
    ]
)
_PLACE = np.dtype([("east_m", "f8"), ("north_m", "f8"), ("plot_sigma_m", "f4")])
_CELL = np.dtype([("key", "u4"), ("scan", "u4"), ("plots", "f4")])


class ClutterMap(State):
    """Cells are hashed. One that finds its place held by a fuller one wears that down, and goes uncounted."""

    coverages: Array  # by radar
    cells: Array
    probe: Record  # for asking about a place where there is no plot

    def __init__(self, radars: int, plots_per_scan: int) -> None:
        super().__init__(
            coverages=table(radars, _COVERAGE),
            cells=table(_CELLS_A_PLOT * plots_per_scan, _CELL),
            probe=table(1, _PLACE)[0],
        )


@kernel
def coverage_of(clutter: ClutterMap, radar: int, serial: int) -> Record:
    """What is known of the radar in a slot; nothing, if it is new there."""
    coverage = clutter.coverages[radar]
    if coverage.serial != serial:
        coverage.serial, coverage.scans, coverage.reach_m = serial, 0, _FIRST_RING_M
        coverage.plots = coverage.exposure[PATCH] = coverage.exposure[SPOT] = 0.0
        for ring in range(_RINGS):
            coverage.ring_plots[ring] = 0.0
    return coverage


@kernel
def fade(coverage: Record) -> None:
    """A scan has ended. Rings fade as patches do; cells do so when they are next read."""
    coverage.scans += 1
    coverage.reach_m = max(_REACH_KEPT * coverage.reach_m, _FIRST_RING_M)
    for level in (PATCH, SPOT):
        coverage.exposure[level] = math.exp(-1 / _MEMORY_SCANS[level]) * (coverage.exposure[level] + 1)
    coverage.plots *= math.exp(-1 / _MEMORY_SCANS[PATCH])
    for ring in range(_RINGS):
        coverage.ring_plots[ring] *= math.exp(-1 / _MEMORY_SCANS[PATCH])


@kernel(inline=True)
def _ring_of(range_m: float) -> int:
    return min(int(_RINGS_AN_OCTAVE * math.log2(max(range_m / _FIRST_RING_M, 1.0))), _RINGS - 1)


@kernel
def count_plot(clutter: ClutterMap, coverage: Record, plot: Record, is_clutter: bool) -> None:
    coverage.reach_m = max(coverage.reach_m, plot.range_m)
    if not is_clutter:
        return
    coverage.plots += 1
    coverage.ring_plots[_ring_of(plot.range_m)] += 1
    for level in (PATCH, SPOT):
        place, key, _ = _cell_at(clutter, coverage, level, plot)
        cell = clutter.cells[place]
        held = _faded_plots(coverage, level, cell)
        if cell.key == key or held <= 1:
            cell.plots = 1 + held * (cell.key == key)
            cell.key, cell.scan = key, coverage.scans
        else:
            cell.plots -= 1 / (1 + held)


@kernel
def _ring_density(coverage: Record, range_m: float, sigma_m: float) -> float:
    """Its prior is the density over all the radar's coverage."""
    ring, reach_m = _ring_of(range_m), max(coverage.reach_m, range_m)
    inner_m = _FIRST_RING_M * 2 ** (ring / _RINGS_AN_OCTAVE)
    outer_m = min(inner_m * 2 ** (1 / _RINGS_AN_OCTAVE), reach_m + sigma_m)
    area_m2 = math.pi * (outer_m**2 - (inner_m**2 if ring else 0.0))
    scans = max(coverage.exposure[PATCH], 1.0)
    overall = (coverage.plots + 0.5) / (scans * math.pi * reach_m**2)
    return _refined(overall, coverage.ring_plots[ring], scans * area_m2, 1.0)


@kernel
def _refined(prior_density: float, plots: float, exposure_m2: float, unevenness: float) -> float:
    """The posterior mean; but a count that the prior cannot explain, as on land, speaks for itself."""
    expected = prior_density * exposure_m2
    surprise = min(max((plots - expected - 2 * math.sqrt(expected)) / _OWN_PLOTS - 1, 0.0), 1.0)
    mean = (plots + _PRIOR_PLOTS) / (exposure_m2 + _PRIOR_PLOTS / prior_density)
    return mean + surprise * (unevenness * plots / exposure_m2 - mean)


@kernel
def density_at(clutter: ClutterMap, coverage: Record, where: Record, range_m: float) -> float:
    """Clutter plots a square metre and scan, at a plot or the probe."""
    density = _ring_density(coverage, range_m, np.float64(where.plot_sigma_m))
    for level in (PATCH, SPOT):
        plots, exposure_m2 = _read_cell(clutter, coverage, level, where)
        # Never lower: too low a density breeds tracks, which then keep their plots from being counted.
        density = max(density, _refined(density, plots, exposure_m2, _UNEVENNESS))
    return density


@kernel
def fixed_echoes(clutter: ClutterMap, coverage: Record, where: Record, range_m: float) -> float:
    """The plots that a spot has lately had, beyond what sea clutter would explain."""
    plots, exposure_m2 = _read_cell(clutter, coverage, SPOT, where)
    expected = _ring_density(coverage, range_m, np.float64(where.plot_sigma_m)) * exposure_m2
    return max(plots - expected - 2 * math.sqrt(expected) - _OWN_PLOTS, 0.0)


@kernel
def _read_cell(clutter: ClutterMap, coverage: Record, level: int, where: Record) -> tuple[float, float]:
    """Its plots, and its area times the scans in which they were counted."""
    place, key, side_m = _cell_at(clutter, coverage, level, where)
    cell = clutter.cells[place]
    plots = _faded_plots(coverage, level, cell) if cell.key == key else 0.0
    return plots, max(coverage.exposure[level], 1.0) * side_m**2


@kernel
def _cell_at(clutter: ClutterMap, coverage: Record, level: int, where: Record) -> tuple[int, int, float]:
    """A cell's place in the table, its key, and its side, which is a power of two."""
    power = math.floor(math.log2(_SIDE_SIGMAS[level] * where.plot_sigma_m) + 0.5)
    side_m = math.ldexp(1.0, power)
    code = math.floor(where.east_m / side_m) * SCATTER + math.floor(where.north_m / side_m)
    code = (code * SCATTER + (coverage.serial * 128 + power) * 2 + level) * SCATTER
    return place_of(code, len(clutter.cells)), code & 0xFFFFFFFF, side_m


@kernel(inline=True)
def _faded_plots(coverage: Record, level: int, cell: Record) -> float:
    age = abs(coverage.scans - np.int64(cell.scan))
    return np.float64(cell.plots * math.exp(-age / _MEMORY_SCANS[level]))
