"""The line rule's cut-out: the earlier plots from which a target could have reached an anchor plot."""

import math

import numpy as np

from hil.core.config.cutouts import MOST_PLOTS_PER_CUTOUT, MOST_SCANS
from hil.core.jit import kernel
from hil.core.mailbox import Outbox, next_report
from hil.core.state import Array, Record, State, table
from hil.radar.cutouts.fan import Fan, choose_line, find_nearest, propose_line, refit_line
from hil.radar.cutouts.window import Window, find_runs

TOLERANCE_SIGMAS = 3.5
FEWEST_PLOTS = 4  # on a line, the anchor among them
MOST_ENTRIES = 16384  # that one search of the grid may test

_BOX_PER_CONE = 5  # plots in the cells round a cone, for each within it
_MOST_NARROWINGS = 10
_SHORTEST_BASE = 0.3  # of the window, between the two plots that define a line


class Cone(State):
    fan: Fan
    inside: Array  # scratch: a flag for each entry of a run
    entries: Array  # scratch: the window's entries within the cone
    sigma_range_m: float
    sigma_azimuth_rad: float
    sigma_position_m: float
    max_speed_mps: float
    wanted_plots: int
    x_m: float  # the anchor, in the window's coordinates
    y_m: float
    time_s: float
    span_s: float  # back to the oldest plot of the window
    sight_east: float  # unit vector from the radar to the anchor: the fan's x axis
    sight_north: float
    along_m: float  # the tolerances
    across_m: float
    speed_mps: float  # the fastest that this cone holds

    def __init__(self) -> None:
        super().__init__(
            fan=Fan(2 * MOST_PLOTS_PER_CUTOUT, MOST_SCANS),
            inside=table(MOST_ENTRIES + 1, np.uint32),
            entries=table(MOST_ENTRIES + 1, np.uint32),
        )


@kernel
def aim(cone: Cone, anchor: Record) -> None:
    """Set the axes and tolerances from the radar's errors at the anchor."""
    range_m = math.hypot(anchor.sight_east_m, anchor.sight_north_m)
    cone.sight_east = anchor.sight_east_m / range_m if range_m > 0 else 1.0
    cone.sight_north = anchor.sight_north_m / range_m if range_m > 0 else 0.0
    cone.along_m = TOLERANCE_SIGMAS * math.hypot(cone.sigma_range_m, cone.sigma_position_m)
    sigma_across_m = math.hypot(cone.sigma_azimuth_rad * range_m, cone.sigma_position_m)
    # Near the radar the line of sight swings within a window, so the tolerance is no narrower across it.
    cone.across_m = max(cone.along_m, TOLERANCE_SIGMAS * sigma_across_m)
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
def settle_line(cone: Cone) -> int:
    """Fit the chosen line to its plots, and give their number, with the anchor."""
    for _ in range(2):
        find_nearest(cone.fan)
        refit_line(cone.fan)
    return find_nearest(cone.fan) + 1


@kernel
def sow_seed(seeds: Outbox, cone: Cone, anchor: Record, score: float) -> None:
    """Report the settled line."""
    anchor.seeded = True
    fan, seed = cone.fan, next_report(seeds)
    east_m, north_m = unplace(cone, fan.line_x, fan.line_y)
    seed.time_s, seed.east_m, seed.north_m = anchor.time_s, anchor.east_m + east_m, anchor.north_m + north_m
    seed.v_east_mps, seed.v_north_mps = unplace(cone, -fan.line_slope_x, -fan.line_slope_y)
    seed.radar, seed.score, seed.plots, seed.span_s = anchor.radar, score, 1, 0.0
    for scan in range(fan.scans):
        if fan.nearest[scan] >= 0:
            seed.plots += 1
            seed.span_s = max(seed.span_s, fan.age[fan.nearest[scan]])


@kernel(inline=True)
def unplace(cone: Cone, x: float, y: float) -> tuple[float, float]:
    """From the fan's axes to metres east and north."""
    along_m, across_m = x * cone.along_m, y * cone.across_m
    return (
        along_m * cone.sight_east - across_m * cone.sight_north,
        along_m * cone.sight_north + across_m * cone.sight_east,
    )


@kernel(inline=True)
def half_box(cone: Cone, along_m: float, across_m: float) -> tuple[float, float]:
    """Half the east and north extent of an ellipse with these semi-axes."""
    return (
        math.sqrt((along_m * cone.sight_east) ** 2 + (across_m * cone.sight_north) ** 2),
        math.sqrt((along_m * cone.sight_north) ** 2 + (across_m * cone.sight_east) ** 2),
    )


@kernel
def fill_cone(cone: Cone, window: Window, entry: int) -> bool:
    """Load the fan from the widest cone to this entry that is not too full, if there is one."""
    cone.x_m, cone.y_m, cone.time_s = window.x[entry], window.y[entry], window.t[entry]
    cone.span_s = max(cone.time_s - window.oldest_s, 1e-3)
    count = _narrow(cone, window, _BOX_PER_CONE * cone.wanted_plots)
    if count < 0 or (cone.speed_mps < cone.max_speed_mps and count < cone.wanted_plots // 4):
        # The cells were full of plots from outside the cone, so it is worth testing more of them.
        count = _narrow(cone, window, MOST_ENTRIES)
    _load_fan(cone, window, max(count, 0))
    return count >= 0


@kernel
def _narrow(cone: Cone, window: Window, most_entries: int) -> int:
    """Lower the cone's speed until it can be searched, and give its number of plots; -1 if none will do."""
    cone.speed_mps = cone.max_speed_mps
    if window.count > most_entries:  # a cone wider than the grid is sure to be too full
        cone.speed_mps = min(cone.speed_mps, window.cell_size * window.side / cone.span_s)
    for _ in range(_MOST_NARROWINGS):
        reach_m = cone.speed_mps * cone.span_s
        half_east_m, half_north_m = half_box(cone, reach_m + cone.along_m, reach_m + cone.across_m)
        entries = find_runs(window, cone.x_m, cone.y_m, half_east_m, half_north_m)
        share = most_entries / entries
        if entries <= most_entries:
            count = find_entries(cone, window)
            if count <= 2 * cone.wanted_plots:
                return count
            share = cone.wanted_plots / count
        if reach_m < cone.along_m:
            break
        cone.speed_mps *= min(0.95 * math.sqrt(share), 0.85)
    return -1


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
            east_m, north_m = window.x[first + i] - x_m, window.y[first + i] - y_m
            reach_m = speed_mps * (time_s - window.t[first + i])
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
        east_m, north_m = window.x[entry] - cone.x_m, window.y[entry] - cone.y_m
        place_plot(cone, plot, east_m, north_m, cone.time_s - window.t[entry])
        fan.scan[plot], fan.number[plot] = window.scans_back[entry], window.number[entry]
