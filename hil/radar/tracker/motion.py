"""Interacting multiple models (Blom and Bar-Shalom): steady, turning at a learnt rate, and manoeuvring.

A track has one filter a mode. Each holds east, north, their velocities, and the anticlockwise turn rate.
"""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record, State, table

STEADY, TURNING, MANOEUVRING = range(3)
MODES = 3
EAST, NORTH, V_EAST, V_NORTH, TURN = range(5)
SIZE = 5

# Covariances are worked in double precision and kept in single, which halves the largest table.
FILTER = np.dtype([("mean", "f8", SIZE), ("cov", "f4", (SIZE, SIZE)), ("probability", "f4")])

Covariance = tuple[float, float, float]  # ee, en, nn

# By mode. The acceleration noise is in units of the manoeuvre squared, over a second.
_SHARE_OF_TIME = (0.83, 0.13, 0.04)
_NOISE = (0.002, 0.1, 2.8)
_FIRST_SPEED_SHARE = (0.27, 0.57, 0.57)  # a new track's velocity sigma, of the top speed: most go slower
_DWELL_S = 60.0  # the mode is drawn afresh this often, on average
_TURN_MEMORY_S = 30.0
_AGILE_SPEED_SHARE, _LEAST_AGILITY = 0.3, 0.1
_SPEED_TOLERANCE = 1.1


class Motion(State):
    noise_m2ps3: Array  # by mode: the spectral density of white acceleration
    max_speed_mps: float
    turn_sigma_radps: float
    means: Array  # this and the rest: scratch
    covs: Array
    probabilities: Array
    jacobian: Array
    product: Array

    def __init__(self) -> None:
        super().__init__(
            noise_m2ps3=table(MODES, np.float64),
            means=table((MODES, SIZE), np.float64),
            covs=table((MODES, SIZE, SIZE), np.float64),
            probabilities=table(MODES, np.float64),
            jacobian=table((SIZE, SIZE), np.float64),
            product=table((SIZE, SIZE), np.float64),
        )

    def retune(self, max_speed_mps: float, manoeuvre_mps2: float) -> None:
        self.noise_m2ps3[:] = manoeuvre_mps2**2 * np.array(_NOISE)
        self.assign(max_speed_mps=max_speed_mps, turn_sigma_radps=1.5 * manoeuvre_mps2 / max_speed_mps)


@kernel
def start(
    motion: Motion,
    filters: Array,
    mean: tuple[float, float, float, float],
    position_cov: Covariance,
    velocity_variance: float,
) -> None:
    """`mean` is position and velocity. The variance of a velocity that is unknown is infinite."""
    for mode in range(MODES):
        own = filters[mode]
        for row in range(SIZE):
            own.mean[row] = mean[row] if row < TURN else 0.0
            for column in range(SIZE):
                own.cov[row, column] = 0.0
        own.cov[EAST, EAST], own.cov[NORTH, NORTH] = position_cov[0], position_cov[2]
        own.cov[EAST, NORTH] = own.cov[NORTH, EAST] = position_cov[1]
        own.cov[V_EAST, V_EAST] = own.cov[V_NORTH, V_NORTH] = min(
            velocity_variance, (_FIRST_SPEED_SHARE[mode] * motion.max_speed_mps) ** 2
        )
        own.cov[TURN, TURN] = motion.turn_sigma_radps**2
        own.probability = _SHARE_OF_TIME[mode]


@kernel
def predict(motion: Motion, filters: Array, step_s: float) -> None:
    """Mix the modes, and move each on."""
    agility = _agility(motion, filters)
    _mix(motion, filters, math.exp(-step_s / _DWELL_S))
    for mode in range(MODES):
        mean, cov = motion.means[mode], motion.covs[mode]
        _limit_speed(mean, _SPEED_TOLERANCE * motion.max_speed_mps)
        if mode == TURNING:
            _turn(motion, mean, cov, step_s)
        else:
            _go_straight(motion, mean, cov, step_s)
        noise = motion.noise_m2ps3[mode] * (1.0 if mode == STEADY else agility)
        for axis in (EAST, NORTH):
            cov[axis, axis] += noise * step_s**3 / 3
            cov[axis, axis + 2] += noise * step_s**2 / 2
            cov[axis + 2, axis + 2] += noise * step_s
        own = filters[mode]
        own.probability = motion.probabilities[mode]
        for row in range(SIZE):
            own.mean[row] = mean[row]
            for column in range(row, SIZE):
                own.cov[row, column] = own.cov[column, row] = cov[row, column]


@kernel(inline=True)
def _limit_speed(mean: Array, limit_mps: float) -> None:
    excess = math.sqrt(mean[V_EAST] ** 2 + mean[V_NORTH] ** 2) / limit_mps
    if excess > 1:
        mean[V_EAST], mean[V_NORTH] = mean[V_EAST] / excess, mean[V_NORTH] / excess


@kernel
def _agility(motion: Motion, filters: Array) -> float:
    """The share of the manoeuvring noise that is within reach: what moves slowly cannot swerve hard."""
    speed2 = mean_of(filters, V_EAST) ** 2 + mean_of(filters, V_NORTH) ** 2
    return min(_LEAST_AGILITY + speed2 / (_AGILE_SPEED_SHARE * motion.max_speed_mps) ** 2, 1.0)


@kernel
def _mix(motion: Motion, filters: Array, stay: float) -> None:
    """Each mode starts from a blend: of itself if the target stayed in it, and of all modes if not."""
    for mode in range(MODES):
        motion.probabilities[mode] = stay * filters[mode].probability + (1 - stay) * _SHARE_OF_TIME[mode]
    for row in range(SIZE):
        overall = mean_of(filters, row)
        for column in range(row + 1):
            overall_cov, column_mean = cov_of(filters, row, column), mean_of(filters, column)
            for mode in range(MODES):
                own = filters[mode]
                kept = stay * own.probability / motion.probabilities[mode]
                apart = (own.mean[row] - overall) * (own.mean[column] - column_mean)
                blend = kept * own.cov[row, column] + (1 - kept) * (overall_cov + kept * apart)
                motion.covs[mode, row, column] = motion.covs[mode, column, row] = blend
                motion.means[mode, row] = overall + kept * (own.mean[row] - overall)


@kernel(inline=True)
def mean_of(filters: Array, row: int) -> float:
    """An element of the mean over all modes."""
    total: float = filters[STEADY].mean[row]
    for mode in range(1, MODES):  # as differences, since the probabilities sum to 1 in single precision only
        total += filters[mode].probability * (filters[mode].mean[row] - filters[STEADY].mean[row])
    return total


@kernel(inline=True)
def cov_of(filters: Array, row: int, column: int) -> float:
    """An element of the covariance over all modes."""
    row_mean, column_mean, total = mean_of(filters, row), mean_of(filters, column), 0.0
    for mode in range(MODES):
        own = filters[mode]
        apart = (own.mean[row] - row_mean) * (own.mean[column] - column_mean)
        total += own.probability * (own.cov[row, column] + apart)
    return total


@kernel
def position_area_m2(filters: Array) -> float:
    """One over the peak density of the position."""
    ee, en, nn = cov_of(filters, EAST, EAST), cov_of(filters, EAST, NORTH), cov_of(filters, NORTH, NORTH)
    return math.tau * math.sqrt(max(ee * nn - en**2, 0.0))


@kernel
def position_cov_after(motion: Motion, filters: Array, step_s: float) -> Covariance:
    """Of a straight extrapolation, which leaves the filters as they are."""
    noise_m2 = 0.0
    for mode in range(MODES):
        noise_m2 += filters[mode].probability * motion.noise_m2ps3[mode] * abs(step_s) ** 3 / 3
    ee, nn = _extrapolated(filters, EAST, EAST, step_s), _extrapolated(filters, NORTH, NORTH, step_s)
    return ee + noise_m2, _extrapolated(filters, EAST, NORTH, step_s), nn + noise_m2


@kernel
def _extrapolated(filters: Array, row: int, column: int, step_s: float) -> float:
    cross = cov_of(filters, row, column + 2) + cov_of(filters, row + 2, column)
    return cov_of(filters, row, column) + step_s * (cross + step_s * cov_of(filters, row + 2, column + 2))


@kernel
def _go_straight(motion: Motion, mean: Array, cov: Array, step_s: float) -> None:
    """The turn rate is that of a turn yet to begin."""
    for axis in (EAST, NORTH):
        mean[axis] += step_s * mean[axis + 2]
        for other in range(TURN):
            cov[axis, other] += step_s * cov[axis + 2, other]
        for other in range(TURN):
            cov[other, axis] += step_s * cov[other, axis + 2]
    for other in range(TURN):
        cov[other, TURN] = 0.0
    mean[TURN], cov[TURN, TURN] = 0.0, motion.turn_sigma_radps**2


@kernel
def _turn(motion: Motion, mean: Array, cov: Array, step_s: float) -> None:
    """A coordinated turn, linearised. With velocity as a complex number, turning is a multiplication."""
    rate = mean[TURN] if abs(mean[TURN]) > 1e-6 else 1e-6
    velocity = complex(mean[V_EAST], mean[V_NORTH])
    rotation = complex(math.cos(rate * step_s), math.sin(rate * step_s))
    travel = (rotation - 1) * (-1j / rate)
    fading = math.exp(-step_s / _TURN_MEMORY_S)
    jacobian = motion.jacobian
    jacobian[EAST, EAST] = jacobian[NORTH, NORTH] = 1.0
    jacobian[TURN, TURN] = fading
    _set_rows(jacobian, EAST, travel, velocity * (step_s * rotation - travel) * (1 / rate))
    _set_rows(jacobian, V_EAST, rotation, velocity * rotation * (1j * step_s))
    moved, turned = velocity * travel, velocity * rotation
    mean[EAST], mean[NORTH] = mean[EAST] + moved.real, mean[NORTH] + moved.imag
    mean[V_EAST], mean[V_NORTH], mean[TURN] = turned.real, turned.imag, fading * mean[TURN]
    _multiply_transposed(jacobian, cov, motion.product)
    _multiply_transposed(jacobian, motion.product, cov)
    cov[TURN, TURN] += (1 - fading**2) * motion.turn_sigma_radps**2


@kernel(inline=True)
def _set_rows(jacobian: Array, row: int, by_velocity: complex, by_rate: complex) -> None:
    jacobian[row, V_EAST] = jacobian[row + 1, V_NORTH] = by_velocity.real
    jacobian[row, V_NORTH], jacobian[row + 1, V_EAST] = -by_velocity.imag, by_velocity.imag
    jacobian[row, TURN], jacobian[row + 1, TURN] = by_rate.real, by_rate.imag


@kernel
def _multiply_transposed(left: Array, right: Array, result: Array) -> None:
    """result = left rightᵀ"""
    for row in range(SIZE):
        for column in range(SIZE):
            total = 0.0
            for inner in range(SIZE):
                total += left[row, inner] * right[column, inner]
            result[row, column] = total


@kernel(inline=True)
def _inverse_innovation_cov(own: Record, noise: Covariance) -> tuple[float, float, float, float]:
    """The inverse's ee, en and nn, and its determinant."""
    ee, en, nn = own.cov[0, 0] + noise[0], own.cov[0, 1] + noise[1], own.cov[1, 1] + noise[2]
    scale = 1 / max(ee * nn - en * en, 1e-7 * ee * nn)
    return nn * scale, -en * scale, ee * scale, scale


@kernel
def density(own: Record, noise: Covariance, east_m: float, north_m: float) -> float:
    """The probability of a mode, times the density a square metre of a plot here under it."""
    ee, en, nn, determinant = _inverse_innovation_cov(own, noise)
    east_m, north_m = east_m - own.mean[EAST], north_m - own.mean[NORTH]
    distance2 = ee * east_m**2 + 2 * en * east_m * north_m + nn * north_m**2
    return np.float64(own.probability * math.exp(-0.5 * distance2) * math.sqrt(determinant) / math.tau)


@kernel
def correct(motion: Motion, filters: Array, noise: Covariance, pairs: Array, missed: float) -> None:
    """Probabilistic data association. Each pair's `share` and `missed` sum to 1."""
    for mode in range(MODES):
        own = filters[mode]
        total = missed * own.probability + 1e-30
        seen = east = north = ee = en = nn = 0.0
        for index in range(len(pairs)):
            pair = pairs[index]
            weight = pair.share * density(own, noise, pair.east_m, pair.north_m) / pair.density
            east_m, north_m = pair.east_m - own.mean[EAST], pair.north_m - own.mean[NORTH]
            seen, east, north = seen + weight, east + weight * east_m, north + weight * north_m
            ee, en, nn = ee + weight * east_m**2, en + weight * east_m * north_m, nn + weight * north_m**2
        total += seen
        east, north = east / total, north / total
        scatter = (ee / total - east**2, en / total - east * north, nn / total - north**2)
        _correct_mode(motion, own, noise, seen / total, east, north, scatter)
        own.probability = total


@kernel
def _correct_mode(
    motion: Motion,
    own: Record,
    noise: Covariance,
    seen: float,
    east_m: float,
    north_m: float,
    scatter: Covariance,
) -> None:
    """x += K v and P += K (scatter − seen S) Kᵀ, v being the mean innovation."""
    ee, en, nn, _ = _inverse_innovation_cov(own, noise)
    gain = motion.product
    for row in range(SIZE):
        gain[row, EAST] = own.cov[row, EAST] * ee + own.cov[row, NORTH] * en
        gain[row, NORTH] = own.cov[row, EAST] * en + own.cov[row, NORTH] * nn
        own.mean[row] += gain[row, EAST] * east_m + gain[row, NORTH] * north_m
    ee = scatter[0] - seen * (own.cov[EAST, EAST] + noise[0])
    en = scatter[1] - seen * (own.cov[EAST, NORTH] + noise[1])
    nn = scatter[2] - seen * (own.cov[NORTH, NORTH] + noise[2])
    for row in range(SIZE):
        east, north = (
            gain[row, EAST] * ee + gain[row, NORTH] * en,
            gain[row, EAST] * en + gain[row, NORTH] * nn,
        )
        for column in range(row + 1):
            change = east * gain[column, EAST] + north * gain[column, NORTH]
            own.cov[row, column] = own.cov[column, row] = own.cov[row, column] + change
