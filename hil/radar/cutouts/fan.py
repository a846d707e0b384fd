"""Line support: of the lines through one anchor plot and one other, that which most plots lie near.

Positions are taken from the anchor and measured in tolerances. A plot at distance d from a line, at the
plot's own time, supports it by max(0, 1 − d²). A target gives one plot a scan, so only a scan's best counts.
"""

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, State, table

_LANES = 16  # lines are taken in whole vectors, since a scalar remainder would cost more than they do


class Fan(State):
    x: Array  # this and the next four: the plots
    y: Array
    age: Array  # the anchor's time less the plot's
    scan: Array
    number: Array
    count: int
    scans: int
    slope_x: Array  # this and the next three: the lines, each at (slope_x, slope_y) × age
    slope_y: Array
    scan_support: Array  # by scan and line; all zero between searches
    support: Array
    lines: int
    nearest: Array  # by scan: the plot on the chosen line, or -1
    nearest_distance2: Array
    line_x: float  # the chosen line, at (line_x, line_y) + (line_slope_x, line_slope_y) × age
    line_y: float
    line_slope_x: float
    line_slope_y: float

    def __init__(self, capacity: int, scans: int) -> None:
        width = capacity + _LANES
        super().__init__(
            x=table(capacity, np.float32),
            y=table(capacity, np.float32),
            age=table(capacity, np.float32),
            scan=table(capacity, np.uint32),
            number=table(capacity, np.int64),
            slope_x=table(width, np.float32),
            slope_y=table(width, np.float32),
            scan_support=table((scans, width), np.float32),
            support=table(width, np.float32),
            nearest=table(scans, np.int64),
            nearest_distance2=table(scans, np.float64),
        )


@kernel(inline=True)
def propose_line(fan: Fan, plot: int, wanted: bool) -> None:
    """Add the line through a plot if it is wanted; a branch here would be mispredicted."""
    fan.slope_x[fan.lines], fan.slope_y[fan.lines] = fan.x[plot] / fan.age[plot], fan.y[plot] / fan.age[plot]
    fan.lines += wanted


@kernel
def choose_line(fan: Fan) -> float:
    """Choose the best proposed line, and give its support, less the 1 from the plot that defines it."""
    weigh_lines(fan)
    best = 0
    for line in range(fan.lines):
        if fan.support[line] > fan.support[best]:
            best = line
    fan.line_x = fan.line_y = 0.0
    fan.line_slope_x, fan.line_slope_y = fan.slope_x[best], fan.slope_y[best]
    return float(fan.support[best]) - 1


@kernel(reorder=True)
def weigh_lines(fan: Fan) -> None:
    """The support of every line. The inner loops run across lines, which lets them vectorise."""
    width = (fan.lines + _LANES - 1) // _LANES * _LANES
    slope_x, slope_y, scan_support, support = fan.slope_x, fan.slope_y, fan.scan_support, fan.support
    for plot in range(fan.count):
        x, y, age, scan = fan.x[plot], fan.y[plot], fan.age[plot], fan.scan[plot]
        for line in range(width):
            miss_x, miss_y = x - slope_x[line] * age, y - slope_y[line] * age
            # An `if` or `max` would become a masked store, which is several times slower on AMD.
            weight = np.float32(1) - miss_x * miss_x - miss_y * miss_y
            scan_support[scan, line] = np.fmax(scan_support[scan, line], weight)
    for line in range(width):
        support[line] = 0
    for row in range(fan.scans):
        for line in range(width):
            support[line] += scan_support[row, line]
            scan_support[row, line] = 0


@kernel(inline=True)
def distance2(fan: Fan, plot: int) -> float:
    """A plot's squared distance from the chosen line."""
    miss_x = fan.x[plot] - fan.line_x - fan.line_slope_x * fan.age[plot]
    miss_y = fan.y[plot] - fan.line_y - fan.line_slope_y * fan.age[plot]
    return float(miss_x**2 + miss_y**2)


@kernel
def find_nearest(fan: Fan) -> int:
    """Find each scan's plot on the chosen line, and give their number."""
    for scan in range(fan.scans):
        fan.nearest[scan], fan.nearest_distance2[scan] = -1, 1.0
    found = 0
    for plot in range(fan.count):
        scan, miss2 = fan.scan[plot], distance2(fan, plot)
        if miss2 < fan.nearest_distance2[scan]:
            found += fan.nearest[scan] < 0
            fan.nearest[scan], fan.nearest_distance2[scan] = plot, miss2
    return found


@kernel
def refit_line(fan: Fan) -> None:
    """Least squares through the anchor and the plots that `find_nearest` found."""
    count = 1.0
    sum_t = sum_tt = sum_x = sum_y = sum_tx = sum_ty = 0.0
    for scan in range(fan.scans):
        plot = fan.nearest[scan]
        if plot >= 0:
            t, x, y = np.float64(fan.age[plot]), fan.x[plot], fan.y[plot]
            count, sum_t, sum_tt = count + 1, sum_t + t, sum_tt + t * t
            sum_x, sum_y, sum_tx, sum_ty = sum_x + x, sum_y + y, sum_tx + t * x, sum_ty + t * y
    spread = sum_tt - sum_t * sum_t / count
    if spread > 0:
        fan.line_slope_x = (sum_tx - sum_t * sum_x / count) / spread
        fan.line_slope_y = (sum_ty - sum_t * sum_y / count) / spread
        fan.line_x = (sum_x - fan.line_slope_x * sum_t) / count
        fan.line_y = (sum_y - fan.line_slope_y * sum_t) / count
