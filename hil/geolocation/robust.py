"""The robust method: a consensus fit to an emitter's looks, begun afresh when the emitter has moved."""

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.consensus import fit, gate_scale2
from hil.geolocation.estimate import ESTIMATE, FIXED, forget
from hil.geolocation.looks import Arrival, Looks, add_look, join_place, make_room, sweep
from hil.geolocation.rays import Workspace
from hil.geolocation.settings import Counters

ROBUST = np.dtype(
    [
        ("estimate", ESTIMATE),
        ("rival", ESTIMATE),  # a fit to the looks since the doubt began
        ("heard", "i8"),
        ("doubt", "f8"),  # a cumulative sum, which rises while most bearings are rejected
        ("doubt_since", "i8"),
        ("since", "i8"),  # the number of the first bearing that counts
    ],
    align=True,
)

_MOVED_DOUBT = 20.0
_RELIEF = 0.8  # what an accepted bearing takes off the doubt


@kernel
def reset_robust(looks: Looks, row: int, robust: Record) -> None:
    looks.rays.count[row] = 0
    forget(robust.estimate)
    forget(robust.rival)
    robust.doubt = robust.doubt_since = robust.since = robust.heard = 0


@kernel
def update_robust(
    work: Workspace,
    looks: Looks,
    row: int,
    robust: Record,
    bearing: Record,
    arrival: Arrival,
    counters: Counters,
) -> None:
    rays, estimate = looks.rays, robust.estimate
    scale2 = gate_scale2(work, estimate, max(rays.count[row], 1))
    if rays.count[row] == rays.votes.shape[1]:
        make_room(work, looks, row, estimate, scale2, counters)
    add_look(looks, row, bearing, robust.heard, arrival)
    robust.heard += 1
    newest = join_place(work, looks, row, arrival, scale2)
    fit(work, rays, row, estimate, newest, robust.heard)
    estimate.used = _bearings_trusted(work, looks, row)
    robust.doubt = min(max(robust.doubt + (1 if estimate.newest_rejected else -_RELIEF), 0), 2 * _MOVED_DOUBT)
    if robust.doubt == 0:
        robust.doubt_since, robust.rival.range_m = robust.heard, 0.0
    elif robust.doubt >= _MOVED_DOUBT and _has_moved(work, looks, row, robust, newest):
        counters.robust_restarts += 1
    estimate.rejected = max(robust.heard - robust.since - estimate.used, 0)


@kernel(reorder=True)
def _bearings_trusted(work: Workspace, looks: Looks, row: int) -> float:
    bearings = 0.0
    for i in range(looks.rays.count[row]):
        bearings += looks.bearings[row, i] * (work.trust[i] >= 0.5)
    return bearings


@kernel
def _has_moved(work: Workspace, looks: Looks, row: int, robust: Record, newest: int) -> bool:
    """If the looks since the doubt began agree on a fix of their own, it takes over, and the others go."""
    rays, rival, count = looks.rays, robust.rival, looks.rays.count[row]
    votes = for_old = for_rival = 0.0
    for i in range(count):
        looks.loss[i] = rays.votes[row, i]
        rays.votes[row, i] *= looks.heard_at[row, i] >= robust.doubt_since
        votes, for_old = votes + rays.votes[row, i], for_old + rays.votes[row, i] * work.trust[i]
    rival.scale2 = robust.estimate.scale2
    fit(work, rays, row, rival, newest, robust.heard)
    for i in range(count):
        for_rival += rays.votes[row, i] * work.trust[i]
    if rival.status != FIXED or for_rival < for_old + 0.3 * votes:
        for i in range(count):
            rays.votes[row, i] = looks.loss[i]
        return False
    rival.used = _bearings_trusted(work, looks, row)
    robust.estimate, robust.since, robust.doubt = rival, robust.doubt_since, 0.0
    sweep(looks, row)
    return True
