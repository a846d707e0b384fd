"""The clutter that a cone's chosen line runs through, in plots a scan within tolerance of it.

It is measured round the line itself, as a CFAR detector measures it round a cell.
That is what keeps the false-alarm rate where the clutter is uneven or ends.
"""

import math

import numpy as np

from hil.core.jit import kernel
from hil.radar.cutouts.cone import MOST_ENTRIES, Cone, half_box, unplace
from hil.radar.cutouts.fan import distance2, find_nearest
from hil.radar.cutouts.window import Window, find_runs

_REFERENCE_PLOTS = 64
_GUARD, _NARROWEST_SLEEVE, _WIDEST_SLEEVE = 1.25, 2.5, 16.0  # tolerances from the line
_RIDGE_REACH, _RIDGE_HALF_WIDTH = 8.0, 0.75  # likewise
# The radar's own noise gives the thinnest ridge a σ of 0.29 tolerances, and so this crest over its mean.
_RIDGE_CREST = 2.0
_EXCESS_SIGMAS = 1.5  # a count this far above what the sleeve predicts is believed instead


@kernel(inline=True)
def clutter_in_cone(cone: Cone) -> float:
    """A first guess, which takes the cone to be evenly filled."""
    reach_m = cone.speed_mps * cone.span_s
    along, across = reach_m / cone.along_m, reach_m / cone.across_m
    return cone.fan.count / ((cone.fan.scans - 1) * (1 + (along + across) / 2 + along * across / 3))


@kernel
def clutter_in_sleeve(cone: Cone, window: Window, guess: float, support: float) -> float:
    """From a sleeve round the line; infinite if that is too crowded to count.

    The mean over a wide sleeve would be too low at the edge of coverage, so its fullest half counts; and too
    low in a strip of clutter such as a shore, so a narrower sleeve counts if it is denser still.
    """
    scans = cone.fan.scans - 1
    width = min(max(math.sqrt(_REFERENCE_PLOTS / (guess * scans)), _NARROWEST_SLEEVE), _WIDEST_SLEEVE)
    clutter = 0.0
    while True:
        if _find_sleeve(cone, window, width) <= MOST_ENTRIES:
            plots, in_fullest_half = count_sleeve(cone, window, width)
            half_area = (width**2 - _GUARD**2) / 2
            if clutter == 0:
                # A few plots in the sleeve say little; counting the line's own as well allows for that.
                clutter = (in_fullest_half + support / 2) / (half_area * scans)
            elif plots >= scans:  # fewer could be the target's own, as it turns
                clutter = max(clutter, in_fullest_half / (half_area * scans))
            else:
                return clutter
        if width == _NARROWEST_SLEEVE:
            return clutter if clutter else math.inf
        width = max(0.6 * width, _NARROWEST_SLEEVE)


@kernel
def clutter_on_line(cone: Cone, in_sleeve: float) -> float:
    """A clump no wider than the tolerance leaves the sleeve empty, and shows as second plots in a scan."""
    fan, scans = cone.fan, cone.fan.scans - 1
    seconds = -find_nearest(fan)
    for plot in range(fan.count):
        seconds += distance2(fan, plot) < 1
    if seconds < min(max(_too_many(in_sleeve * scans), scans / 2), scans):
        return in_sleeve  # a target in the sleeve's clutter explains as many
    # Clutter alone gives μ − 1 + exp(−μ) a scan. This inverts that, from one σ more than were counted.
    each_scan = (seconds + math.sqrt(seconds)) / scans
    return max(math.sqrt(each_scan * (each_scan + 2)), in_sleeve)


@kernel
def clutter_on_ridge(cone: Cone, window: Window, in_sleeve: float) -> float:
    """A ridge as thin as a quay fills little of the sleeve, and shows as a row of plots through the line."""
    scans = find_nearest(cone.fan)
    if _find_sleeve(cone, window, _RIDGE_REACH) > MOST_ENTRIES:
        return in_sleeve
    axis_x, axis_y = _principal_axis(cone, window)
    ahead = behind = 0
    for run in range(window.run_count):
        for entry in range(window.runs[run, 0], window.runs[run, 1]):
            x, y = _from_line(cone, window, entry)
            along, across = x * axis_x + y * axis_y, y * axis_x - x * axis_y
            # In a scan with no plot on the line, one beside it may be the target's own.
            if abs(across) < _RIDGE_HALF_WIDTH and cone.fan.nearest[window.scans_back[entry]] >= 0:
                ahead += bool(_GUARD < along < _RIDGE_REACH)
                behind += bool(_GUARD < -along < _RIDGE_REACH)
    plots, area = ahead + behind, scans * 4 * _RIDGE_HALF_WIDTH * (_RIDGE_REACH - _GUARD) / math.pi
    one_sided = min(ahead, behind) <= in_sleeve * area / 4  # as a target that keeps station would be
    if one_sided or plots <= _too_many(in_sleeve * area):
        return in_sleeve
    return _RIDGE_CREST * (plots + math.sqrt(plots)) / area


@kernel(inline=True)
def _too_many(expected: float) -> float:
    return expected + _EXCESS_SIGMAS * math.sqrt(expected)


@kernel
def _find_sleeve(cone: Cone, window: Window, width: float) -> int:
    fan, half_s = cone.fan, cone.span_s / 2
    east_m, north_m = unplace(cone, fan.line_slope_x * half_s, fan.line_slope_y * half_s)
    half_east_m, half_north_m = half_box(cone, width * cone.along_m, width * cone.across_m)
    return find_runs(
        window, cone.x_m + east_m, cone.y_m + north_m, half_east_m + abs(east_m), half_north_m + abs(north_m)
    )


@kernel(inline=True, reorder=True)
def _from_line(cone: Cone, window: Window, entry: int) -> tuple[np.float32, np.float32]:
    """Where an entry lies from the line at its own time, in the fan's axes."""
    east_m, north_m = window.x[entry] - np.float32(cone.x_m), window.y[entry] - np.float32(cone.y_m)
    east, north = np.float32(cone.sight_east), np.float32(cone.sight_north)
    x = (east_m * east + north_m * north) * np.float32(1 / cone.along_m)
    y = (north_m * east - east_m * north) * np.float32(1 / cone.across_m)
    age_s = np.float32(cone.time_s) - window.t[entry]
    return x - np.float32(cone.fan.line_slope_x) * age_s, y - np.float32(cone.fan.line_slope_y) * age_s


@kernel(reorder=True)
def count_sleeve(cone: Cone, window: Window, width: float) -> tuple[int, int]:
    """The plots in the sleeve, and the most in its near, far, left or right half."""
    inner2, outer2 = np.float32(_GUARD**2), np.float32(width**2)
    total = far = left = 0
    for run in range(window.run_count):
        for entry in range(np.uint64(window.runs[run, 0]), np.uint64(window.runs[run, 1])):
            x, y = _from_line(cone, window, entry)
            within = (inner2 < x * x + y * y) & (x * x + y * y <= outer2) & (window.scans_back[entry] > 0)
            total, far, left = total + within, far + (within & (x > 0)), left + (within & (y > 0))
    return total, max(far, total - far, left, total - left)


@kernel
def _principal_axis(cone: Cone, window: Window) -> tuple[float, float]:
    """Of the directions from the line to the plots round it: the mean of their doubled angles, halved."""
    cosines = sines = 0.0
    for run in range(window.run_count):
        for entry in range(window.runs[run, 0], window.runs[run, 1]):
            x, y = _from_line(cone, window, entry)
            radius2 = x * x + y * y
            if _GUARD**2 < radius2 <= _RIDGE_REACH**2:
                cosines += float((x * x - y * y) / radius2)
                sines += float(2 * x * y / radius2)
    angle = math.atan2(sines, cosines) / 2
    return math.cos(angle), math.sin(angle)
