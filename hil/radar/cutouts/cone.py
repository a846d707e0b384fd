"""The line rule's cut-out: the earlier plots from which a target could have reached an anchor plot."""

import math

import numpy as np

from hil.core.config.cutouts import MOST_PLOTS_PER_CUTOUT, MOST_SCANS
from hil.core.jit import kernel
from hil.core.mailbox import Outbox, next_report
from hil.core.state import Array, Record, State, table
from hil.radar.cutouts.fan import Fan, choose_line, find_nearest, propose_line, refit_line, surprise
from hil.radar.cutouts.window import Window, find_runs

TOLERANCE_SIGMAS = 3.5
FEWEST_PLOTS = 4  # on a line, the anchor among them
CROWDED = -math.inf  # the score of a cut-out that could not be judged in the work allowed

_BOX_PER_CONE = 5  # plots in the cells round a cone, for each within it
_SHORTEST_BASE = 0.3  # of the window, between the two plots that define a line
_REFERENCE_PLOTS = 64
_GUARD, _NARROWEST_REFERENCE, _WIDEST_REFERENCE = 1.25, 3.0, 16.0  # tolerances from the line


class Cone(State):
    fan: Fan
    inside: Array  # scratch: a flag for each entry of a run
    entries: Array  # scratch: the window's entries within the cone
    sigma_range_m: float
    sigma_azimuth_rad: float
    max_speed_mps: float
    wanted_plots: int
    x_m: float  # the anchor, in the window's coordinates
    y_m: float
    time_s: float
    sight_east: float  # unit vector from the radar to the anchor: the fan's x axis
    sight_north: float
    along_m: float  # the tolerances
    across_m: float
    speed_mps: float  # the fastest that this cone holds

    def __init__(self) -> None:
        most_entries = _BOX_PER_CONE * MOST_PLOTS_PER_CUTOUT + 1
        super().__init__(
            fan=Fan(2 * MOST_PLOTS_PER_CUTOUT, MOST_SCANS),
            inside=table(most_entries, np.uint32),
            entries=table(most_entries, np.uint32),
        )


@kernel
def aim(cone: Cone, anchor: Record) -> None:
    """Set the axes and tolerances from the radar's errors at the anchor."""
    range_m = math.hypot(anchor.sight_east_m, anchor.sight_north_m)
    cone.sight_east = anchor.sight_east_m / range_m if range_m > 0 else 1.0
    cone.sight_north = anchor.sight_north_m / range_m if range_m > 0 else 0.0
    cone.along_m = TOLERANCE_SIGMAS * cone.sigma_range_m
    # Near the radar the line of sight swings within a window, so the tolerance is no narrower across it.
    cone.across_m = max(cone.along_m, TOLERANCE_SIGMAS * cone.sigma_azimuth_rad * range_m)
    cone.speed_mps = cone.max_speed_mps


@kernel(inline=True)
def place_plot(cone: Cone, plot: int, east_m: float, north_m: float, age_s: float) -> None:
    """Put into the fan a plot that lies so far east and north of the anchor."""
    cone.fan.x[plot] = (east_m * cone.sight_east + north_m * cone.sight_north) * (1 / cone.along_m)
    cone.fan.y[plot] = (north_m * cone.sight_east - east_m * cone.sight_north) * (1 / cone.across_m)
    cone.fan.age[plot] = age_s


@kernel
def best_support(cone: Cone) -> float:
    """Try each line that is long enough and slow enough; 0 if there is none."""
    fan = cone.fan
    fan.lines = 0
    for plot in range(fan.count):
        distance2_m2 = (fan.x[plot] * cone.along_m) ** 2 + (fan.y[plot] * cone.across_m) ** 2
        reach_m = cone.speed_mps * fan.age[plot] + cone.along_m
        long_enough = (fan.scan[plot] >= _SHORTEST_BASE * fan.scans) & (fan.age[plot] > 0)
        propose_line(fan, plot, long_enough & (distance2_m2 <= reach_m**2))
    return choose_line(fan) if fan.lines else 0.0


@kernel
def score_cone(cone: Cone, window: Window, entry: int, threshold: float) -> float:
    """How unlike clutter the best line to a window's entry is. A score under `threshold` is only rough."""
    fan = cone.fan
    cone.x_m, cone.y_m, cone.time_s = window.x_m[entry], window.y_m[entry], window.time_s[entry]
    span_s = max(cone.time_s - window.oldest_s, 1e-3)
    if not _fill(cone, window, span_s):
        return CROWDED
    support = best_support(cone)
    if fan.count < FEWEST_PLOTS - 1 or support <= 1:
        return 0.0
    free_scans = window.scans - 2  # all but the anchor's, and that of the line's other plot
    clutter = _mean_clutter(cone, span_s)
    # Most lines fail even against a third of the cone's clutter, which saves measuring that round the line.
    if support < 0.4 * free_scans and surprise(support, free_scans, clutter / 3) < threshold + math.log(
        fan.lines
    ):
        return 0.0
    clutter = _clutter_round_line(cone, window, span_s, clutter, support)
    return surprise(support, free_scans, clutter) - math.log(fan.lines) if clutter < math.inf else CROWDED


@kernel
def settle_line(cone: Cone) -> int:
    """Fit the chosen line to its plots, and give their number, with the anchor."""
    for _ in range(2):
        find_nearest(cone.fan)
        refit_line(cone.fan)
    return find_nearest(cone.fan) + 1


@kernel
def sow_seed(seeds: Outbox, cone: Cone, anchor: Record, score: float) -> None:
    """Report the settled line."""
    fan, seed = cone.fan, next_report(seeds)
    east_m, north_m = _unplace(cone, fan.line_x, fan.line_y)
    seed.time_s, seed.east_m, seed.north_m = anchor.time_s, anchor.east_m + east_m, anchor.north_m + north_m
    seed.v_east_mps, seed.v_north_mps = _unplace(cone, -fan.line_slope_x, -fan.line_slope_y)
    seed.radar, seed.score, seed.plots, seed.span_s = anchor.radar, score, 1, 0.0
    for scan in range(fan.scans):
        if fan.nearest[scan] >= 0:
            seed.plots += 1
            seed.span_s = max(seed.span_s, fan.age[fan.nearest[scan]])


@kernel(inline=True)
def _unplace(cone: Cone, x: float, y: float) -> tuple[float, float]:
    along_m, across_m = x * cone.along_m, y * cone.across_m
    return (
        along_m * cone.sight_east - across_m * cone.sight_north,
        along_m * cone.sight_north + across_m * cone.sight_east,
    )


@kernel(inline=True)
def _half_box(cone: Cone, along_m: float, across_m: float) -> tuple[float, float]:
    """Half the east and north extent of an ellipse with these semi-axes."""
    return (
        math.sqrt((along_m * cone.sight_east) ** 2 + (across_m * cone.sight_north) ** 2),
        math.sqrt((along_m * cone.sight_north) ** 2 + (across_m * cone.sight_east) ** 2),
    )


@kernel
def _fill(cone: Cone, window: Window, span_s: float) -> bool:
    """Load the fan from the widest cone that holds about the wanted number of plots, if there is one."""
    most_entries = _BOX_PER_CONE * cone.wanted_plots
    if window.count > most_entries:
        cone.speed_mps = min(cone.speed_mps, window.cell_m * window.side / span_s)
    for _ in range(10):
        reach_m = cone.speed_mps * span_s
        half_east_m, half_north_m = _half_box(cone, reach_m + cone.along_m, reach_m + cone.across_m)
        entries = find_runs(window, cone.x_m, cone.y_m, half_east_m, half_north_m)
        if entries > most_entries:
            cone.speed_mps *= min(0.95 * math.sqrt(most_entries / entries), 0.85)
            continue
        count = find_entries(cone, window)
        if count <= 2 * cone.wanted_plots:
            _load_fan(cone, window, count)
            return True
        cone.speed_mps *= 0.6
    return False


@kernel(reorder=True)
def find_entries(cone: Cone, window: Window) -> int:
    """Keep those entries of the window's runs that are in the cone: a vector test, then a scalar packing."""
    x_m, y_m, time_s = np.float32(cone.x_m), np.float32(cone.y_m), np.float32(cone.time_s)
    east, north, speed_mps = (
        np.float32(cone.sight_east),
        np.float32(cone.sight_north),
        np.float32(cone.speed_mps),
    )
    along_m, across_m = np.float32(cone.along_m), np.float32(cone.across_m)
    count = np.uint64(0)
    for run in range(window.run_count):
        first = np.uint64(window.runs[run, 0])
        length = np.uint64(window.runs[run, 1]) - first
        for i in range(length):
            east_m, north_m = window.x_m[first + i] - x_m, window.y_m[first + i] - y_m
            reach_m = speed_mps * (time_s - window.time_s[first + i])
            along = (east_m * east + north_m * north) / (reach_m + along_m)
            across = (north_m * east - east_m * north) / (reach_m + across_m)
            cone.inside[i] = (along * along + across * across <= 1) & (window.scans_back[first + i] > 0)
        for i in range(length):
            cone.entries[count] = first + i
            count += cone.inside[i]
    return int(np.int64(count))


@kernel
def _load_fan(cone: Cone, window: Window, count: int) -> None:
    fan = cone.fan
    fan.count, fan.scans = count, window.scans
    for plot in range(count):
        entry = cone.entries[plot]
        east_m, north_m = window.x_m[entry] - cone.x_m, window.y_m[entry] - cone.y_m
        place_plot(cone, plot, east_m, north_m, cone.time_s - window.time_s[entry])
        fan.scan[plot], fan.number[plot] = window.scans_back[entry], window.number[entry]


@kernel(inline=True)
def _mean_clutter(cone: Cone, span_s: float) -> float:
    """Plots a scan within tolerance of a line, were the cone evenly filled."""
    along, across = cone.speed_mps * span_s / cone.along_m, cone.speed_mps * span_s / cone.across_m
    return cone.fan.count / ((cone.fan.scans - 1) * (1 + (along + across) / 2 + along * across / 3))


@kernel
def _clutter_round_line(cone: Cone, window: Window, span_s: float, guess: float, support: float) -> float:
    """Plots a scan within tolerance, measured in a sleeve round the chosen line; infinite if too crowded.

    The fullest half of the sleeve counts, as in a greatest-of CFAR detector: at the edge of coverage, or of
    a patch of clutter, the mean would be too low.
    """
    fan = cone.fan
    width = math.sqrt(_REFERENCE_PLOTS / (guess * (fan.scans - 1)))
    width = min(max(width, _NARROWEST_REFERENCE), _WIDEST_REFERENCE)
    middle_east_m, middle_north_m = _unplace(
        cone, fan.line_slope_x * span_s / 2, fan.line_slope_y * span_s / 2
    )
    while True:
        half_east_m, half_north_m = _half_box(cone, width * cone.along_m, width * cone.across_m)
        half_east_m, half_north_m = half_east_m + abs(middle_east_m), half_north_m + abs(middle_north_m)
        entries = find_runs(
            window, cone.x_m + middle_east_m, cone.y_m + middle_north_m, half_east_m, half_north_m
        )
        if entries <= _BOX_PER_CONE * MOST_PLOTS_PER_CUTOUT:
            break
        if width == _NARROWEST_REFERENCE:
            return math.inf
        width = max(0.6 * width, _NARROWEST_REFERENCE)
    # A few plots in the sleeve say little; counting the line's own as well allows for that.
    return (fullest_half(cone, window, width) + support / 2) / ((width**2 - _GUARD**2) / 2 * (fan.scans - 1))


@kernel(reorder=True)
def fullest_half(cone: Cone, window: Window, width: float) -> int:
    """The most plots in the near, far, left or right half of the sleeve."""
    x_m, y_m, time_s = np.float32(cone.x_m), np.float32(cone.y_m), np.float32(cone.time_s)
    east, north = np.float32(cone.sight_east), np.float32(cone.sight_north)
    per_along, per_across = np.float32(1 / cone.along_m), np.float32(1 / cone.across_m)
    slope_x, slope_y = np.float32(cone.fan.line_slope_x), np.float32(cone.fan.line_slope_y)
    inner2, outer2 = np.float32(_GUARD**2), np.float32(width**2)
    total = far = left = 0
    for run in range(window.run_count):
        for entry in range(np.uint64(window.runs[run, 0]), np.uint64(window.runs[run, 1])):
            east_m, north_m, age_s = (
                window.x_m[entry] - x_m,
                window.y_m[entry] - y_m,
                time_s - window.time_s[entry],
            )
            x = (east_m * east + north_m * north) * per_along - slope_x * age_s
            y = (north_m * east - east_m * north) * per_across - slope_y * age_s
            within = (inner2 < x * x + y * y) & (x * x + y * y <= outer2) & (window.scans_back[entry] > 0)
            total, far, left = total + within, far + (within & (x > 0)), left + (within & (y > 0))
    return max(far, total - far, left, total - left)
