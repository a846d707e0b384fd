"""One radar's last scans, copied out of the history and sorted into a grid.

The grid wraps round on both axes, so it covers any plane with about one cell a plot. A search of a box gives
runs of neighbouring entries, among them some from a period away, which the caller's own distance test drops.
As staged, x and y are metres east and north and t is seconds from the newest scan's end; see also `flatten`.
"""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, State, table
from hil.radar.cutouts.history import History, mark_of, oldest_scan

_FEWEST_SIDE = 4
_SPREAD_SAMPLE = 512
_STAGED = np.dtype(
    [("number", "i8"), ("x", "f4"), ("y", "f4"), ("t", "f4"), ("scans_back", "i4"), ("cell", "i8")]
)


class Window(State):
    staged: Array  # in order of arrival
    x: Array  # this and the next four are in order of cell
    y: Array
    t: Array
    scans_back: Array
    number: Array  # in the history
    newest: Array  # the entries from the newest scan; arrival order mixes full cones with empty ones
    newest_count: int
    cell_start: Array
    runs: Array  # what `find_runs` found: first entry, and one past the last
    run_count: int
    radar: int
    newest_scan: int
    scans: int
    origin_east_m: float  # where the radar now is, which takes out its own motion
    origin_north_m: float
    end_s: float
    count: int  # this and the next three: of the staged plots
    oldest_s: float
    nearest2_m2: float  # squared ranges
    farthest2_m2: float
    side: int
    cell_size: float

    def __init__(self, capacity: int) -> None:
        side = math.isqrt(capacity) + _FEWEST_SIDE
        super().__init__(
            staged=table(capacity, _STAGED),
            x=table(capacity, np.float32),
            y=table(capacity, np.float32),
            t=table(capacity, np.float32),
            scans_back=table(capacity, np.int32),
            number=table(capacity, np.int64),
            newest=table(capacity, np.uint32),
            cell_start=table(side * side + 2, np.uint32),
            runs=table((2 * side, 2), np.uint32),
        )


@kernel
def begin_staging(window: Window, history: History, radar: int, newest: int, scans: int) -> tuple[int, int]:
    """Give the numbers in the history between which the window's plots lie."""
    source, oldest = history.radars[radar], oldest_scan(history, radar, newest, scans)
    window.radar, window.newest_scan, window.scans = radar, newest, newest - oldest + 1
    window.origin_east_m, window.origin_north_m = source.east_m, source.north_m
    window.end_s = mark_of(history, radar, newest).end_s
    window.count, window.oldest_s, window.nearest2_m2, window.farthest2_m2 = 0, 0.0, math.inf, 0.0
    end = mark_of(history, radar, newest + 1).first_plot
    return min(max(mark_of(history, radar, oldest).first_plot, history.plots.start), end), end


@kernel
def stage(window: Window, history: History, first: int, end: int) -> None:
    ring, count = history.plots, window.count
    oldest_s, nearest2_m2, farthest2_m2 = window.oldest_s, window.nearest2_m2, window.farthest2_m2
    first = max(first, ring.start)  # a full history may have lost plots since the last step
    slot = first % len(ring.items)
    for number in range(first, end):
        plot = ring.items[slot]
        slot = slot + 1 if slot + 1 < len(ring.items) else 0
        if plot.radar == window.radar and window.newest_scan - plot.scan < window.scans:
            x, y = plot.east_m - window.origin_east_m, plot.north_m - window.origin_north_m
            entry, t = window.staged[count], plot.time_s - window.end_s
            entry.number, entry.scans_back = number, window.newest_scan - plot.scan
            entry.x, entry.y, entry.t = x, y, t
            nearest2_m2, farthest2_m2 = min(nearest2_m2, x * x + y * y), max(farthest2_m2, x * x + y * y)
            count, oldest_s = count + 1, min(oldest_s, t)
    window.count, window.oldest_s = count, oldest_s
    window.nearest2_m2, window.farthest2_m2 = nearest2_m2, farthest2_m2


@kernel
def spread_m(window: Window) -> float:
    """The side of a square that the staged plots would fill, were they even."""
    sample = range(0, window.count, window.count // _SPREAD_SAMPLE + 1)
    mean_x = mean_y = deviation = 0.0
    for i in sample:
        mean_x += window.staged[i].x
        mean_y += window.staged[i].y
    mean_x, mean_y = mean_x / len(sample), mean_y / len(sample)
    for i in sample:
        deviation += abs(window.staged[i].x - mean_x) + abs(window.staged[i].y - mean_y)
    return 2 * deviation / len(sample)


@kernel
def begin_grid(window: Window, period: float, widest_cell: float) -> None:
    """This and the next three functions are a counting sort of the staged plots."""
    window.side, window.newest_count = int(math.sqrt(window.count)) + _FEWEST_SIDE - 1, 0
    window.cell_size = max(min(period, widest_cell * window.side), 1.0) / window.side
    for cell in range(window.side**2 + 2):
        window.cell_start[cell] = 0


@kernel
def count_cells(window: Window, first: int, end: int) -> None:
    for i in range(first, end):
        entry = window.staged[i]
        entry.cell = _line_of(window, entry.y) * window.side + _line_of(window, entry.x)
        window.cell_start[entry.cell + 2] += 1


@kernel
def sum_cells(window: Window) -> None:
    total = 0
    for cell in range(window.side**2 + 2):
        total += window.cell_start[cell]
        window.cell_start[cell] = total


@kernel
def place_in_cells(window: Window, first: int, end: int) -> None:
    for i in range(first, end):
        entry = window.staged[i]
        place = window.cell_start[entry.cell + 1]
        window.cell_start[entry.cell + 1] += 1
        window.x[place], window.y[place], window.t[place] = entry.x, entry.y, entry.t
        window.scans_back[place], window.number[place] = entry.scans_back, entry.number
        if entry.scans_back == 0:
            window.newest[window.newest_count] = place
            window.newest_count += 1


@kernel
def find_runs(window: Window, x: float, y: float, half_x: float, half_y: float) -> int:
    """Fill `runs` with every entry in a box, each once, and give their number."""
    side, start = window.side, window.cell_start
    left, columns = _lines_across(window, x, half_x)
    row, rows = _lines_across(window, y, half_y)
    window.run_count = total = 0
    for _ in range(rows):
        base = row * side
        total += _add_run(window, start[base + left], start[base + min(left + columns, side)])
        if left + columns > side:
            total += _add_run(window, start[base], start[base + left + columns - side])
        row = row + 1 if row + 1 < side else 0
    return total


@kernel(inline=True)
def _add_run(window: Window, first: int, end: int) -> int:
    window.runs[window.run_count, 0], window.runs[window.run_count, 1] = first, end
    window.run_count += end > first
    return int(np.int64(end) - np.int64(first))


@kernel(inline=True)
def _line_of(window: Window, position: float) -> int:
    """The row or column of a coordinate."""
    periods = position * (1 / (window.cell_size * window.side))
    return min(int((periods - np.floor(periods)) * window.side), window.side - 1)


@kernel(inline=True)
def _lines_across(window: Window, centre: float, half: float) -> tuple[int, int]:
    """The first of the rows or columns that an interval touches, and their number."""
    if 2 * half >= window.cell_size * (window.side - 1):
        return 0, window.side
    first, last = _line_of(window, centre - half), _line_of(window, centre + half)
    return first, last - first + 1 + (window.side if last < first else 0)
