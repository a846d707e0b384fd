"""The density of clutter, learnt from the plots that led to no track.

Each radar has range rings, which follow it and learn within a scan, as sea clutter needs. Two sizes of
map cell, which stay put as land does, refine that: each is a Poisson rate whose gamma prior is the
coarser estimate.
"""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record, State, table

_RINGS = 40
_FIRST_RING_M = 8.0
_RINGS_AN_OCTAVE = 2
_CELLS_A_PLOT = 8
_LEVELS = 2

_COVERAGE = np.dtype(
    [
        ("serial", "i8"),  # of the radar
        ("scans", "i8"),
        ("exposure", "f8"),  # the scans ended, faded as the counts are
        ("reach_m", "f8"),
        ("ring_plots", "f8", _RINGS),
    ]
)
_CELL = np.dtype([("key", "u4"), ("scan", "u4"), ("plots", "f4")])


class ClutterMap(State):
    """Cells are hashed. Of two that collide, the fuller stays, and the other falls back on its prior."""

    coverages: Array  # by radar
    cells: Array
    memory_scans: float
    ring_prior_plots: float
    cell_prior_plots: float
    cell_sigmas: float  # the side of a fine cell
    level_ratio: float

    def __init__(self, radars: int, plots_per_scan: int) -> None:
        super().__init__(
            coverages=table(radars, _COVERAGE), cells=table(_CELLS_A_PLOT * plots_per_scan, _CELL)
        )


@kernel
def coverage_of(clutter: ClutterMap, radar: int, serial: int) -> Record:
    """What is known of the radar in a slot; nothing, if it is new there."""
    coverage = clutter.coverages[radar]
    if coverage.serial != serial:
        coverage.serial, coverage.scans, coverage.exposure, coverage.reach_m = serial, 0, 0.0, _FIRST_RING_M
        for ring in range(_RINGS):
            coverage.ring_plots[ring] = 0.0
    return coverage


@kernel
def fade(clutter: ClutterMap, coverage: Record) -> None:
    """A scan has ended. Cells fade when they are next read."""
    kept = math.exp(-1 / clutter.memory_scans)
    coverage.scans += 1
    coverage.exposure = kept * (coverage.exposure + 1)
    for ring in range(_RINGS):
        coverage.ring_plots[ring] *= kept


@kernel(inline=True)
def _ring_of(range_m: float) -> int:
    return min(int(_RINGS_AN_OCTAVE * math.log2(max(range_m / _FIRST_RING_M, 1.0))), _RINGS - 1)


@kernel
def count_in_ring(coverage: Record, range_m: float, plots: float) -> None:
    coverage.reach_m = max(coverage.reach_m, range_m)
    coverage.ring_plots[_ring_of(range_m)] += plots


@kernel
def count_in_cells(
    clutter: ClutterMap, coverage: Record, east_m: float, north_m: float, sigma_m: float, plots: float
) -> None:
    """`sigma_m` is the size of a plot's error there, which sets the size of the cells."""
    for level in range(_LEVELS):
        place, key, _ = _cell_at(clutter, coverage, east_m, north_m, sigma_m, level)
        cell = clutter.cells[place]
        held = _faded_plots(clutter, coverage, cell)
        if cell.key == key or held <= plots:
            cell.plots = plots + held * (cell.key == key)
            cell.key, cell.scan = key, coverage.scans


@kernel
def density_at(
    clutter: ClutterMap, coverage: Record, range_m: float, east_m: float, north_m: float, sigma_m: float
) -> float:
    """Clutter plots a square metre and scan."""
    ring = _ring_of(range_m)
    inner_m = _FIRST_RING_M * 2 ** (ring / _RINGS_AN_OCTAVE)
    outer_m = min(inner_m * 2 ** (1 / _RINGS_AN_OCTAVE), max(coverage.reach_m, range_m) + sigma_m)
    area_m2 = math.pi * (outer_m**2 - (inner_m**2 if ring else 0.0))
    density: float = (coverage.ring_plots[ring] + clutter.ring_prior_plots) / (
        area_m2 * (coverage.exposure + 1)
    )
    prior = clutter.cell_prior_plots
    for level in range(_LEVELS - 1, -1, -1):
        place, key, side_m = _cell_at(clutter, coverage, east_m, north_m, sigma_m, level)
        cell = clutter.cells[place]
        plots = _faded_plots(clutter, coverage, cell) if cell.key == key else 0.0
        # Cells learn late and may be overwritten, so an empty one is weak evidence of calm.
        density = max((plots + prior) / (coverage.exposure * side_m**2 + prior / density), 0.7 * density)
    return density


@kernel
def _cell_at(
    clutter: ClutterMap, coverage: Record, east_m: float, north_m: float, sigma_m: float, level: int
) -> tuple[int, int, float]:
    """A cell's place in the table, its key, and its side, which is a power of two."""
    power = round(math.log2(clutter.cell_sigmas * sigma_m * (clutter.level_ratio if level else 1.0)))
    side_m = math.ldexp(1.0, power)
    code = math.floor(east_m / side_m) * 0x2545F4914F6CDD1D + math.floor(north_m / side_m)
    code = (
        code * 0x5851F42D4C957F2D + (coverage.serial * 128 + power) * _LEVELS + level
    ) * 0x2545F4914F6CDD1D
    place = ((code >> 32) & 0xFFFFFFFF) * len(clutter.cells) >> 32
    return place, code & 0xFFFFFFFF, side_m


@kernel(inline=True)
def _faded_plots(clutter: ClutterMap, coverage: Record, cell: Record) -> float:
    age = abs(coverage.scans - np.int64(cell.scan))
    return np.float64(cell.plots * math.exp(-age / clutter.memory_scans))
