"""The density of clutter, learnt from the plots that no track explains.

Each radar has range rings, which follow it, as sea clutter does. Cells of the map, which stay put as land
does, may raise that estimate: each is a Poisson rate whose gamma prior is the coarser estimate. Patches are
large and quick, for rain and shorelines. Spots are small and slow, and count a plot only when its track has
come to nothing, so that a slow target does not hide itself.
"""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record, State, table

PATCH, SPOT = range(2)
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
        ("plots", "f8"),
        ("ring_plots", "f8", _RINGS),
    ]
)
_CELL = np.dtype([("key", "u4"), ("scan", "u4"), ("plots", "f4")])


class ClutterMap(State):
    """Cells are hashed. Of two that collide, the fuller stays, and the other falls back on its prior."""

    coverages: Array  # by radar
    cells: Array
    memory: Array
    prior: Array
    side: Array
    ring_prior_plots: float
    spot_free: float

    def __init__(self, radars: int, plots_per_scan: int) -> None:
        super().__init__(
            coverages=table(radars, _COVERAGE),
            cells=table(_CELLS_A_PLOT * plots_per_scan, _CELL),
            memory=np.array([10.0, 30.0]),
            prior=np.array([5.0, 2.0]),
            side=np.array([14.0, 6.0]),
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
def fade(clutter: ClutterMap, coverage: Record) -> None:
    """A scan has ended. Rings fade as patches do; cells do so when they are next read."""
    coverage.scans += 1
    for level in (PATCH, SPOT):
        coverage.exposure[level] = math.exp(-1 / clutter.memory[level]) * (coverage.exposure[level] + 1)
    coverage.plots *= math.exp(-1 / clutter.memory[PATCH])
    for ring in range(_RINGS):
        coverage.ring_plots[ring] *= math.exp(-1 / clutter.memory[PATCH])


@kernel(inline=True)
def _ring_of(range_m: float) -> int:
    return min(int(_RINGS_AN_OCTAVE * math.log2(max(range_m / _FIRST_RING_M, 1.0))), _RINGS - 1)


@kernel
def count_in_ring(coverage: Record, range_m: float, plots: float) -> None:
    coverage.reach_m = max(coverage.reach_m, range_m)
    coverage.plots += plots
    coverage.ring_plots[_ring_of(range_m)] += plots


@kernel
def count_in_cell(clutter: ClutterMap, coverage: Record, level: int, where: Record, plots: float) -> None:
    """`where` is a plot or a track. The size of a plot's error there sets the size of the cell."""
    place, key, _ = _cell_at(clutter, coverage.serial, level, where.east_m, where.north_m, where.plot_sigma_m)
    cell = clutter.cells[place]
    held = _faded_plots(clutter, coverage, level, cell)
    if cell.key == key or held <= plots:
        cell.plots = plots + held * (cell.key == key)
        cell.key, cell.scan = key, coverage.scans


@kernel
def density_at(clutter: ClutterMap, coverage: Record, where: Record, range_m: float) -> float:
    """Clutter plots a square metre and scan."""
    ring = _ring_of(range_m)
    inner_m = _FIRST_RING_M * 2 ** (ring / _RINGS_AN_OCTAVE)
    outer_m = min(inner_m * 2 ** (1 / _RINGS_AN_OCTAVE), max(coverage.reach_m, range_m) + where.plot_sigma_m)
    area_m2 = math.pi * (outer_m**2 - (inner_m**2 if ring else 0.0))
    scans, prior = max(coverage.exposure[PATCH], 1.0), clutter.ring_prior_plots
    overall = (coverage.plots + 0.5) / (scans * math.pi * max(coverage.reach_m, range_m) ** 2)
    density: float = (coverage.ring_plots[ring] + prior) / (scans * area_m2 + prior / overall)
    for level in (PATCH, SPOT):
        place, key, side_m = _cell_at(
            clutter, coverage.serial, level, where.east_m, where.north_m, where.plot_sigma_m
        )
        cell, prior = clutter.cells[place], clutter.prior[level]
        if cell.key == key:
            plots = _faded_plots(clutter, coverage, level, cell) + prior - level * clutter.spot_free
            # Never lower: too low a density breeds tracks, which then keep their plots from being counted.
            density = max(density, plots / (coverage.exposure[level] * side_m**2 + prior / density))
    return density


@kernel
def _cell_at(
    clutter: ClutterMap, serial: int, level: int, east_m: float, north_m: float, sigma_m: float
) -> tuple[int, int, float]:
    """A cell's place in the table, its key, and its side, which is a power of two."""
    power = math.floor(math.log2(clutter.side[level] * sigma_m) + 0.5)
    side_m = math.ldexp(1.0, power)
    code = math.floor(east_m / side_m) * 0x2545F4914F6CDD1D + math.floor(north_m / side_m)
    code = (code * 0x5851F42D4C957F2D + (serial * 128 + power) * 2 + level) * 0x2545F4914F6CDD1D
    return ((code >> 32) & 0xFFFFFFFF) * len(clutter.cells) >> 32, code & 0xFFFFFFFF, side_m


@kernel(inline=True)
def _faded_plots(clutter: ClutterMap, coverage: Record, level: int, cell: Record) -> float:
    age = abs(coverage.scans - np.int64(cell.scan))
    return np.float64(cell.plots * math.exp(-age / clutter.memory[level]))
