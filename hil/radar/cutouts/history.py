"""The plots of the last scans of every radar, in one ring."""

import math

import numpy as np

from hil.core.config.cutouts import MOST_SCANS
from hil.core.jit import kernel
from hil.core.ring import Ring, push, slot_of
from hil.core.state import Array, Record, State, table

MOST_WAITING_SCANS = 8  # of one radar, ended and not yet examined
_MARKS = MOST_SCANS + MOST_WAITING_SCANS + 2
_STALE_WINDOWS = 1.5  # after an outage, a scan older than this many windows is left out

_PLOT = np.dtype(
    [
        ("time_s", "f8"),
        ("east_m", "f8"),
        ("north_m", "f8"),
        ("scan", "i8"),
        ("sight_east_m", "f4"),  # from the radar to the plot
        ("sight_north_m", "f4"),
        ("sensor", "i4"),
        ("radar", "i4"),
        ("selected", "?"),
        ("seeded", "?"),
    ],
    align=True,
)
_RADAR = np.dtype(
    [
        ("open_scan", "i8"),  # the one that is being filled
        ("next_scan", "i8"),  # the first that waits to be examined
        ("first_scan", "i8"),  # the oldest that has lost no plot
        ("period_s", "f8"),  # 0 while unknown
        ("east_m", "f8"),
        ("north_m", "f8"),
    ]
)
_MARK = np.dtype([("end_s", "f8"), ("first_plot", "i8"), ("plots", "i8")])


class History(State):
    """When full, the oldest plot goes, and windows shrink to the scans that are still whole."""

    plots: Ring
    radars: Array
    marks: Array  # by radar and scan
    kept_scans: int
    overwritten: int

    def __init__(self, plots: int, radars: int) -> None:
        super().__init__(
            plots=Ring(plots, _PLOT), radars=table(radars, _RADAR), marks=table((radars, _MARKS), _MARK)
        )


@kernel(inline=True)
def plot_numbered(history: History, number: int) -> Record:
    return history.plots.items[slot_of(history.plots, number)]


@kernel(inline=True)
def mark_of(history: History, radar: int, scan: int) -> Record:
    return history.marks[radar, scan % _MARKS]


@kernel
def new_plot(history: History, radar: int) -> Record:
    """A record in the radar's open scan, for the caller to give a time, a position and a sensor."""
    ring = history.plots
    if ring.end - ring.start == len(ring.items):
        history.overwritten += _in_window(history, plot_numbered(history, ring.start))
        _drop_oldest(history)
    scan = history.radars[radar].open_scan
    mark_of(history, radar, scan).plots += 1
    plot = ring.items[push(ring)]
    plot.radar, plot.scan = radar, scan
    plot.selected = plot.seeded = False
    return plot


@kernel
def close_scan(history: History, radar: int, time_s: float, period_s: float) -> None:
    source = history.radars[radar]
    if 0 < period_s < math.inf:
        source.period_s = period_s
    mark_of(history, radar, source.open_scan).end_s = time_s
    source.open_scan += 1
    _open_scan(history, radar)
    while history.plots.start < history.plots.end:
        oldest = plot_numbered(history, history.plots.start)
        owner = history.radars[oldest.radar]
        abandoned = oldest.scan < owner.next_scan and oldest.time_s < time_s - _MARKS * _longest_scan_s(owner)
        if _in_window(history, oldest) and not abandoned:
            break
        _drop_oldest(history)


@kernel
def oldest_scan(history: History, radar: int, newest: int, scans: int) -> int:
    """Where a window of at most `scans` begins: it holds only scans that are whole and recent."""
    source = history.radars[radar]
    earliest_s = mark_of(history, radar, newest).end_s - scans * _longest_scan_s(source)
    oldest: int = max(newest - scans + 1, source.first_scan)
    while oldest < newest and mark_of(history, radar, oldest).end_s < earliest_s:
        oldest += 1
    return oldest


@kernel
def clear(history: History) -> None:
    history.plots.start = history.plots.end
    for radar in range(len(history.radars)):
        source = history.radars[radar]
        source.first_scan = source.next_scan = source.open_scan
        _open_scan(history, radar)


@kernel(inline=True)
def _open_scan(history: History, radar: int) -> None:
    mark = mark_of(history, radar, history.radars[radar].open_scan)
    mark.first_plot, mark.plots = history.plots.end, 0


@kernel(inline=True)
def _longest_scan_s(source: Record) -> float:
    return _STALE_WINDOWS * source.period_s if source.period_s > 0 else math.inf


@kernel(inline=True)
def _in_window(history: History, plot: Record) -> bool:
    return bool(plot.scan > history.radars[plot.radar].next_scan - history.kept_scans)


@kernel(inline=True)
def _drop_oldest(history: History) -> None:
    plot = plot_numbered(history, history.plots.start)
    source = history.radars[plot.radar]
    source.first_scan = max(source.first_scan, plot.scan + 1)
    history.plots.start += 1
