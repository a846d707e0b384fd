"""The receivers that hear an emitter, and whether each is on the move."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record
from hil.geolocation.algebra import dot, plus, store, vector
from hil.geolocation.likelihood import GATE
from hil.geolocation.places import Arrival
from hil.geolocation.solvers import SOLVERS

RECEIVER = np.dtype(
    [
        ("sensor", "i8"),
        ("heard", "i8"),  # its bearings on this emitter
        ("heard_at", "i8"),  # the emitter's count at the last of them; 0 in a free slot
        ("time_s", "f8"),
        ("position_m", "f8", 3),
        ("sin_az", "f4"),
        ("cos_az", "f4"),
        # Running means over its idle steps, those that left the azimuth as it was.
        ("idle_steps", "f4"),
        ("idle_share", "f4"),
        ("drift_m", "f4", 2),
        ("stride_m2", "f4"),
        ("lean", "f4"),  # see robust.py
        ("spot_m", "f8", 3),  # where its present stay began
        ("stay", "i8"),
        ("novelty", "f4"),
        ("has_moved", "?"),
        ("region_due_at", "i8", 2),  # by method
        ("solvers", SOLVERS),  # on its bearings alone
    ],
    align=True,
)

_STEP_MEMORY = 8
_IDLE_TURN2 = math.radians(20) ** 2  # at most, however large sigma is
_MIN_IDLE_SHARE = 0.3
_AIMLESS = 0.15  # drift over stride, squared: 1 on a straight course, near 0 for a parked GPS
_STILL_M = 1e-9
SAME_PLACE = 2e-4  # of the range


@kernel
def slot_of(receivers: Array, sensor: int) -> int:
    """The sensor's slot, or else a free one, or else that of the receiver least recently heard."""
    oldest = 0
    for slot in range(len(receivers)):
        if receivers[slot].sensor == sensor and receivers[slot].heard_at > 0:
            return slot
        if receivers[slot].heard_at < receivers[oldest].heard_at:
            oldest = slot
    return oldest


@kernel
def follow(receiver: Record, bearing: Record, scale2: float) -> float:
    """Note the step to a new bearing's position. Gives the squared turn of the azimuth."""
    position_m = bearing.east_m, bearing.north_m, bearing.up_m
    step_m = plus(position_m, -1.0, vector(receiver.position_m))
    turn2 = (bearing.sin_az - receiver.sin_az) ** 2 + (bearing.cos_az - receiver.cos_az) ** 2
    store(receiver.position_m, position_m)
    receiver.sin_az, receiver.cos_az = bearing.sin_az, bearing.cos_az
    if receiver.heard == 1:
        receiver.idle_steps = receiver.stride_m2 = receiver.lean = 0.0
        store(receiver.drift_m, (0.0, 0.0))
        receiver.idle_share, receiver.has_moved = 0.5, False
        return 0.0
    idle = turn2 < min(2 * GATE * scale2 / bearing.precision, _IDLE_TURN2)
    receiver.idle_share += (idle - receiver.idle_share) / (4 * _STEP_MEMORY)
    if idle:
        receiver.idle_steps = min(receiver.idle_steps + 1, _STEP_MEMORY)
        for axis in range(2):
            receiver.drift_m[axis] += (step_m[axis] - receiver.drift_m[axis]) / receiver.idle_steps
        receiver.stride_m2 += (step_m[0] ** 2 + step_m[1] ** 2 - receiver.stride_m2) / receiver.idle_steps
    receiver.has_moved |= dot(step_m, step_m) > _STILL_M**2
    return float(turn2)


@kernel
def jitter_of(receiver: Record) -> float:
    """How far the position of a parked receiver strays; 0 for one on the move."""
    aimless = receiver.drift_m[0] ** 2 + receiver.drift_m[1] ** 2 <= _AIMLESS * receiver.stride_m2
    if not (aimless and receiver.idle_steps >= 3 and receiver.idle_share >= _MIN_IDLE_SHARE):
        return 0.0
    return 2 * math.sqrt(receiver.stride_m2)


@kernel
def settle(arrival: Arrival, receiver: Record, radius_m: float, place_length_m: float) -> None:
    """Say whether the receiver has left the spot where it was, and for how much of a new place."""
    arrival.radius_m = max(radius_m, _STILL_M)
    position_m = vector(receiver.position_m)
    away_m = plus(position_m, -1.0, vector(receiver.spot_m))
    distance_m = math.sqrt(dot(away_m, away_m)) if receiver.heard > 1 else math.inf
    if distance_m > arrival.radius_m:
        store(receiver.spot_m, position_m)
        receiver.stay, receiver.novelty = 0, min(distance_m / place_length_m, 1.0)
    receiver.stay += 1
    arrival.stay, arrival.novelty = receiver.stay, receiver.novelty
