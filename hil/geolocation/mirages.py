"""Fits that have a small ellipse and yet no range. Noise makes them on a drive straight at an emitter.

Close to a receiver its azimuth changes so fast that a point there fits any bearing, and seems well known.
"""

import math

from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.algebra import Symmetric, dot, times, vector
from hil.geolocation.estimate import MIN_RANGE_SIGMAS, crosses_widely
from hil.geolocation.likelihood import information_of
from hil.geolocation.rays import Rays, Workspace, azimuth_gradient, measure, offset_to

_WINDOW_RANGE_SIGMAS = 5.0  # every new window is a fresh chance for noise to pass for range
_FEW_VOTES = 8
_BESIDE = 0.1  # of the range
_MOST_LEVERAGE = 0.9
_ONE_WAY = 0.8  # the length of the mean direction


@kernel
def is_mirage(work: Workspace, rays: Rays, row: int, estimate: Record, shape: Symmetric) -> bool:
    """Of a fit whose misfits and trust are in the workspace. `shape` is its covariance at a scale of 1."""
    if _is_narrow(work, estimate):
        misfit, at_infinity = _misfits(work, rays, row)
        if at_infinity - misfit < MIN_RANGE_SIGMAS**2 * estimate.scale2:
            return True
    return _hinges(work, rays, row, estimate, shape)


@kernel
def is_linear_mirage(work: Workspace, window: Rays, estimate: Record) -> bool:
    """Of a least-squares point, which trusts every ray and takes its scale from their misfits."""
    if not _is_narrow(work, estimate):
        return False
    measure(work, window, 0, vector(estimate.point_m))
    for i in range(window.count[0]):
        work.trust[i] = 1.0
    misfit, at_infinity = _misfits(work, window, 0)
    return bool(at_infinity - misfit < _WINDOW_RANGE_SIGMAS**2 * misfit / max(estimate.used - 2, 1))


@kernel(inline=True)
def _is_narrow(work: Workspace, estimate: Record) -> bool:
    return not work.tilted and not crosses_widely(estimate)


@kernel(reorder=True)
def _misfits(work: Workspace, rays: Rays, row: int) -> tuple[float, float]:
    """Of the trusted rays: to the point last measured, and to the one azimuth that suits them best."""
    total = east = north = misfit = 0.0
    for i in range(rays.count[row]):
        weight = information_of(work, rays, row, i)
        east, north = east + weight * rays.sin_az[row, i], north + weight * rays.cos_az[row, i]
        total, misfit = total + weight, misfit + work.trust[i] * rays.weight[row, i] * work.misfit[i]
    return misfit, 2 * (total - math.sqrt(east * east + north * north))


@kernel(reorder=True)
def _hinges(work: Workspace, rays: Rays, row: int, estimate: Record, shape: Symmetric) -> bool:
    """Whether all rays point one way but one beside the fix, which may well be an outlier."""
    point_m, beside_m2, found = vector(estimate.point_m), (_BESIDE * estimate.range_m) ** 2, 0
    votes = east = north = 0.0
    for i in range(rays.count[row]):
        offset_m = offset_to(rays, row, i, point_m)
        gradient = azimuth_gradient(offset_m)
        leverage = information_of(work, rays, row, i) * dot(gradient, times(shape, gradient))
        lone = (leverage > _MOST_LEVERAGE) & (rays.votes[row, i] < 1.5)
        found += lone & (dot(offset_m, offset_m) < beside_m2)
        say = work.trust[i] * rays.votes[row, i]
        votes, east, north = votes + say, east + say * rays.sin_az[row, i], north + say * rays.cos_az[row, i]
    return found > 0 and votes > _FEW_VOTES and east * east + north * north > (_ONE_WAY * votes) ** 2
