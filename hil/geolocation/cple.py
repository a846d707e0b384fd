"""Cartesian pseudo-linear estimation: least squares on the distances from a point to the rays.

Every form is solved from sums, which are either those of a window or run over all bearings so far.
"""

import math

import numpy as np

from hil.core.geodesy import Vector
from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.algebra import (
    NOTHING,
    ORIGIN,
    dot,
    eigenvalues,
    inverse,
    plus,
    plus_outer,
    scaled,
    store,
    symmetric,
    times,
    vector,
)
from hil.geolocation.censoring import (
    MIN_TO_CENSOR,
    angle_deviations,
    censor_window,
    deviations,
    newest_stands_out,
    replace_newest,
)
from hil.geolocation.estimate import BEHIND, FIXED, PARALLEL, PARKED, TOO_FEW, has_range
from hil.geolocation.mirages import is_linear_mirage
from hil.geolocation.rays import Rays, Workspace, has_elevation, offset_to, on_surface, reach_to_surface
from hil.geolocation.settings import NONE, Settings

SUMS = np.dtype(
    [
        ("count", "f8"),
        ("variance", "f8"),
        ("receiver_m", "f8", 2),
        ("receiver_m2", "f8"),
        ("rows", "f8"),  # of the equations u·x = u·r, for unit vectors u across the rays
        ("normal", "f8", 6),  # Σ u uᵀ
        ("right_m", "f8", 3),  # Σ u (u·r)
        ("right_m2", "f8"),  # Σ (u·r)²
        ("hits", "f8"),  # of the points m where rays meet the surface
        ("hit_m", "f8", 2),
        ("hit_m2", "f8", 3),
        ("hit_noise_m2", "f8", 3),  # the covariances that the errors of angle give them
    ]
)

_MIN_SLOPE_SIGMAS = 2.0  # a flatter ray could meet the surface anywhere
_PRIOR_ROWS = 0.25  # how much an assumed sigma counts beside the residuals
_MIN_SHARE_AHEAD = 0.66


@kernel
def clear(sums: Record) -> None:
    sums.count = sums.variance = sums.receiver_m2 = sums.rows = sums.right_m2 = sums.hits = 0.0
    store(sums.normal, NOTHING)
    store(sums.receiver_m, (0.0, 0.0))
    store(sums.hit_m, (0.0, 0.0))
    store(sums.right_m, ORIGIN)
    store(sums.hit_m2, ORIGIN)
    store(sums.hit_noise_m2, ORIGIN)


@kernel
def windowed_cple(work: Workspace, settings: Settings, window: Rays, sums: Record, estimate: Record) -> None:
    """Estimate from the window alone. `sums` is scratch."""
    count = window.count[0]
    estimate.rejected = 0
    if settings.censoring != NONE and count >= MIN_TO_CENSOR:
        estimate.rejected = censor_window(work, settings, window, _deviations(work, window, estimate))
    estimate.used, estimate.newest_rejected = count - estimate.rejected, window.weight[0, 0] == 0
    clear(sums)
    _add(work, window, sums)
    estimate.status = _solve(work, window, sums, estimate)
    if estimate.status == FIXED and is_linear_mirage(work, window, estimate):
        estimate.status = PARALLEL


@kernel
def unwindowed_cple(
    work: Workspace, settings: Settings, window: Rays, sums: Record, estimate: Record
) -> None:
    """Add the newest bearing of the window to the running sums, and estimate from them."""
    count = window.count[0]
    estimate.newest_rejected = (
        settings.censoring != NONE
        and count >= MIN_TO_CENSOR
        and newest_stands_out(work, settings, count, _deviations(work, window, estimate))
    )
    if estimate.newest_rejected:
        replace_newest(settings, window)
        estimate.rejected += 1
    else:
        window.count[0] = 1
        estimate.used += 1
    _add(work, window, sums)
    window.count[0] = count
    estimate.status = _solve(work, window, sums, estimate)


@kernel(inline=True)
def _projects(work: Workspace) -> bool:
    return work.tilted and not math.isnan(work.surface_up_m)


@kernel(inline=True)
def _reach_m(work: Workspace, window: Rays, i: int) -> float:
    """0 for a ray that has no point on the surface."""
    reach_m = reach_to_surface(work, window, 0, i)
    steep = window.sin_el[0, i] ** 2 * window.precision[0, i] > _MIN_SLOPE_SIGMAS**2
    return reach_m if steep & (reach_m > 0) else 0.0


@kernel
def _deviations(work: Workspace, window: Rays, estimate: Record) -> float:
    count = window.count[0]
    if _projects(work):
        east_m, north_m, hits = work.azimuth_miss, work.elevation_miss, 0
        for i in range(count):
            work.trust[i] = _reach_m(work, window, i)
        for i in range(count):
            if work.trust[i] > 0:
                east_m[hits] = window.east_m[0, i] + work.trust[i] * window.sin_az[0, i]
                north_m[hits] = window.north_m[0, i] + work.trust[i] * window.cos_az[0, i]
                hits += 1
        if 2 * hits > count:
            variance = deviations(work, east_m, north_m, hits)
            for i in range(count - 1, -1, -1):  # back to the rays' own places
                hits -= work.trust[i] > 0
                work.pending[i] = work.pending[hits] if work.trust[i] > 0 else 0.0
            return variance
    if estimate.status == FIXED:
        return angle_deviations(work, window, vector(estimate.point_m))
    return deviations(work, window.sin_az[0], window.cos_az[0], count)  # as if the emitter were at infinity


@kernel
def _add(work: Workspace, window: Rays, sums: Record) -> None:
    _add_azimuths(window, sums)
    if _projects(work):
        _add_hits(work, window, sums)
    elif work.tilted:
        _add_elevations(window, sums)


@kernel(reorder=True)
def _add_azimuths(window: Rays, sums: Record) -> None:
    normal, right_m, right_m2 = symmetric(sums.normal), vector(sums.right_m), sums.right_m2
    count = variance = east_m = north_m = receiver_m2 = 0.0
    for i in range(window.count[0]):
        weight, receiver_m = window.weight[0, i], (window.east_m[0, i], window.north_m[0, i], 0.0)
        across = window.cos_az[0, i], -window.sin_az[0, i], 0.0
        offset_m = dot(across, receiver_m)
        normal, right_m = plus_outer(normal, weight, across), plus(right_m, weight * offset_m, across)
        right_m2 += weight * offset_m * offset_m
        count, variance = count + weight, variance + weight / window.precision[0, i]
        east_m, north_m = east_m + weight * receiver_m[0], north_m + weight * receiver_m[1]
        receiver_m2 += weight * dot(receiver_m, receiver_m)
    store(sums.normal, normal)
    store(sums.right_m, right_m)
    store(sums.receiver_m, (sums.receiver_m[0] + east_m, sums.receiver_m[1] + north_m))
    sums.right_m2, sums.receiver_m2 = right_m2, sums.receiver_m2 + receiver_m2
    sums.count, sums.rows, sums.variance = sums.count + count, sums.rows + count, sums.variance + variance


@kernel(reorder=True)
def _add_elevations(window: Rays, sums: Record) -> None:
    normal, right_m, right_m2, rows = symmetric(sums.normal), vector(sums.right_m), sums.right_m2, sums.rows
    for i in range(window.count[0]):
        weight, sin_el = window.weight[0, i], window.sin_el[0, i]
        across = -sin_el * window.sin_az[0, i], -sin_el * window.cos_az[0, i], window.cos_el[0, i]
        offset_m = -dot(across, offset_to(window, 0, i, ORIGIN))
        normal, right_m = plus_outer(normal, weight, across), plus(right_m, weight * offset_m, across)
        right_m2 += weight * offset_m * offset_m
        rows += weight * has_elevation(window, 0, i)
    store(sums.normal, normal)
    store(sums.right_m, right_m)
    sums.right_m2, sums.rows = right_m2, rows


@kernel(reorder=True)
def _add_hits(work: Workspace, window: Rays, sums: Record) -> None:
    hits, total_m, squares_m2, noise_m2 = 0.0, ORIGIN, NOTHING, NOTHING
    for i in range(window.count[0]):
        reach_m, along = _reach_m(work, window, i), (window.sin_az[0, i], window.cos_az[0, i], 0.0)
        weight = window.weight[0, i] * (reach_m > 0)
        hit_m = plus((window.east_m[0, i], window.north_m[0, i], 0.0), reach_m, along)
        hits, total_m, squares_m2 = (
            hits + weight,
            plus(total_m, weight, hit_m),
            plus_outer(squares_m2, weight, hit_m),
        )
        across_m2 = weight * reach_m * reach_m / window.precision[0, i]
        along_m2 = across_m2 / max((window.sin_el[0, i] * window.cos_el[0, i]) ** 2, 1e-30)
        noise_m2 = plus_outer(plus_outer(noise_m2, along_m2, along), across_m2, (along[1], -along[0], 0.0))
    sums.hits += hits
    store(sums.hit_m, (sums.hit_m[0] + total_m[0], sums.hit_m[1] + total_m[1]))
    store(sums.hit_m2, plus(vector(sums.hit_m2), 1.0, squares_m2[:3]))
    store(sums.hit_noise_m2, plus(vector(sums.hit_noise_m2), 1.0, noise_m2[:3]))


@kernel
def _solve(work: Workspace, window: Rays, sums: Record, estimate: Record) -> int:
    if 2 * sums.hits > sums.count and _solve_projection(work, sums, estimate):
        return FIXED
    if sums.count < 1.5:
        return TOO_FEW
    centre_m = sums.receiver_m[0] / sums.count, sums.receiver_m[1] / sums.count, 0.0
    if _range2(sums, centre_m) <= work.jitter_m**2 + 1e-12 * dot(centre_m, centre_m) and not work.tilted:
        return PARKED
    normal, right_m = symmetric(sums.normal), vector(sums.right_m)
    shape = inverse(normal)
    point_m = times(shape, right_m)
    spread = 1 / (eigenvalues(shape[0], shape[1], shape[2])[0] * sums.count)  # of the directions, in rad²
    if not spread > 1e-10:
        return PARALLEL
    range2, misses_m2 = _range2(sums, point_m), max(sums.right_m2 - dot(point_m, right_m), 0.0)
    if _share_ahead(window, point_m) < _MIN_SHARE_AHEAD:
        return BEHIND
    if misses_m2 > spread * range2 * sums.rows:  # the noise spreads the rays more than the baseline does
        return PARALLEL
    stated_m2, freedom = range2 * sums.variance / sums.count, sums.rows - 2 - (normal[5] > 0)
    row_m2 = (_PRIOR_ROWS * stated_m2 + misses_m2) / (_PRIOR_ROWS + max(freedom, 0.0))
    store(estimate.point_m, on_surface(work, point_m))
    cov_m2 = scaled(shape, max(row_m2, stated_m2) if work.sigma_stated else row_m2)
    store(estimate.cov_m2, cov_m2)
    estimate.range_m = math.sqrt(range2)
    if not has_range(estimate):
        return PARALLEL
    # Distances to rays shrink towards the receivers, so noise draws the point that way: allow for the bias.
    outward_m = point_m[0] - centre_m[0], point_m[1] - centre_m[1], 0.0
    store(estimate.cov_m2, plus_outer(cov_m2, (misses_m2 / range2) ** 2, times(shape, outward_m)))
    return FIXED


@kernel
def _solve_projection(work: Workspace, sums: Record, estimate: Record) -> bool:
    """The mean of the points on the surface. Its covariance is from their scatter or sigma, the larger."""
    hits, noise_m2 = sums.hits, vector(sums.hit_noise_m2)
    point_m = sums.hit_m[0] / hits, sums.hit_m[1] / hits, 0.0
    scatter_m2 = plus(vector(sums.hit_m2), -hits, plus_outer(NOTHING, 1.0, point_m)[:3])
    freedom = max(hits - 1, 0.0)
    shown = max(scatter_m2[0] + scatter_m2[2], 0.0) * hits / (noise_m2[0] + noise_m2[2])
    scale2 = (_PRIOR_ROWS + shown) / (_PRIOR_ROWS + freedom)
    scale2 = max(scale2, 1.0) if work.sigma_stated else scale2
    store(estimate.point_m, on_surface(work, point_m))
    store(estimate.cov_m2, scaled((*noise_m2, 0.0, 0.0, 0.0), scale2 / hits**2))
    estimate.range_m = math.sqrt(_range2(sums, point_m))
    return has_range(estimate)


@kernel(inline=True)
def _range2(sums: Record, point_m: Vector) -> float:
    """The mean squared distance of a point from the receivers, on the map."""
    east_m, north_m, _ = point_m
    cross_m2 = east_m * sums.receiver_m[0] + north_m * sums.receiver_m[1]
    return float(max(east_m**2 + north_m**2 + (sums.receiver_m2 - 2 * cross_m2) / sums.count, 0.0))


@kernel(reorder=True)
def _share_ahead(window: Rays, point_m: Vector) -> float:
    ahead = 0.0
    for i in range(window.count[0]):
        east_m, north_m, _ = offset_to(window, 0, i, point_m)
        ahead += east_m * window.sin_az[0, i] + north_m * window.cos_az[0, i] > 1e-9
    return float(ahead / window.count[0])
