"""What every method produces, and the one rule for whether it is good enough to be called a fix."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.algebra import eigenvalues

REASONS = ("too_few", "parked", "parallel", "behind", "discordant")  # why there is no fix
TOO_FEW, PARKED, PARALLEL, BEHIND, DISCORDANT, FIXED = range(6)

ESTIMATE = np.dtype(
    [
        ("point_m", "f8", 3),  # in the emitter's own axes
        ("cov_m2", "f8", 6),
        ("range_m", "f8"),  # root mean square, from the receivers; 0 until there is a point to work from
        ("scale2", "f8"),  # the variance that the residuals show, over the variance stated
        ("taken", "f8"),  # bearings or looks that the covariance has treated as independent
        ("worth", "f8"),  # and how many independent ones they are worth
        ("used", "i8"),
        ("rejected", "i8"),
        ("status", "i4"),
        ("newest_rejected", "?"),
    ],
    align=True,
)

MIN_RANGE_SIGMAS = 3.0  # fewer, and the emitter might as well be at infinity
_WIDE_CROSSING = math.tan(math.radians(10)) ** 2  # minor over major variance of bearings 20° apart


@kernel
def forget(estimate: Record) -> None:
    estimate.range_m, estimate.scale2 = 0.0, 1.0
    estimate.taken = estimate.worth = estimate.used = estimate.rejected = 0
    estimate.status, estimate.newest_rejected = TOO_FEW, False


@kernel(inline=True)
def crosses_widely(estimate: Record) -> bool:
    major, minor = eigenvalues(estimate.cov_m2[0], estimate.cov_m2[1], estimate.cov_m2[2])
    return minor > _WIDE_CROSSING * major


@kernel
def has_range(estimate: Record) -> bool:
    """Whether the bearings tell how far away the emitter is: they are precise, or they cross widely."""
    cov_m2, range2 = estimate.cov_m2, estimate.range_m**2
    major, minor = eigenvalues(cov_m2[0], cov_m2[1], cov_m2[2])
    if not (minor > 1e-10 * major > 0 and cov_m2[5] < range2):
        return False
    return bool(major * MIN_RANGE_SIGMAS**2 < range2 or (crosses_widely(estimate) and minor < range2))
