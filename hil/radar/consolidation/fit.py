"""Where a group of hits puts its target at a given time: a straight line, fitted to the hits near that time.

A hit counts by its radar's errors in range and azimuth, and by how far a manoeuvre could have taken the
target from the line between the hit's time and the time asked for.
"""

import math

import numpy as np

from hil.core.config.radar import Radar
from hil.core.jit import kernel
from hil.core.state import Array, Record, State, table

_UNKNOWNS = 4  # east, north, and their speeds
_USUAL_SHARE_OF_MANOEUVRE = 0.25  # the fit suits a usual manoeuvre; its covariance allows for a hard one
_LAG_S = 3.0  # by which a line through the last few hits trails a turn


class Fit(State):
    sigma_range_m: float
    sigma_azimuth_rad: float
    sigma_position_m: float
    max_speed_mps: float
    manoeuvre_mps2: float
    equations: Array  # the normal matrix, the right-hand side, and two columns that become the covariance

    east_m: float
    north_m: float
    v_east_mps: float
    v_north_mps: float
    height_m: float
    cov_ee_m2: float
    cov_en_m2: float
    cov_nn_m2: float
    gap_s: float  # to the nearest hit

    def __init__(self, radar: Radar) -> None:
        super().__init__(
            equations=table((_UNKNOWNS, _UNKNOWNS + 3), np.float64),
            sigma_range_m=radar.sigma_range_m,
            sigma_azimuth_rad=math.radians(radar.sigma_azimuth_deg),
            sigma_position_m=radar.sigma_position_m,
            max_speed_mps=radar.max_speed_mps,
            manoeuvre_mps2=radar.hardest_manoeuvre_mps2(),
        )


@kernel
def neighbours(hits: Array, time_s: float) -> tuple[int, int]:
    """The hits either side of a time; beyond the first or last, that one twice."""
    low, high = 0, len(hits)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if hits[middle].time_s <= time_s else (low, middle)
    return max(low - 1, 0), min(low, len(hits) - 1)


@kernel
def gap_s(hits: Array, time_s: float) -> float:
    before, after = neighbours(hits, time_s)
    return float(min(abs(time_s - hits[before].time_s), abs(hits[after].time_s - time_s)))


@kernel
def covariance(fit: Fit, hit: Record, extra_m: float) -> tuple[float, float, float]:
    """Of a hit's position, as east-east, east-north and north-north."""
    round_m2 = fit.sigma_position_m**2 + extra_m**2
    along_m2 = fit.sigma_range_m**2 + round_m2
    across_m2 = (hit.range_m * fit.sigma_azimuth_rad) ** 2 + round_m2 + 1e-6
    east, north = np.float64(hit.ahead_east), np.float64(hit.ahead_north)
    return (
        along_m2 * east**2 + across_m2 * north**2,
        (along_m2 - across_m2) * east * north,
        along_m2 * north**2 + across_m2 * east**2,
    )


@kernel
def fit_at(fit: Fit, hits: Array, time_s: float) -> None:
    """`hits` are in order of time."""
    early, late = neighbours(hits, time_s)
    before, after = hits[early], hits[late]
    share = (time_s - before.time_s) / max(after.time_s - before.time_s, 1e-9)
    fit.height_m = before.height_m + share * (after.height_m - before.height_m)
    fit.gap_s = gap_s(hits, time_s)

    equations = fit.equations
    equations.fill(0.0)
    equations[2, 2] = equations[3, 3] = (2 / fit.max_speed_mps) ** 2  # so that a single hit will do
    equations[0, _UNKNOWNS + 1] = equations[1, _UNKNOWNS + 2] = 1.0
    for index in range(len(hits)):
        _add(fit, hits[index], hits[index].time_s - time_s)
    _eliminate(equations)

    fit.east_m, fit.north_m = equations[0, _UNKNOWNS], equations[1, _UNKNOWNS]
    fit.v_east_mps, fit.v_north_mps = equations[2, _UNKNOWNS], equations[3, _UNKNOWNS]
    unseen_m2 = _drift_m(fit, fit.gap_s + _LAG_S) ** 2
    fit.cov_ee_m2, fit.cov_en_m2 = equations[0, _UNKNOWNS + 1] + unseen_m2, equations[1, _UNKNOWNS + 1]
    fit.cov_nn_m2 = equations[1, _UNKNOWNS + 2] + unseen_m2


@kernel(inline=True)
def _drift_m(fit: Fit, span_s: float) -> float:
    return 0.5 * fit.manoeuvre_mps2 * span_s**2


@kernel
def _add(fit: Fit, hit: Record, offset_s: float) -> None:
    ee, en, nn = covariance(fit, hit, _USUAL_SHARE_OF_MANOEUVRE * _drift_m(fit, abs(offset_s) - fit.gap_s))
    scale = 1 / (ee * nn - en**2)
    weights = (nn * scale, -en * scale), (-en * scale, ee * scale)
    for row in range(_UNKNOWNS):
        to_east, to_north = weights[row % 2]
        lever = offset_s if row >= 2 else 1.0
        fit.equations[row, 0] += lever * to_east
        fit.equations[row, 1] += lever * to_north
        fit.equations[row, 2] += lever * to_east * offset_s
        fit.equations[row, 3] += lever * to_north * offset_s
        fit.equations[row, _UNKNOWNS] += lever * (to_east * hit.east_m + to_north * hit.north_m)


@kernel
def _eliminate(equations: Array) -> None:
    """Gauss-Jordan; the matrix is positive definite, so it needs no pivoting."""
    for pivot in range(_UNKNOWNS):
        scale = 1 / equations[pivot, pivot]
        for column in range(equations.shape[1]):
            equations[pivot, column] *= scale
        for row in range(_UNKNOWNS):
            factor = equations[row, pivot] if row != pivot else 0.0
            for column in range(equations.shape[1]):
                equations[row, column] -= factor * equations[pivot, column]
