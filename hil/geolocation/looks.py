"""The robust method's memory. A look is the mean of bearings that one sensor took from about one place.

A parked receiver adds to one look, so it cannot push out the geometry that came before. When the table is full,
the neighbours whose merging loses least are merged, and outliers are dropped.
"""

import math

import numpy as np

from hil.core.geodesy import Vector
from hil.core.jit import kernel
from hil.core.state import Array, Record, State, table
from hil.geolocation.algebra import dot, vector
from hil.geolocation.estimate import DISCORDANT
from hil.geolocation.history import put_ray
from hil.geolocation.likelihood import GATE, assign_trust
from hil.geolocation.rays import TINY, Rays, Workspace, measure, offset_to, turn
from hil.geolocation.scale import gate_scale2
from hil.geolocation.settings import Counters

_VOTES_OF_A_PLACE = 12.0  # however long the stay; its looks share them by how often each was heard of late
_LAST_RESORT = 1e12  # looks of different sensors merge only if no others can
_FORGOTTEN_VOTES = 0.2
_LONGEST_MEAN = 256.0  # bearings; older ones fade from a place's mean


class Arrival(State):
    """What the newest bearing adds to those that its receiver took before."""

    persistent: float  # the share of its variance that persists at one place
    radius_m: float  # of the place
    novelty: float  # 1 in a new place, and less within `place_length_m` of the last
    stay: int  # bearings from this place, with this one
    elapsed_s: float


class Looks(State):
    rays: Rays
    bearings: Array  # how many each look holds
    places: Array  # and from how many places
    heard_at: Array  # the number of its last bearing
    partner: Array  # scratch for merging, as are the rest
    loss: Array
    closeness: Array  # to the emitter, in 1/m²

    def __init__(self, emitters: int, capacity: int) -> None:
        shape = emitters, capacity
        super().__init__(
            rays=Rays(*shape),
            bearings=table(shape, np.float64),
            places=table(shape, np.float32),
            heard_at=table(shape, np.int64),
            partner=table(capacity, np.int64),
            closeness=table(capacity, np.float64),
            loss=table(capacity, np.float64),
        )


@kernel(inline=True)
def worth_of(bearings: float, places: float, persistent: float) -> float:
    """In independent bearings. White noise averages over bearings, and the persistent share only over places."""
    return 1 / ((1 - persistent) / bearings + persistent / places)


@kernel
def tally(estimate: Record, arrival: Arrival, receivers: int) -> None:
    """Count what the newest bearing is worth to an estimate that treats all bearings as independent."""
    stay = min(arrival.stay, 1 + estimate.taken // receivers)  # it may have begun during the stay
    estimate.taken += 1
    estimate.worth += worth_of(stay, arrival.novelty, arrival.persistent)
    if stay > 1:
        estimate.worth -= worth_of(stay - 1, arrival.novelty, arrival.persistent)


@kernel
def add_look(looks: Looks, row: int, bearing: Record, number: int, arrival: Arrival) -> None:
    rays = looks.rays
    i = rays.count[row]
    rays.count[row] += 1
    put_ray(rays, row, i, bearing)
    rays.weight[row, i] = worth_of(1.0, arrival.novelty, arrival.persistent)
    looks.bearings[row, i], looks.places[row, i], looks.heard_at[row, i] = 1.0, arrival.novelty, number


@kernel
def join_place(work: Workspace, looks: Looks, row: int, arrival: Arrival, divide: int, scale2: float) -> int:
    """Merge the newest look into one from the same place that points the same way. Gives where it is now."""
    rays, here = looks.rays, work.pending
    home = new = int(rays.count[row]) - 1
    if not _mark_place(here, rays, row, new, arrival.radius_m):
        return new
    for i in range(new):
        if here[i]:
            rays.votes[row, i] *= 1 - 1 / _VOTES_OF_A_PLACE
            agrees = _disagreement(rays, row, i, new) < GATE * scale2 * (1 + 1 / looks.bearings[row, i])
            agrees &= arrival.stay > 1 or looks.heard_at[row, i] >= divide
            if agrees and (home == new or rays.votes[row, i] > rays.votes[row, home]):
                home = i
    if home != new:
        _blend(rays, row, home, new, 1 / min(looks.bearings[row, home] + 1, _LONGEST_MEAN))
        looks.bearings[row, home] += 1
        looks.heard_at[row, home] = looks.heard_at[row, new]
        rays.votes[row, home] += 1
        rays.count[row] -= 1
    most_votes = rays.votes[row, home]
    for i in range(new):
        most_votes = max(most_votes, here[i] * rays.votes[row, i])
    here[new] = 1.0
    for i in range(rays.count[row]):
        if here[i]:
            bearings = min(looks.bearings[row, i], 2 * _LONGEST_MEAN)
            rays.votes[row, i] *= rays.votes[row, i] >= _FORGOTTEN_VOTES
            favour = (rays.votes[row, i] / most_votes) ** 2
            rays.weight[row, i] = favour * worth_of(bearings, looks.places[row, i], arrival.persistent)
    return home


@kernel
def loosen(looks: Looks, row: int, i: int) -> None:
    """Let a look's mean follow the next few bearings."""
    looks.bearings[row, i] = min(looks.bearings[row, i], 2.0)


@kernel
def _mark_place(here: Array, rays: Rays, row: int, new: int, radius_m: float) -> bool:
    """Mark the looks that the same sensor took from the same place as the new one, and say if there are any."""
    place_m, sensor = (
        (rays.east_m[row, new], rays.north_m[row, new], rays.up_m[row, new]),
        rays.sensor[row, new],
    )
    found = 0
    for i in range(new):
        offset_m = offset_to(rays, row, i, place_m)
        near = (dot(offset_m, offset_m) <= radius_m * radius_m) & (rays.sensor[row, i] == sensor)
        near &= rays.votes[row, i] > 0
        here[i] = near
        found += near
    return found > 0


@kernel(inline=True)
def _disagreement(rays: Rays, row: int, i: int, j: int) -> float:
    """The squared chord between two directions, in variances. It is large if only one has an elevation."""
    chord2 = (rays.sin_az[row, i] - rays.sin_az[row, j]) ** 2 + (
        rays.cos_az[row, i] - rays.cos_az[row, j]
    ) ** 2
    tilt2 = (rays.sin_el[row, i] - rays.sin_el[row, j]) ** 2 + (
        rays.cos_el[row, i] - rays.cos_el[row, j]
    ) ** 2
    return float((chord2 + tilt2) * min(rays.precision[row, i], rays.precision[row, j]))


@kernel
def _blend(rays: Rays, row: int, i: int, j: int, share: float) -> None:
    """Move ray i towards ray j, which has this share of their number; the more precise counts for more."""
    precision = rays.precision[row, i] + share * (rays.precision[row, j] - rays.precision[row, i])
    share *= rays.precision[row, j] / precision
    rays.precision[row, i] = precision
    for column in rays.east_m, rays.north_m, rays.up_m, rays.sin_az, rays.cos_az, rays.sin_el, rays.cos_el:
        column[row, i] += share * (column[row, j] - column[row, i])
    for sin, cos in (rays.sin_az, rays.cos_az), (rays.sin_el, rays.cos_el):
        length = math.sqrt(sin[row, i] ** 2 + cos[row, i] ** 2 + TINY)
        sin[row, i], cos[row, i] = sin[row, i] / length, cos[row, i] / length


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


@kernel
def make_room(
    work: Workspace,
    looks: Looks,
    row: int,
    estimate: Record,
    divide: int,
    counters: Counters,
) -> None:
    """Free up to a quarter of a full table. No look from before bearing number `divide` joins one from after."""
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
    """For each look, the earlier one that it can merge with at the least loss of information (Ward's criterion)."""
    rays, loss = looks.rays, work.pending
    for i in range(rays.count[row]):
        looks.partner[i], looks.loss[i] = 0, math.inf
        if i == 0 or rays.votes[row, i] == 0:
            continue
        here_m = rays.east_m[row, i], rays.north_m[row, i], rays.up_m[row, i]
        trusted, weight, sensor = work.trust[i] >= 0.5, rays.weight[row, i], rays.sensor[row, i]
        level, late = rays.cos_el[row, i] == 0, looks.heard_at[row, i] >= divide
        closeness = looks.closeness[i]
        for j in range(i):
            east_m, north_m, up_m = offset_to(rays, row, j, here_m)
            apart_m2 = east_m * east_m + north_m * north_m + up_m * up_m
            alike = (rays.cos_el[row, j] == 0) == level
            alike &= ((work.trust[j] >= 0.5) == trusted) & (rays.votes[row, j] > 0)
            alike &= (looks.heard_at[row, j] >= divide) == late
            alike &= trusted | (_disagreement(rays, row, i, j) < GATE * scale2)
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
    _blend(rays, row, i, j, rays.weight[row, j] / (rays.weight[row, i] + rays.weight[row, j]))
    if trusted:
        _swing(rays, row, i, point_m, -1.0)
    looks.bearings[row, i] += looks.bearings[row, j]
    looks.heard_at[row, i] = min(looks.heard_at[row, i], looks.heard_at[row, j])
    looks.places[row, i] += looks.places[row, j]
    rays.weight[row, i] += rays.weight[row, j]
    rays.votes[row, i], rays.votes[row, j] = rays.votes[row, i] + rays.votes[row, j], 0.0


@kernel
def sweep(looks: Looks, row: int) -> int:
    """Remove the looks that have no votes, and give their number."""
    rays, kept = looks.rays, 0
    count = int(rays.count[row])
    for i in range(count):
        looks.partner[kept] = i
        kept += rays.votes[row, i] > 0
    for column in (
        *(rays.east_m, rays.north_m, rays.up_m, rays.sin_az, rays.cos_az, rays.sin_el, rays.cos_el),
        *(rays.precision, rays.weight, rays.votes, looks.bearings),
    ):
        for i in range(kept):
            column[row, i] = column[row, looks.partner[i]]
    for i in range(kept):
        source = looks.partner[i]
        rays.sensor[row, i], looks.places[row, i] = rays.sensor[row, source], looks.places[row, source]
        looks.heard_at[row, i] = looks.heard_at[row, source]
    rays.count[row] = kept
    return count - kept
