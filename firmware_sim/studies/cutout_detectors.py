"""Each mapping and rule as a statistic of single cut-outs, from the prefilter's own kernels."""

from collections.abc import Sequence

import numpy as np

from firmware_sim.studies.cutout_samples import RADIUS, TIME_STEP
from hil.core.jit import kernel
from hil.core.state import Array
from hil.radar.cutouts.cone import Cone, best_support, place_plot
from hil.radar.cutouts.mappings import MAPPINGS, Sphere, map_spheres
from hil.radar.cutouts.rules import TRACE_WEIGHTS

SMALLEST_AND_MIDDLE, TRACE, CENTRAL_TRACE = "smallest + middle", "trace", "trace, central"
WEIGHTED, LINE_SUPPORT = "all six weighted", "line support"
# Signs are such that a trajectory lowers the sum.
SUMS: dict[str, Sequence[float]] = {
    "smallest": (1, 0, 0, 0, 0, 0),
    "middle": (0, 1, 0, 0, 0, 0),
    "largest": (0, 0, 1, 0, 0, 0),
    "regression": (0, 0, 0, 1, 0, 0),
    "Kolmogorov-Smirnov": (0, 0, 0, 0, -1, 0),
    "cosine variance": (0, 0, 0, 0, 0, -1),
    SMALLEST_AND_MIDDLE: (1, 1, 0, 0, 0, 0),
    TRACE: TRACE_WEIGHTS,
}

_SCAN = TIME_STEP / RADIUS
_TOLERANCE_NOISE_RADII = 2.5
_MAX_SPEED = 1.5  # the trajectories' is 0.99


def mappings_of(points: Array) -> Array:
    """By trial and mapping."""
    mappings = np.empty((len(points), MAPPINGS))
    map_spheres(Sphere(points.shape[2]), np.ascontiguousarray(points), mappings)
    return mappings


def line_support_of(points: Array, noise_radius: float) -> Array:
    tolerance = _TOLERANCE_NOISE_RADII * max(noise_radius, 1.0) / RADIUS
    cone, supports = Cone(), np.empty(len(points))
    cone.assign(sight_east=1, along_m=tolerance, across_m=tolerance, speed_mps=_MAX_SPEED)
    _best_supports(cone, points, supports)
    return supports


def sums_of(points: Array, sums: dict[str, Sequence[float]]) -> dict[str, Array]:
    """Each sum of mappings by name, and the trace about the centroid, for each trial."""
    mappings = mappings_of(points)
    central = {CENTRAL_TRACE: points.var(axis=2).sum(axis=1)}
    return {name: mappings @ np.array(weights) for name, weights in sums.items()} | central


def detection_rate(clutter: Array, signal: Array, false_alarm_rate: float) -> float:
    return float(np.mean(signal < np.quantile(clutter, false_alarm_rate)))


@kernel
def _best_supports(cone: Cone, points: Array, supports: Array) -> None:
    """Each plot in turn is the anchor, as it would be in a stream when its scan ends."""
    fan = cone.fan
    fan.scans = round(2 / _SCAN)
    for trial in range(len(points)):
        x, y, t = points[trial, 0], points[trial, 1], points[trial, 2]
        supports[trial] = 0
        for anchor in range(len(t)):
            fan.count = 0
            for plot in range(len(t)):
                scans_back = int((t[anchor] - t[plot]) / _SCAN + 0.5)
                place_plot(cone, fan.count, x[plot] - x[anchor], y[plot] - y[anchor], t[anchor] - t[plot])
                fan.scan[fan.count] = scans_back
                fan.count += (scans_back > 0) & (scans_back < fan.scans)
            supports[trial] = max(supports[trial], best_support(cone))
