"""Room in a full table of looks: close neighbours are merged, and outliers are dropped."""

import math

from hil.core.geodesy import Vector
from hil.core.jit import kernel
from hil.core.state import Array, Record
from hil.geolocation.algebra import vector
from hil.geolocation.estimate import DISCORDANT
from hil.geolocation.likelihood import GATE, assign_trust
from hil.geolocation.looks import Looks, blend, disagreement, sweep
from hil.geolocation.rays import TINY, Rays, Workspace, measure, offset_to, start_of, turn
from hil.geolocation.scale import gate_scale2
from hil.geolocation.settings import Counters

_LAST_RESORT = 1e12  # looks of different sensors merge only if no others can


@kernel
def make_room(
    work: Workspace, looks: Looks, row: int, estimate: Record, divide: int, counters: Counters
) -> None:
    """Free up to a quarter of a full table. No look from before bearing `divide` joins a later one."""
    scale2 = gate_scale2(work, looks.rays, row, estimate)
    rays, point_m = looks.rays, vector(estimate.point_m)
    count, fixed = rays.count[row], estimate.range_m > 0 and estimate.status != DISCORDANT
    for i in range(count):
        east_m, north_m, _ = offset_to(rays, row, i, point_m)
        work.trust[i], looks.closeness[i] = 0.0, 1 / (east_m**2 + north_m**2 + TINY) if fixed else 1.0
    if fixed:
        measure(work, rays, row, point_m)
        assign_trust(work, rays, row, scale2)
    wanted = max(count // 4, 1)
    for i in range(count):
        wanted -= rays.votes[row, i] == 0
    dropped = _drop_outliers(work, looks, row, wanted, count // 4 if fixed and divide == 0 else count // 2)
    _find_partners(work, looks, row, divide, scale2)
    merged = 0
    while merged + dropped < wanted:
        i = _least(looks.loss, count)
        j = looks.partner[i]
        if looks.loss[i] == math.inf:
            break
        looks.loss[i] = math.inf
        if rays.votes[row, j] > 0 and looks.partner[j] >= 0:
            _merge(looks, row, i, j, point_m, work.trust[i] >= 0.5)
            looks.loss[j], looks.partner[i] = math.inf, -1
            merged += 1
    if merged + dropped == 0 < wanted:  # no two can merge
        for i in range(count):
            looks.loss[i] = looks.heard_at[row, i] + 1e12 * rays.weight[row, i] * (work.trust[i] >= 0.5)
        rays.votes[row, _least(looks.loss, count)] = 0.0
    counters.looks_merged += merged
    counters.looks_dropped += sweep(looks, row) - merged


@kernel
def _least(values: Array, count: int) -> int:
    found, least = 0, values[0]
    for i in range(1, count):
        if values[i] < least:
            found, least = i, values[i]
    return found


@kernel
def _drop_outliers(work: Workspace, looks: Looks, row: int, most: int, kept: int) -> int:
    """Drop the slightest and oldest of the untrusted. Some are kept: the emitter may have moved."""
    rays, count, untrusted = looks.rays, looks.rays.count[row], 0
    for i in range(count):
        doubtful = work.trust[i] < 0.5 and rays.votes[row, i] > 0
        looks.loss[i] = looks.heard_at[row, i] + count * rays.votes[row, i] if doubtful else math.inf
        untrusted += doubtful
    dropped = max(min(most // 2, untrusted - kept), 0)
    for _ in range(dropped):
        i = _least(looks.loss, count)
        rays.votes[row, i], looks.loss[i] = 0.0, math.inf
    return dropped


@kernel
def _find_partners(work: Workspace, looks: Looks, row: int, divide: int, scale2: float) -> None:
    """For each look, the earlier one that it merges with at the least loss, by Ward's criterion."""
    rays, loss = looks.rays, work.pending
    for i in range(rays.count[row]):
        looks.partner[i], looks.loss[i] = 0, math.inf
        if i == 0 or rays.votes[row, i] == 0:
            continue
        here_m = start_of(rays, row, i)
        trusted, weight, sensor = work.trust[i] >= 0.5, rays.weight[row, i], rays.sensor[row, i]
        level, late = rays.cos_el[row, i] == 0, looks.heard_at[row, i] >= divide
        closeness = looks.closeness[i]
        for j in range(i):
            east_m, north_m, up_m = offset_to(rays, row, j, here_m)
            apart_m2 = east_m * east_m + north_m * north_m + up_m * up_m
            alike = (rays.cos_el[row, j] == 0) == level
            alike &= ((work.trust[j] >= 0.5) == trusted) & (rays.votes[row, j] > 0)
            alike &= (looks.heard_at[row, j] >= divide) == late
            alike &= trusted | (disagreement(rays, row, i, j) < GATE * scale2)
            ward_m2 = apart_m2 * weight * rays.weight[row, j] / (weight + rays.weight[row, j])
            lost = (ward_m2 + TINY) * closeness * looks.closeness[j]
            lost = lost if rays.sensor[row, j] == sensor else _LAST_RESORT * lost
            loss[j] = lost if alike else math.inf
        looks.partner[i] = _least(loss, i)
        looks.loss[i] = loss[looks.partner[i]]


@kernel
def _merge(looks: Looks, row: int, i: int, j: int, point_m: Vector, trusted: bool) -> None:
    """Look i takes in look j. Trusted looks average their residuals, which is exact to second order."""
    rays = looks.rays
    if trusted:
        _swing(rays, row, i, point_m, 1.0)
        _swing(rays, row, j, point_m, 1.0)
    blend(rays, row, i, j, rays.weight[row, j] / (rays.weight[row, i] + rays.weight[row, j]))
    if trusted:
        _swing(rays, row, i, point_m, -1.0)
    looks.bearings[row, i] += looks.bearings[row, j]
    looks.heard_at[row, i] = min(looks.heard_at[row, i], looks.heard_at[row, j])
    looks.places[row, i] += looks.places[row, j]
    rays.weight[row, i] += rays.weight[row, j]
    rays.votes[row, i], rays.votes[row, j] = rays.votes[row, i] + rays.votes[row, j], 0.0


@kernel
def _swing(rays: Rays, row: int, i: int, point_m: Vector, sign: float) -> None:
    """Turn a ray's angles into angles off the point (sign 1), or back (sign -1)."""
    east_m, north_m, up_m = offset_to(rays, row, i, point_m)
    level_m = math.sqrt(east_m**2 + north_m**2 + TINY)
    range_m = math.sqrt(level_m**2 + up_m**2)
    rays.sin_az[row, i], rays.cos_az[row, i] = turn(
        rays.sin_az[row, i], rays.cos_az[row, i], sign * east_m / level_m, north_m / level_m
    )
    rays.sin_el[row, i], rays.cos_el[row, i] = turn(
        rays.sin_el[row, i], rays.cos_el[row, i], sign * up_m / range_m, level_m / range_m
    )
