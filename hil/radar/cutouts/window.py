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
    cell_start: Array
    runs: Array  # what `find_runs` found: first entry, and one past the last
    run_count: int
    count: int
    scans: int
    oldest_s: float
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
            cell_start=table(side * side + 2, np.uint32),
            runs=table((2 * side, 2), np.uint32),
        )


@kernel
def stage(window: Window, history: History, radar: int, newest: int, scans: int) -> None:
    """Copy the plots, as metres east and north of where the radar now is, which takes out its own motion."""
    source, ring = history.radars[radar], history.plots
    oldest = oldest_scan(history, radar, newest, scans)
    end_s = mark_of(history, radar, newest).end_s
    first = max(mark_of(history, radar, oldest).first_plot, ring.start)
    slot, count, oldest_s = first % len(ring.items), 0, 0.0
    for number in range(first, mark_of(history, radar, newest + 1).first_plot):
        plot = ring.items[slot]
        slot = slot + 1 if slot + 1 < len(ring.items) else 0
        if plot.radar == radar and plot.scan >= oldest:
            entry = window.staged[count]
            entry.number, entry.scans_back = number, newest - plot.scan
            entry.x, entry.y = plot.east_m - source.east_m, plot.north_m - source.north_m
            entry.t = plot.time_s - end_s
            oldest_s = min(oldest_s, plot.time_s - end_s)
            count += 1
    window.count, window.scans, window.oldest_s = count, newest - oldest + 1, oldest_s


@kernel
def spread_m(window: Window) -> float:
    """The side of a square that the staged plots would fill, were they even."""
    mean_x = mean_y = deviation = 0.0
    for i in range(window.count):
        mean_x += window.staged[i].x
        mean_y += window.staged[i].y
    mean_x, mean_y = mean_x / window.count, mean_y / window.count
    for i in range(window.count):
        deviation += abs(window.staged[i].x - mean_x) + abs(window.staged[i].y - mean_y)
    return 2 * deviation / window.count


@kernel
def sort_into_grid(window: Window, period: float) -> None:
    """A counting sort of the staged plots."""
    side = window.side = int(math.sqrt(window.count)) + _FEWEST_SIDE - 1
    window.cell_size = max(period, 1.0) / side
    start = window.cell_start
    for cell in range(side * side + 2):
        start[cell] = 0
    for i in range(window.count):
        entry = window.staged[i]
        entry.cell = _line_of(window, entry.y) * side + _line_of(window, entry.x)
        start[entry.cell + 2] += 1
    for cell in range(side * side):
        start[cell + 2] += start[cell + 1]
    for i in range(window.count):
        entry = window.staged[i]
        place = start[entry.cell + 1]
        start[entry.cell + 1] += 1
        window.x[place], window.y[place], window.t[place] = entry.x, entry.y, entry.t
        window.scans_back[place], window.number[place] = entry.scans_back, entry.number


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
