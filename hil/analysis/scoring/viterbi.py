"""The likeliest object for each point of one track, by the Viterbi algorithm.

A state is "on no object", or an object and a regime. Each state carries a Kalman filter of the track's
slow offset from its object, so it is the change in the offset, a velocity error, that a point pays for.
Costs are negative log-likelihoods, in units of the local noise.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil.analysis.scoring.habits import ALONE, FALSE_POINT_COST, IN_TURN, TAKEN, USUAL, Model
from hil.analysis.scoring.paths import NO_OBJECT, Floats, Indices, Mask
from hil.core.jit import kernel

TAIL_DEGREES = 8.0  # of the Student's t that lets one wild point pass
WILD_COST = 3 * FALSE_POINT_COST  # a point that costs more does not move the filter
LOSS_COST = 4.0  # for a track to leave its object for none
CAPTURE_COST = 6.0  # beyond a switch, for a false track to take up an object
RESUME_COST = 2.0  # in place of a switch, after a long silence
DOUBT_COST = 4.0  # for an object to have left the straight line between its reports


class Evidence(NamedTuple):
    """Each of a track's points (rows) against each candidate object (columns)."""

    error: Floats  # (points, candidates, 2), whitened; NaN where the object does not exist
    doubt: Floats  # how far off the truth itself may be, in the same units
    extra_cost: Floats
    company: Indices  # `ALONE`, `IN_TURN` or `TAKEN`
    resumes: Mask  # (points,): after so long a silence that the track number may have been reused


class _Trellis(NamedTuple):
    came_from: NDArray[np.int32]  # (points, states); the last state is "on no object"
    cost: Floats  # (2, states): of the best path into each state, at the last point and at this one
    dual: NDArray[np.uint8]  # (2, states): that path has paid for sharing its object
    offset: Floats  # (states, 2)
    variance: Floats


def likeliest_path(evidence: Evidence, model: Model) -> tuple[Indices, Indices]:
    """For each point, a column of `evidence` or `NO_OBJECT`, and a regime."""
    points, candidates = evidence.company.shape
    states = candidates * len(model.white) + 1
    trellis = _Trellis(
        came_from=np.zeros((points, states), np.int32),
        cost=np.full((2, states), np.inf),
        dual=np.zeros((2, states), np.uint8),
        offset=np.zeros((states, 2)),
        variance=np.zeros(states),
    )
    path = np.zeros(points, np.intp)
    _decode(evidence, model, trellis, path)
    column, regime = np.divmod(path, len(model.white))
    return np.where(column == candidates, NO_OBJECT, column), regime


@kernel
def _decode(evidence: Evidence, model: Model, trellis: _Trellis, path: Indices) -> None:
    points, candidates = evidence.company.shape
    false = len(trellis.variance) - 1
    for point in range(points):
        before, now = trellis.cost[point % 2], trellis.cost[1 - point % 2]
        leader = _cheapest(before, false)
        if point == 0:
            switch, capture, loss = 0.0, math.inf, 0.0
        elif evidence.resumes[point]:
            switch, capture, loss = before[leader] + RESUME_COST, before[false] + RESUME_COST, before[leader]
        else:
            switch = before[leader] + model.switch_cost
            capture = before[false] + model.switch_cost + CAPTURE_COST
            loss = before[leader] + LOSS_COST
        source = leader if switch <= capture else false
        for candidate in range(candidates):
            _advance(evidence, model, trellis, point, candidate, source, min(switch, capture))
        loss += model.false_entry_cost
        trellis.came_from[point, false] = false if before[false] <= loss else leader
        now[false] = min(before[false], loss) + FALSE_POINT_COST
    state = _cheapest(trellis.cost[points % 2], false + 1)
    for point in range(points - 1, -1, -1):
        path[point] = state
        state = trellis.came_from[point, state]


@kernel(inline=True)
def _advance(
    evidence: Evidence,
    model: Model,
    trellis: _Trellis,
    point: int,
    candidate: int,
    source: int,
    arrival: float,
) -> None:
    """Extend the best paths into one object's states: by leaving `source`, changing regime, or staying."""
    last, this, regimes = point % 2, 1 - point % 2, len(model.white)
    first = candidate * regimes
    east, north = evidence.error[point, candidate, 0], evidence.error[point, candidate, 1]
    if math.isnan(east):
        for state in range(first, first + regimes):
            trellis.cost[this, state] = math.inf
        return
    company = evidence.company[point, candidate]
    taken = int(company == TAKEN)
    primary_cost = min(model.entry_cost[USUAL, ALONE], model.entry_cost[USUAL, IN_TURN])
    dual_cost = taken * max(model.entry_cost[USUAL, TAKEN] - primary_cost, 0.0)
    doubt2 = evidence.doubt[point, candidate] ** 2
    excused = DOUBT_COST + math.log(1 + doubt2) if east * east + north * north < doubt2 else math.inf
    # Truth in doubt lets a track keep its object for as long as it lasts, at about the cost of having none.
    kept_excused = min(excused, FALSE_POINT_COST + 0.02) if excused < math.inf else math.inf

    for regime in range(regimes):
        state = first + regime
        white, slow, memory = model.white[regime], model.slow[regime], model.memory[regime]
        fresh_fit = min(_surprise(east, north, white + slow), excused)
        kept_east, kept_north = memory * trellis.offset[state, 0], memory * trellis.offset[state, 1]
        kept_variance = slow + memory * memory * (trellis.variance[state] - slow)
        kept_fit = min(_surprise(east - kept_east, north - kept_north, white + kept_variance), kept_excused)

        came_from, dual, cost = source, taken, arrival + model.entry_cost[regime, company] + fresh_fit
        stays = False
        for sibling in range(first, first + regimes):
            paid = int(trellis.dual[last, sibling])
            onward = trellis.cost[last, sibling] + model.step_cost[sibling - first, regime]
            onward += dual_cost * (1 - paid) + (kept_fit if sibling == state else fresh_fit)
            if onward < cost:
                came_from, dual, cost, stays = sibling, max(paid, taken), onward, sibling == state
        if not stays:
            kept_east, kept_north, kept_variance = 0.0, 0.0, slow
        believed = kept_fit < min(kept_excused, WILD_COST) if stays else fresh_fit < excused
        gain = kept_variance / (kept_variance + white) if believed else 0.0
        trellis.offset[state, 0] = kept_east + gain * (east - kept_east)
        trellis.offset[state, 1] = kept_north + gain * (north - kept_north)
        trellis.variance[state] = (1 - gain) * kept_variance
        trellis.came_from[point, state], trellis.dual[this, state] = came_from, dual
        trellis.cost[this, state] = cost + evidence.extra_cost[point, candidate]


@kernel(inline=True)
def _surprise(east: float, north: float, variance: float) -> float:
    squared = (east * east + north * north) / variance
    return math.log(variance) + (TAIL_DEGREES / 2 + 1) * math.log(1 + squared / TAIL_DEGREES)


@kernel(inline=True)
def _cheapest(cost: Floats, end: int) -> int:
    best = 0
    for state in range(1, end):
        if cost[state] < cost[best]:
            best = state
    return best
