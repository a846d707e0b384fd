"""The robust method: a consensus fit to an emitter's looks, begun afresh when the emitter has moved."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.algebra import vector
from hil.geolocation.consensus import fit
from hil.geolocation.estimate import ESTIMATE, FIXED, forget
from hil.geolocation.likelihood import discord
from hil.geolocation.looks import Looks, add_look, join_place, loosen, sweep
from hil.geolocation.places import Arrival, tally
from hil.geolocation.rays import Workspace, measure, turn
from hil.geolocation.scale import working_scale2
from hil.geolocation.settings import Counters
from hil.geolocation.thinning import make_room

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

_MOVED_SPAN = 16.0, 48.0  # bearings
_SUSPICION = 6.0
_ESTABLISHED = 64  # bearings
_SCALE_GROWTH = 1.01  # a bearing
_MOST_DOUBT = 64.0
_RELIEF = 0.7  # what an agreeing bearing takes off the doubt
_LEAN_MEMORY = 16  # bearings; of white noise, the running mean has a sigma of 0.18
_MOST_LEAN = 0.9  # sigmas
_MOST_PLACE_SIGMAS = 1.8  # a lean that the offset of a place explains is no sign of a move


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
    receiver: Record,
    arrival: Arrival,
    counters: Counters,
) -> None:
    rays, estimate = looks.rays, robust.estimate
    scale2 = estimate.scale2
    divide = robust.doubt_since if robust.doubt >= _SUSPICION else 0  # looks from either side stay apart
    if rays.count[row] == rays.votes.shape[1]:
        make_room(work, looks, row, estimate, divide, counters)
    add_look(looks, row, bearing, robust.heard)
    robust.heard += 1
    newest = join_place(work, looks, row, arrival, divide, working_scale2(work, estimate, rays.count[row]))
    fit(work, rays, row, estimate, newest, robust.heard)
    if estimate.used >= _ESTABLISHED:
        # A wider scale would hide a move. In doubt, only the rival can tell that the noise has grown instead.
        if robust.doubt < _SUSPICION:
            scale2 *= _SCALE_GROWTH
        estimate.scale2 = min(estimate.scale2, max(scale2, robust.rival.scale2 * (robust.rival.range_m > 0)))
    estimate.used = _bearings_trusted(work, looks, row)
    if arrival.stay == 1:  # the looks allow for a stay, but take each spot for a new place
        tally(estimate, arrival, 1)
    most_lean = max(_MOST_LEAN, _MOST_PLACE_SIGMAS * math.sqrt(arrival.persistent))
    leaning = _leans(work, looks, row, newest, bearing, receiver, estimate, most_lean)
    against = estimate.newest_rejected or leaning
    robust.doubt = min(max(robust.doubt + (1 if against else -_RELIEF), 0), _MOST_DOUBT)
    if robust.doubt == 0:
        robust.doubt_since, robust.rival.range_m = robust.heard, 0.0
    elif (
        against
        and robust.doubt >= 2 * _SUSPICION
        and robust.heard - robust.doubt_since >= _span_of_a_move(estimate)
    ):
        counters.robust_restarts += _has_moved(work, looks, row, robust, newest)
    estimate.rejected = max(robust.heard - robust.since - estimate.used, 0)


@kernel(inline=True)
def _span_of_a_move(estimate: Record) -> float:
    """For how many bearings a fix must be contradicted: a burst of multipath ends sooner."""
    return float(min(max(0.6 * estimate.used, _MOVED_SPAN[0]), _MOVED_SPAN[1]))


@kernel(reorder=True)
def _bearings_trusted(work: Workspace, looks: Looks, row: int) -> float:
    bearings = 0.0
    for i in range(looks.rays.count[row]):
        bearings += looks.bearings[row, i] * (work.trust[i] >= 0.5)
    return bearings


@kernel
def _leans(
    work: Workspace,
    looks: Looks,
    row: int,
    newest: int,
    bearing: Record,
    receiver: Record,
    estimate: Record,
    most_lean: float,
) -> bool:
    """Whether a moving receiver's azimuths keep to one side of the fix, as after a move within the gate.

    A parked receiver's are compared with their own look instead, which is loosened when they leave it.
    """
    rays, parked = looks.rays, looks.bearings[row, newest] > 1
    if parked:
        miss = turn(bearing.sin_az, bearing.cos_az, rays.sin_az[row, newest], rays.cos_az[row, newest])[0]
    elif estimate.status == FIXED and not estimate.newest_rejected:
        miss = work.azimuth_miss[newest]
    else:
        return False
    receiver.lean += (miss * math.sqrt(bearing.precision / estimate.scale2) - receiver.lean) / _LEAN_MEMORY
    leaning = bool(abs(receiver.lean) > most_lean)
    if leaning and parked:
        loosen(looks, row, newest)
        receiver.lean = 0.0
    return leaning and not parked


@kernel
def _has_moved(work: Workspace, looks: Looks, row: int, robust: Record, newest: int) -> bool:
    """If the looks since the doubt began agree on a far better fix, it takes over, and the others go."""
    rays, rival, count = looks.rays, robust.rival, looks.rays.count[row]
    all_votes, votes = looks.loss, 0.0
    for i in range(count):
        all_votes[i] = rays.votes[row, i]
        rays.votes[row, i] *= looks.heard_at[row, i] >= robust.doubt_since
        votes += rays.votes[row, i]
    rival.rejected = 0
    if rival.range_m == 0:
        rival.scale2 = robust.estimate.scale2
    fit(work, rays, row, rival, newest, robust.heard)
    rival.used, against_rival = _bearings_trusted(work, looks, row), discord(work, rays, row, rival.scale2)
    measure(work, rays, row, vector(robust.estimate.point_m))
    better = discord(work, rays, row, rival.scale2) > against_rival + votes * rival.scale2
    if better and rival.status == FIXED and not rival.newest_rejected:
        robust.estimate, robust.since, robust.doubt = rival, robust.doubt_since, 0.0
        sweep(looks, row)
        for i in range(rays.count[row]):
            if looks.bearings[row, i] > robust.heard - robust.since:  # its mean is mostly from before
                loosen(looks, row, i)
        return True
    for i in range(count):
        rays.votes[row, i] = all_votes[i]
    return False
