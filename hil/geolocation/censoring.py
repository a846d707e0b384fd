"""Fisher's rules for outliers. Each changes the weights of the window's measurements.

A measurement is the point where a ray meets the surface, or else its angles off a reference point.
"""

import math

from hil.core.geodesy import Vector
from hil.core.jit import kernel
from hil.core.state import Array
from hil.geolocation.rays import Rays, Workspace, measure
from hil.geolocation.settings import SOFT, Settings

BUFFER = 10  # the thesis's N, for the methods that take one bearing at a time
MIN_TO_CENSOR = 5  # among fewer, none can be called the odd one


@kernel(reorder=True)
def deviations(work: Workspace, first: Array, second: Array, count: int) -> float:
    """Put each measurement's squared distance from the mean in `work.pending`, and give their mean."""
    first_sum = second_sum = total = 0.0
    for i in range(count):
        first_sum, second_sum = first_sum + first[i], second_sum + second[i]
    for i in range(count):
        work.pending[i] = (first[i] - first_sum / count) ** 2 + (second[i] - second_sum / count) ** 2
        total += work.pending[i]
    return total / count


@kernel
def angle_deviations(work: Workspace, window: Rays, reference_m: Vector) -> float:
    """`deviations` of the angular residuals."""
    measure(work, window, 0, reference_m)
    for i in range(window.count[0]):
        # Unlike the sine, the chord goes on growing beyond a right angle.
        elevation_miss = work.elevation_miss[i] if work.tilted else 0.0
        chord2 = max(work.misfit[i] / window.precision[0, i] - elevation_miss**2, 0.0)
        work.azimuth_miss[i] = math.copysign(math.sqrt(chord2), work.azimuth_miss[i])
        work.elevation_miss[i] = elevation_miss
    return deviations(work, work.azimuth_miss, work.elevation_miss, window.count[0])


@kernel
def farthest(work: Workspace, count: int) -> int:
    found, distance2 = 0, work.pending[0]
    for i in range(1, count):
        if work.pending[i] > distance2:
            found, distance2 = i, work.pending[i]
    return found


@kernel
def newest_stands_out(work: Workspace, settings: Settings, count: int, variance: float) -> bool:
    if settings.censoring == SOFT:
        return bool(work.pending[0] > settings.soft_limit**2 * variance)
    return farthest(work, count) == 0


@kernel
def censor_window(work: Workspace, settings: Settings, window: Rays, variance: float) -> int:
    """Mismatch leaves out the farthest; soft puts the one before in place of any beyond the limit."""
    count, censored = window.count[0], 0
    if settings.censoring != SOFT:
        window.weight[0, farthest(work, count)] = 0.0
        return 1
    for i in range(count):
        if work.pending[i] > settings.soft_limit**2 * variance:
            if i + 1 < count:
                window.weight[0, i + 1] += window.weight[0, i]
            window.weight[0, i] = 0.0
            censored += 1
    return censored


@kernel
def replace_newest(settings: Settings, window: Rays) -> None:
    """Weigh the window as one measurement: soft takes the last but one, mismatch the others' mean."""
    others = 1 if settings.censoring == SOFT else window.count[0] - 1
    window.count[0], window.weight[0, 0] = others + 1, 0.0
    for i in range(1, others + 1):
        window.weight[0, i] = 1 / others
