"""The likeliest object for each point of one track, by the Viterbi algorithm.

A state is "on no object", or an object and a regime. Each state carries a Kalman filter of the track's
slow offset from its object, so it is the change in the offset, a velocity error, that a point pays for.
Costs are negative log-likelihoods, in units of the local noise.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil.analysis.scoring.errors import Noise
from hil.analysis.scoring.paths import NO_OBJECT, Floats, Indices, Mask
from hil.core.jit import kernel

TAIL_DEGREES = 8.0  # of the Student's t that lets one wild point pass
SWITCH_COST = 8.0  # about one point in 3,000 is the first on another object
DUAL_COST = 2.5  # about one track in twelve is on an object that has another
FALSE_COST = 6.0  # that a track is on nothing, and yet just where it is
FALSE_MARGIN = 3.0  # what each point on nothing costs beyond one on its object: about 3 σ
CAPTURE_COST = 6.0  # beyond a switch, for a false track to take up an object


class Regimes(NamedTuple):
    """The ways in which a track can follow its object, one to an element."""

    white: Floats
    slow: Floats
    memory: Floats
    entry_cost: Floats
    change_cost: Floats  # to come from another regime on the same object
    point_cost: Floats
    false_point_cost: float
    false_entry_cost: float

    @classmethod
    def of(cls, noise: Noise) -> "Regimes":
        """As most tracks do; displaced, as a dual or a multipath echo is; and roughly, as in a hard turn."""
        return cls(
            white=noise.white * np.array([1.0, 1.0, 5.0]),
            slow=np.array([noise.slow, 16 * noise.total, 5 * noise.slow + 2 * noise.total]),
            memory=np.array(
                [noise.memory, 1 - 0.001 / noise.total - (1 - noise.white) / 32 / noise.total, 0.9]
            ),
            entry_cost=np.array([0.0, 3.0, 3.0]),
            change_cost=np.array([3.0, SWITCH_COST, 2.0]),
            point_cost=np.array([0.0, 0.05, 0.0]),
            false_point_cost=1.2 + FALSE_MARGIN,
            false_entry_cost=FALSE_COST + math.log(noise.total),
        )


class Evidence(NamedTuple):
    """Each of a track's points (rows) against each candidate object (columns)."""

    error: Floats  # (points, candidates, 2), whitened; NaN where the object does not exist
    doubt: Floats  # how far off the truth itself may be, in the same units
    height_cost: Floats
    taken: Mask  # another track is on the object
    resumes: Mask  # (points,): after so long a silence that the track number may have been reused


class _Trellis(NamedTuple):
    came_from: NDArray[np.int32]  # (points, states); the last state is "on no object"
    cost: Floats  # (2, states): of the best path into each state, at the last point and at this one
    offset: Floats  # (states, 2)
    variance: Floats


def likeliest_candidates(evidence: Evidence, regimes: Regimes) -> Indices:
    """For each point, a column of `evidence` or `NO_OBJECT`."""
    points, candidates = evidence.taken.shape
    states = candidates * len(regimes.white) + 1
    trellis = _Trellis(
        np.zeros((points, states), np.int32), np.zeros((2, states)), np.zeros((states, 2)), np.zeros(states)
    )
    path = np.zeros(points, np.intp)
    _decode(evidence, regimes, trellis, path)
    return np.where(path == states - 1, NO_OBJECT, path // len(regimes.white))


@kernel
def _decode(evidence: Evidence, regimes: Regimes, trellis: _Trellis, path: Indices) -> None:
    points, candidates = evidence.taken.shape
    false = len(trellis.variance) - 1
    for point in range(points):
        before, now = trellis.cost[point % 2], trellis.cost[1 - point % 2]
        afresh = point == 0 or evidence.resumes[point]
        source = _cheapest(before, 0, false)
        if before[false] + (0.0 if afresh else CAPTURE_COST) < before[source]:
            source = false
        arrival = before[source]
        if not afresh:
            arrival += SWITCH_COST + CAPTURE_COST * (source == false)
        elif point > 0:
            arrival += SWITCH_COST / 4
        for candidate in range(candidates):
            _advance(evidence, regimes, trellis, point, candidate, source, arrival)
        source = _cheapest(before, 0, false)
        arrival = before[source] + regimes.false_entry_cost + (0.0 if afresh else SWITCH_COST / 2)
        stays = point > 0 and before[false] <= arrival
        now[false] = (before[false] if stays else arrival) + regimes.false_point_cost
        trellis.came_from[point, false] = false if stays else source
    state = _cheapest(trellis.cost[points % 2], 0, false + 1)
    for point in range(points - 1, -1, -1):
        path[point] = state
        state = trellis.came_from[point, state]


@kernel(inline=True)
def _advance(
    evidence: Evidence,
    regimes: Regimes,
    trellis: _Trellis,
    point: int,
    candidate: int,
    source: int,
    arrival: float,
) -> None:
    """Extend the best paths into one object's states: by staying, changing regime, or leaving `source`."""
    before, now = trellis.cost[point % 2], trellis.cost[1 - point % 2]
    first = candidate * len(regimes.white)
    east, north = evidence.error[point, candidate, 0], evidence.error[point, candidate, 1]
    taken = evidence.taken[point, candidate]
    newly_taken = DUAL_COST * (taken and not evidence.taken[max(point - 1, 0), candidate])
    doubt = evidence.doubt[point, candidate]
    within_doubt = east * east + north * north < doubt * doubt
    doubt_cost = 2.0 + math.log(1 + doubt * doubt / 4) if within_doubt else math.inf
    sibling = _cheapest(before, first, first + len(regimes.white))

    for regime in range(len(regimes.white)):
        state = first + regime
        if math.isnan(east):
            now[state] = math.inf
            continue
        white, slow, memory = regimes.white[regime], regimes.slow[regime], regimes.memory[regime]
        came_from, cost = source, arrival + DUAL_COST * taken
        if point > 0 and before[sibling] + regimes.change_cost[regime] + newly_taken < cost:
            came_from, cost = sibling, before[sibling] + regimes.change_cost[regime] + newly_taken
        # Doubt lets a track keep its object, but never wins it one from "no object".
        fit = _surprise(east, north, white + slow)
        excuse = min(doubt_cost, regimes.false_entry_cost + regimes.false_point_cost + 1)
        cost += regimes.entry_cost[regime] + min(fit, excuse)
        offset_east, offset_north, variance = 0.0, 0.0, slow
        if point > 0:
            kept_east, kept_north = memory * trellis.offset[state, 0], memory * trellis.offset[state, 1]
            kept_variance = slow + memory * memory * (trellis.variance[state] - slow)
            kept_fit = _surprise(east - kept_east, north - kept_north, white + kept_variance)
            kept_excuse = min(doubt_cost, regimes.false_point_cost + 0.02)
            kept_cost = before[state] + newly_taken + min(kept_fit, kept_excuse)
            if kept_cost <= cost:
                came_from, cost, fit, excuse = state, kept_cost, kept_fit, kept_excuse
                offset_east, offset_north, variance = kept_east, kept_north, kept_variance
        gain = variance / (variance + white) if fit < min(excuse, 3 * regimes.false_point_cost) else 0.0
        trellis.offset[state, 0] = offset_east + gain * (east - offset_east)
        trellis.offset[state, 1] = offset_north + gain * (north - offset_north)
        trellis.variance[state] = (1 - gain) * variance
        trellis.came_from[point, state] = came_from
        now[state] = cost + regimes.point_cost[regime] + evidence.height_cost[point, candidate]


@kernel(inline=True)
def _surprise(east: float, north: float, variance: float) -> float:
    squared = (east * east + north * north) / variance
    return math.log(variance) + (TAIL_DEGREES / 2 + 1) * math.log(1 + squared / TAIL_DEGREES)


@kernel(inline=True)
def _cheapest(cost: Floats, first: int, end: int) -> int:
    best = first
    for state in range(first + 1, end):
        if cost[state] < cost[best]:
            best = state
    return best
