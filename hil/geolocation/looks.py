"""The robust method's memory. A look is the mean of bearings that one sensor took from about one place.

A parked receiver adds to one look, so it cannot push out the geometry that came before.
"""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record, State, table
from hil.geolocation.algebra import dot
from hil.geolocation.history import put_ray
from hil.geolocation.likelihood import GATE
from hil.geolocation.places import Arrival, worth_of
from hil.geolocation.rays import TINY, Rays, Workspace, offset_to, start_of

_VOTES_OF_A_PLACE = 12.0  # however long the stay; its looks share them by how often each was heard of late
_FORGOTTEN_VOTES = 0.2
_LONGEST_MEAN = 256.0  # bearings; older ones fade from a place's mean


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


@kernel
def add_look(looks: Looks, row: int, bearing: Record, number: int) -> None:
    rays = looks.rays
    i = rays.count[row]
    rays.count[row] += 1
    put_ray(rays, row, i, bearing)
    looks.bearings[row, i], looks.places[row, i], looks.heard_at[row, i] = 1.0, 1.0, number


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
            agrees = disagreement(rays, row, i, new) < GATE * scale2 * (1 + 1 / looks.bearings[row, i])
            agrees &= arrival.stay > 1 or looks.heard_at[row, i] >= divide
            if agrees and (home == new or rays.votes[row, i] > rays.votes[row, home]):
                home = i
    if home != new:
        blend(rays, row, home, new, 1 / min(looks.bearings[row, home] + 1, _LONGEST_MEAN))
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
    """Mark the looks that the same sensor took from the new one's place, and say if there are any."""
    place_m, sensor, found = start_of(rays, row, new), rays.sensor[row, new], 0
    for i in range(new):
        offset_m = offset_to(rays, row, i, place_m)
        near = (dot(offset_m, offset_m) <= radius_m * radius_m) & (rays.sensor[row, i] == sensor)
        near &= rays.votes[row, i] > 0
        here[i] = near
        found += near
    return found > 0


@kernel(inline=True)
def disagreement(rays: Rays, row: int, i: int, j: int) -> float:
    """The squared chord between two directions, in variances. It is large if only one has an elevation."""
    chord2 = (rays.sin_az[row, i] - rays.sin_az[row, j]) ** 2
    chord2 += (rays.cos_az[row, i] - rays.cos_az[row, j]) ** 2
    chord2 += (rays.sin_el[row, i] - rays.sin_el[row, j]) ** 2
    chord2 += (rays.cos_el[row, i] - rays.cos_el[row, j]) ** 2
    return float(chord2 * min(rays.precision[row, i], rays.precision[row, j]))


@kernel
def blend(rays: Rays, row: int, i: int, j: int, share: float) -> None:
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
