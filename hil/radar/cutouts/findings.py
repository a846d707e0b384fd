"""What the prefilter hands on: selected plots, and seeds for tracks."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.mailbox import Outbox, next_report
from hil.radar.cutouts.history import History, plot_numbered

SEED_DTYPE = np.dtype(
    [
        ("time_s", "f8"),  # of the newest supporting plot
        ("east_m", "f8"),  # this and the next three: the least-squares line at that time
        ("north_m", "f8"),
        ("v_east_mps", "f8"),
        ("v_north_mps", "f8"),
        ("radar", "i8"),
        ("plots", "i8"),
        ("span_s", "f8"),
        ("score", "f8"),  # −ln of the chance that clutter does as well in one cut-out
    ]
)


@kernel
def select(selected: Outbox, history: History, number: int) -> bool:
    """Report a plot, and say so, unless it has been reported or overwritten."""
    plot = plot_numbered(history, number)
    if number < history.plots.start or plot.selected:
        return False
    plot.selected = True
    report = next_report(selected)
    report.time_s, report.sensor = plot.time_s, plot.sensor
    report.east_m, report.north_m = plot.east_m, plot.north_m
    report.lat_deg = report.lon_deg = math.nan
    return True
