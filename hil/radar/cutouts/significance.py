"""How unlike clutter a cone's best line is.

The clutter is measured in a sleeve round the line itself, as a CFAR detector measures it round a cell.
That is what keeps the false-alarm rate where the clutter is uneven or ends.
"""

import math

import numpy as np

from hil.core.jit import kernel
from hil.radar.cutouts.cone import FEWEST_PLOTS, MOST_ENTRIES, Cone, best_support, half_box, unplace
from hil.radar.cutouts.window import Window, find_runs

CROWDED = -math.inf  # the score of a cut-out that could not be judged in the work allowed

_REFERENCE_PLOTS = 64
_GUARD, _NARROWEST_SLEEVE, _WIDEST_SLEEVE = 1.25, 2.5, 16.0  # tolerances from the line


@kernel
def score_cone(cone: Cone, window: Window, threshold: float) -> float:
    """−ln of a bound on the chance that clutter holds so good a line. Under `threshold` it is only rough."""
    fan, support = cone.fan, best_support(cone)
    if fan.count < FEWEST_PLOTS - 1 or support <= 1:
        return 0.0
    free_scans = fan.scans - 2  # all but the anchor's, and that of the line's other plot
    clutter, choice = _mean_clutter(cone), math.log(fan.lines)
    # Most lines fail even against a third of the cone's clutter, which saves measuring that round the line.
    if support < 0.4 * free_scans and surprise(support, free_scans, clutter / 3) - choice < threshold:
        return 0.0
    clutter = _clutter_round_line(cone, window, clutter, support)
    return surprise(support, free_scans, clutter) - choice if clutter < math.inf else CROWDED


@kernel(inline=True)
def _mean_clutter(cone: Cone) -> float:
    """Plots a scan within tolerance of a line, were the cone evenly filled."""
    reach_m = cone.speed_mps * cone.span_s
    along, across = reach_m / cone.along_m, reach_m / cone.across_m
    return cone.fan.count / ((cone.fan.scans - 1) * (1 + (along + across) / 2 + along * across / 3))


@kernel
def _clutter_round_line(cone: Cone, window: Window, guess: float, support: float) -> float:
    """Plots a scan within tolerance of the chosen line; infinite if too crowded to count.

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
def _find_sleeve(cone: Cone, window: Window, width: float) -> int:
    fan, half_s = cone.fan, cone.span_s / 2
    east_m, north_m = unplace(cone, fan.line_slope_x * half_s, fan.line_slope_y * half_s)
    half_east_m, half_north_m = half_box(cone, width * cone.along_m, width * cone.across_m)
    return find_runs(
        window, cone.x_m + east_m, cone.y_m + north_m, half_east_m + abs(east_m), half_north_m + abs(north_m)
    )


@kernel(reorder=True)
def count_sleeve(cone: Cone, window: Window, width: float) -> tuple[int, int]:
    """The plots in the sleeve, and the most in its near, far, left or right half."""
    x_m, y_m, time_s = np.float32(cone.x_m), np.float32(cone.y_m), np.float32(cone.time_s)
    east, north = np.float32(cone.sight_east), np.float32(cone.sight_north)
    per_along, per_across = np.float32(1 / cone.along_m), np.float32(1 / cone.across_m)
    slope_x, slope_y = np.float32(cone.fan.line_slope_x), np.float32(cone.fan.line_slope_y)
    inner2, outer2 = np.float32(_GUARD**2), np.float32(width**2)
    total = far = left = 0
    for run in range(window.run_count):
        for entry in range(np.uint64(window.runs[run, 0]), np.uint64(window.runs[run, 1])):
            east_m, north_m, age_s = window.x[entry] - x_m, window.y[entry] - y_m, time_s - window.t[entry]
            x = (east_m * east + north_m * north) * per_along - slope_x * age_s
            y = (north_m * east - east_m * north) * per_across - slope_y * age_s
            within = (inner2 < x * x + y * y) & (x * x + y * y <= outer2) & (window.scans_back[entry] > 0)
            total, far, left = total + within, far + (within & (x > 0)), left + (within & (y > 0))
    return total, max(far, total - far, left, total - left)


@kernel
def surprise(support: float, scans: int, clutter: float) -> float:
    """−ln of the chance that clutter gives one line this support, by a saddle-point approximation.

    `clutter` is the mean number of plots a scan within tolerance, μ. A scan's best weight w has
    P(w ≤ z) = exp(−μ (1 − z)), whose moment generating function is exp(−μ) (1 + μ (eᵘ − 1) / u), u = θ + μ.
    """
    wanted = min(support / scans, 0.99)
    low, high = 1e-2, 2e2
    for _ in range(9):
        tilt = math.sqrt(low * high)
        total, mean, mean_square = _tilted_moments(min(tilt + clutter, 5e2), clutter)
        low, high = (tilt, high) if mean < wanted else (low, tilt)
    exponent = scans * (tilt * wanted - math.log(total) + clutter)
    v = tilt * math.sqrt(scans * max(mean_square - mean * mean, 0.0))
    mills = (1 - 1 / math.pi) * v + math.sqrt(v * v + 2 * math.pi) / math.pi  # φ(v) / Q(v), within 1.2 %
    return max(exponent, 0.0) + math.log(math.sqrt(2 * math.pi) * mills) if clutter < 1e2 else 0.0


@kernel(inline=True)
def _tilted_moments(u: float, clutter: float) -> tuple[float, float, float]:
    growth = math.exp(u)
    g0 = (growth - 1) / u
    g1 = (growth - g0) / u
    g2 = (growth - 2 * g1) / u
    total = 1 + clutter * g0
    return total, clutter * g1 / total, clutter * g2 / total
