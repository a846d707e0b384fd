"""The robust method: a consensus fit to an emitter's looks, begun afresh when the emitter has moved."""

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.consensus import fit, gate_scale2
from hil.geolocation.estimate import ESTIMATE, FIXED, forget
from hil.geolocation.looks import Looks, add_look, join_place, make_room, sweep
from hil.geolocation.rays import Workspace
from hil.geolocation.settings import Counters

ROBUST = np.dtype(
    [
        ("estimate", ESTIMATE),
        ("rival", ESTIMATE),  # a fit to the looks since the doubt began
        ("doubt", "f8"),  # a cumulative sum, which rises while most bearings are rejected
        ("doubt_since", "i8"),
        ("since", "i8"),  # the number of the first bearing that counts
    ],
    align=True,
)

_MOVED_DOUBT = 20.0
_RELIEF = 0.8  # what an accepted bearing takes off the doubt


@kernel
def reset(looks: Looks, row: int, robust: Record) -> None:
    looks.rays.count[row] = 0
    forget(robust.estimate)
    robust.doubt, robust.doubt_since, robust.since = 0.0, 0, 0


@kernel
def update(
    work: Workspace,
    looks: Looks,
    row: int,
    robust: Record,
    bearing: Record,
    number: int,
    place_radius_m: float,
    persistent: float,
    counters: Counters,
) -> None:
    """Take a bearing, which is the emitter's `number`, counting from 0."""
    rays, estimate = looks.rays, robust.estimate
    scale2 = gate_scale2(work, estimate, max(rays.count[row], 1))
    if rays.count[row] == rays.votes.shape[1]:
        make_room(work, looks, row, estimate, scale2, persistent, counters)
    add_look(looks, row, bearing, number)
    newest = join_place(work, looks, row, place_radius_m, scale2, persistent)
    fit(work, rays, row, estimate, newest, number + 1)
    used = 0.0
    for i in range(rays.count[row]):
        used += looks.bearings[row, i] * (work.trust[i] >= 0.5)
    estimate.used, estimate.rejected = used, number + 1 - robust.since - used
    counters.robust_rejected += estimate.newest_rejected
    robust.doubt = min(
        max(robust.doubt + (1.0 if estimate.newest_rejected else -_RELIEF), 0.0), 2 * _MOVED_DOUBT
    )
    if robust.doubt == 0:
        robust.doubt_since = number + 1
        robust.rival.range_m = 0.0
    elif robust.doubt >= _MOVED_DOUBT and _has_moved(work, looks, row, robust, newest, number):
        counters.robust_restarts += 1


@kernel
def _has_moved(work: Workspace, looks: Looks, row: int, robust: Record, newest: int, number: int) -> bool:
    """If the looks since the doubt began agree on a fix of their own, it takes over, and the others go."""
    rays, rival, count = looks.rays, robust.rival, looks.rays.count[row]
    votes = for_old = for_rival = used = 0.0
    for i in range(count):
        looks.loss[i] = rays.votes[row, i]
        rays.votes[row, i] *= looks.heard_at[row, i] >= robust.doubt_since
        votes, for_old = votes + rays.votes[row, i], for_old + rays.votes[row, i] * work.trust[i]
    rival.scale2 = robust.estimate.scale2
    fit(work, rays, row, rival, newest, number + 1)
    for i in range(count):
        for_rival += rays.votes[row, i] * work.trust[i]
        used += looks.bearings[row, i] * (work.trust[i] >= 0.5)
    if rival.status != FIXED or for_rival < for_old + 0.3 * votes:
        for i in range(count):
            rays.votes[row, i] = looks.loss[i]
        return False
    sweep(looks, row)
    robust.since = min(robust.doubt_since, number + 1 - int(used))
    rival.used, rival.rejected = used, number + 1 - robust.since - used
    robust.estimate, robust.doubt = rival, 0.0
    return True
