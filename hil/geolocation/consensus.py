"""A fit that outliers cannot lead astray: crossings of pairs of rays compete for the votes of all."""

import math

from hil.core.geodesy import Vector
from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.algebra import NOTHING, ORIGIN, scaled, store, vector
from hil.geolocation.estimate import BEHIND, DISCORDANT, FIXED, PARALLEL, PARKED, TOO_FEW, has_range
from hil.geolocation.likelihood import FAR, baseline2, discord, refine
from hil.geolocation.mirages import is_mirage
from hil.geolocation.rays import (
    Rays,
    Workspace,
    footprint,
    measure,
    on_surface,
    reach_to_surface,
)
from hil.geolocation.scale import gate_scale2, learn_scale

_CANDIDATES = 16  # for each search; later searches try others
_SEARCH_EVERY = 16  # bearings, even while all of them agree with the fit
_FEW_RAYS = 8
_MIN_SUPPORT = 0.4  # share of the votes


@kernel
def fit(work: Workspace, rays: Rays, row: int, estimate: Record, newest: int, seed: int) -> None:
    """Bring an estimate up to date with a new ray. Leaves each ray's trust in the workspace."""
    count = rays.count[row]
    centre_m, spread_m2 = footprint(rays, row)
    baseline_m = math.sqrt(baseline2(work, centre_m, spread_m2))
    if not baseline_m > work.jitter_m + 1e-9:
        estimate.range_m, estimate.newest_rejected = 0.0, False
        estimate.status = PARKED if seed > 1 else TOO_FEW
        return
    scale2 = gate_scale2(work, rays, row, estimate)
    point_m, shape, range_m, searching = vector(estimate.point_m), NOTHING, 0.0, True
    best = math.inf
    if estimate.range_m > 0:
        point_m, shape, range_m = refine(work, rays, row, point_m, scale2, 3)
        searching = work.trust[newest] < 0.5 or count <= _FEW_RAYS or estimate.status == DISCORDANT
        best = discord(work, rays, row, scale2)
    if searching or seed % _SEARCH_EVERY == 0:
        rival_m, against = _best_crossing(work, rays, row, newest, seed, scale2, FAR * baseline_m)
        if not against > 1.25 * best:  # else not even refining would make it win
            rival_m = refine(work, rays, row, rival_m, scale2, 6)[0]
            if not discord(work, rays, row, scale2) >= best:
                point_m = rival_m
        point_m, shape, range_m = refine(work, rays, row, point_m, scale2, 6)
    store(estimate.point_m, point_m)
    estimate.range_m, estimate.newest_rejected = range_m, work.trust[newest] < 0.5
    support, widening = learn_scale(work, rays, row, estimate, 2.0 + (shape[5] > 0))
    store(estimate.cov_m2, scaled(shape, estimate.scale2))
    ranged = has_range(estimate) and range_m < 0.5 * FAR * baseline_m  # and not merely held at the limit
    if support >= _MIN_SUPPORT and ranged and not is_mirage(work, rays, row, estimate, shape):
        estimate.status = FIXED
    elif count > 1 and _crossing(work, rays, row, 0, count - 1)[1] < 0:
        estimate.status = BEHIND
    else:
        estimate.status = DISCORDANT if support < _MIN_SUPPORT else PARALLEL
    store(estimate.cov_m2, scaled(shape, estimate.scale2 * widening))


@kernel
def _crossing(work: Workspace, rays: Rays, row: int, i: int, j: int) -> tuple[Vector, float]:
    """Where two rays cross on the map, and the lesser of their reaches to it: negative if it is behind."""
    east_m, north_m = rays.east_m[row, j] - rays.east_m[row, i], rays.north_m[row, j] - rays.north_m[row, i]
    sin_between = rays.sin_az[row, i] * rays.cos_az[row, j] - rays.cos_az[row, i] * rays.sin_az[row, j]
    if abs(sin_between) < 1e-9:
        return ORIGIN, 0.0
    reach_i_m = (east_m * rays.cos_az[row, j] - north_m * rays.sin_az[row, j]) / sin_between
    reach_j_m = (east_m * rays.cos_az[row, i] - north_m * rays.sin_az[row, i]) / sin_between
    if rays.cos_el[row, i] > 0:
        return _along(work, rays, row, i, reach_i_m), min(reach_i_m, reach_j_m)
    return _along(work, rays, row, j, reach_j_m), min(reach_i_m, reach_j_m)


@kernel
def _along(work: Workspace, rays: Rays, row: int, i: int, reach_m: float) -> Vector:
    slope = rays.sin_el[row, i] / max(rays.cos_el[row, i], 1e-6)
    east_m = rays.east_m[row, i] + reach_m * rays.sin_az[row, i]
    north_m = rays.north_m[row, i] + reach_m * rays.cos_az[row, i]
    return on_surface(work, (east_m, north_m, rays.up_m[row, i] + reach_m * slope))


@kernel
def _best_crossing(
    work: Workspace, rays: Rays, row: int, newest: int, seed: int, scale2: float, far_m: float
) -> tuple[Vector, float]:
    """The best of a few pairs. Where a pair does not cross ahead, a distant point on one ray stands in."""
    count, best_m, best = rays.count[row], ORIGIN, math.inf
    for trial in range(min(_CANDIDATES, count * count)):
        seed = (seed * 1103515245 + 12345) & 0x7FFFFFFF
        i, j = (seed >> 19) * count >> 12, ((seed >> 7) & 0xFFF) * count >> 12
        if trial < count <= _FEW_RAYS:
            i, j = trial, newest
        point_m, reach_m = _crossing(work, rays, row, i, j)
        if work.tilted and (trial & 1 or reach_m <= 0) and 0 < reach_to_surface(work, rays, row, i) < far_m:
            point_m = _along(work, rays, row, i, reach_to_surface(work, rays, row, i))
        elif not 0 < reach_m < far_m:
            point_m = _along(work, rays, row, i, 0.1 * far_m)
        measure(work, rays, row, point_m)
        against = discord(work, rays, row, scale2)
        if against < best:
            best_m, best = point_m, against
    return best_m, best
