"""How unlike clutter a cone's best line is."""

import math

from hil.core.jit import kernel
from hil.radar.cutouts.cone import FEWEST_PLOTS, Cone, best_support
from hil.radar.cutouts.local_clutter import (
    clutter_in_cone,
    clutter_in_sleeve,
    clutter_on_line,
    clutter_on_ridge,
)
from hil.radar.cutouts.window import Window

CROWDED = -math.inf  # the score of a cut-out that could not be judged in the work allowed


@kernel
def score_cone(cone: Cone, window: Window, threshold: float) -> float:
    """−ln of a bound on the chance that clutter holds so good a line. Under `threshold` it is only rough.

    Each measure of the clutter costs more than the last, and is taken only while the line still passes.
    """
    fan, support = cone.fan, best_support(cone)
    if fan.count < FEWEST_PLOTS - 1 or support <= 1:
        return 0.0
    free_scans = fan.scans - 2  # all but the anchor's, and that of the line's other plot
    clutter, choice = clutter_in_cone(cone), math.log(fan.lines)
    # Most lines fail even against a third of the cone's clutter.
    if support < 0.4 * free_scans and surprise(support, free_scans, clutter / 3) - choice < threshold:
        return 0.0
    clutter = clutter_in_sleeve(cone, window, clutter, support)
    if clutter == math.inf:
        return CROWDED
    if surprise(support, free_scans, clutter) - choice < threshold:
        return 0.0
    clutter = max(clutter_on_line(cone, clutter), clutter_on_ridge(cone, window, clutter))
    return surprise(support, free_scans, clutter) - choice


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
