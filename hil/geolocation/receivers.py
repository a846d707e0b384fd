"""The receivers that hear an emitter, and whether each is on the move."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record
from hil.geolocation.algebra import ORIGIN, dot, plus, store, vector
from hil.geolocation.solvers import SOLVERS

RECEIVER = np.dtype(
    [
        ("sensor", "i8"),
        ("heard", "i8"),  # its bearings on this emitter
        ("heard_at", "i8"),  # the emitter's count at the last of them; 0 in a free slot
        ("time_s", "f8"),
        ("position_m", "f8", 3),
        ("drift_m", "f8", 3),  # the running mean of its steps
        ("stride_m2", "f8"),  # and of their squares
        ("stay", "f8"),  # bearings from the present place
        ("has_moved", "?"),
        ("region_due_at", "i8", 2),  # by method
        ("solvers", SOLVERS),  # on its bearings alone
    ],
    align=True,
)

_STEP_MEMORY = 8
_AIMLESS = (
    0.1  # drift over stride, squared: 1 on a straight course, and near 0 for the jitter of a parked GPS
)
_SAME_PLACE = 2e-4  # of the range
_WIDEST_PLACE = 0.02  # of the range; steps that subtend more are no jitter, however aimless
_LEAST_NOVELTY = 0.05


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
def follow(receiver: Record, bearing: Record, range_m: float, place_length_m: float) -> tuple[float, float]:
    """Note a step. Gives the radius within which the receiver counts as unmoved, and how new a place this is.

    `range_m` is 0 where it is not known.
    """
    position_m = bearing.east_m, bearing.north_m, bearing.up_m
    step_m = plus(position_m, -1.0, vector(receiver.position_m))
    store(receiver.position_m, position_m)
    radius_m = max(_SAME_PLACE * range_m, _LEAST_NOVELTY * place_length_m, 1e-9)
    if receiver.heard == 1:
        store(receiver.drift_m, ORIGIN)
        receiver.stride_m2, receiver.stay, receiver.has_moved = 0.0, 1.0, False
        return radius_m, 1.0
    share, length_m = 1 / min(receiver.heard - 1, _STEP_MEMORY), math.sqrt(dot(step_m, step_m))
    drift_m = plus(vector(receiver.drift_m), share, plus(step_m, -1.0, vector(receiver.drift_m)))
    store(receiver.drift_m, drift_m)
    jitter_m = 2 * math.sqrt(receiver.stride_m2)
    receiver.stride_m2 += share * (length_m**2 - receiver.stride_m2)
    aimless = receiver.heard > _STEP_MEMORY and dot(drift_m, drift_m) <= _AIMLESS * receiver.stride_m2
    if aimless:
        radius_m = max(radius_m, min(jitter_m, _WIDEST_PLACE * range_m) if range_m > 0 else jitter_m)
    receiver.stay = receiver.stay + 1 if length_m <= radius_m else 1.0
    receiver.has_moved |= length_m > 1e-9
    if length_m >= place_length_m or length_m == 0:
        return radius_m, 1.0
    return radius_m, max(length_m / place_length_m, _LEAST_NOVELTY)
