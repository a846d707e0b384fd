"""An extended Kalman filter on the angles, with an innovation gate, a censored start and restarts."""

import math

import numpy as np

from hil.core.geodesy import Vector
from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.algebra import (
    Symmetric,
    dot,
    eigenvalues,
    plus,
    plus_outer,
    store,
    symmetric,
    times,
    vector,
)
from hil.geolocation.censoring import MIN_TO_CENSOR, angle_deviations, newest_stands_out
from hil.geolocation.consensus import fit
from hil.geolocation.estimate import DISCORDANT, ESTIMATE, FIXED, PARALLEL, forget, has_range
from hil.geolocation.likelihood import gate_of
from hil.geolocation.rays import (
    Rays,
    Workspace,
    azimuth_gradient,
    elevation_gradient,
    offset_to,
    on_surface,
    turn,
)
from hil.geolocation.settings import MISMATCH, NONE, SOFT, Settings

KALMAN = np.dtype(
    [
        ("estimate", ESTIMATE),
        ("since", "i8"),  # the number of the first bearing that a start may use
        ("doubt", "i4"),  # bearings outside the gate, less those inside
        ("steady", "i2"),  # linear fixes in a row, while starting
        ("running", "?"),
    ],
    align=True,
)

FIRST_WINDOW = 20
_STEADY = 6  # a chance fix does not last so long
_RESTART_DOUBT = 10, 40  # the least and the most; between them, half of the bearings used
_LINEAR_RANGE_SIGMAS = 12.0  # with the range known to a twelfth, one linearisation for each bearing will do
_PULL_IN = 2.0**2  # variances; where mismatch censoring leaves an innovation that stands out
_SCALE_MEMORY = 64.0  # bearings


@kernel
def reset_filter(kalman: Record, since: int) -> None:
    forget(kalman.estimate)
    kalman.since, kalman.doubt, kalman.steady, kalman.running = since, 0, 0, False


@kernel
def start_filter(work: Workspace, window: Rays, kalman: Record, heard: int, window_is_full: bool) -> None:
    """Until the filter can run, the estimate is a fit to all its bearings, less those that disagree."""
    estimate, count = kalman.estimate, window.count[0]
    fit(work, window, 0, estimate, 0, heard)
    estimate.used = 0
    if estimate.status == FIXED:
        for i in range(count):
            estimate.used += work.trust[i] >= 0.5
    linear = estimate.status == FIXED and is_linear(estimate, window_is_full)
    kalman.steady = min(kalman.steady + 1, _STEADY) * linear
    kalman.running = count >= FIRST_WINDOW and kalman.steady == _STEADY
    estimate.rejected = count - estimate.used


@kernel
def is_linear(estimate: Record, lenient: bool) -> bool:
    major_m2 = eigenvalues(estimate.cov_m2[0], estimate.cov_m2[1], estimate.cov_m2[2])[0]
    return bool(major_m2 * (_LINEAR_RANGE_SIGMAS / (1 + lenient)) ** 2 < estimate.range_m**2)


@kernel
def update_filter(
    work: Workspace, settings: Settings, window: Rays, kalman: Record, elapsed_s: float
) -> None:
    """Take the newest bearing of the window."""
    estimate, count = kalman.estimate, window.count[0]
    point_m = vector(estimate.point_m)
    estimate.cov_m2[0] += settings.process_noise_m2_per_s * elapsed_s
    estimate.cov_m2[2] += settings.process_noise_m2_per_s * elapsed_s
    surprise, gate = _innovate(work, window, 0, estimate, 0.0), gate_of(window, 0, 0)
    kalman.doubt = kalman.doubt + 1 if surprise > gate else max(kalman.doubt - 1, 0)
    taken, gain = 0, 1.0
    if settings.censoring != NONE and surprise > gate:
        gain = 0.0
    elif settings.censoring != NONE and count >= MIN_TO_CENSOR and surprise > _PULL_IN:
        stands_out = newest_stands_out(work, settings, count, angle_deviations(work, window, point_m))
        if stands_out and settings.censoring == MISMATCH:
            gain = math.sqrt(_PULL_IN / surprise)
        elif stands_out and settings.censoring == SOFT:
            taken, gain = 1, 1.0 * (_innovate(work, window, 1, estimate, 0.0) <= gate)
    if gain > 0:
        _innovate(work, window, taken, estimate, gain)
    if not work.sigma_stated and surprise <= gate:
        angles = 1 + (window.cos_el[0, 0] > 0)
        estimate.scale2 = max(estimate.scale2 * (1 + (surprise / angles - 1) / _SCALE_MEMORY), 1e-8)
    estimate.newest_rejected = gain == 0 or taken != 0
    estimate.rejected += estimate.newest_rejected
    estimate.used += not estimate.newest_rejected
    if kalman.doubt >= min(max(estimate.used // 2, _RESTART_DOUBT[0]), _RESTART_DOUBT[1]):
        estimate.status = DISCORDANT
    else:
        estimate.status = FIXED if has_range(estimate) else PARALLEL


@kernel
def _innovate(work: Workspace, window: Rays, i: int, estimate: Record, gain: float) -> float:
    """A ray's squared innovation, in variances. With a gain, so much of the innovation is also applied."""
    prior_m, cov_m2 = vector(estimate.point_m), symmetric(estimate.cov_m2)
    offset_m = offset_to(window, 0, i, prior_m)
    level_m = math.sqrt(offset_m[0] ** 2 + offset_m[1] ** 2)
    variance = estimate.scale2 / window.precision[0, i]
    miss = _angle(window.sin_az[0, i], window.cos_az[0, i], offset_m[0], offset_m[1])
    step_m, cov_m2, surprise = _observe((0.0, 0.0, 0.0), cov_m2, azimuth_gradient(offset_m), miss, variance)
    if window.cos_el[0, i] > 0:
        miss = _angle(window.sin_el[0, i], window.cos_el[0, i], offset_m[2], level_m)
        gradient = elevation_gradient(offset_m, cov_m2[5] > 0)
        if cov_m2[5] > 0 or not math.isnan(work.surface_up_m):
            step_m, cov_m2, more = _observe(step_m, cov_m2, gradient, miss, variance)
            surprise += more
    if gain > 0:
        store(estimate.point_m, on_surface(work, plus(prior_m, gain, step_m)))
        store(estimate.cov_m2, cov_m2)
    return surprise


@kernel(inline=True)
def _angle(sin_to: float, cos_to: float, along_sin: float, along_cos: float) -> float:
    sin, cos = turn(sin_to, cos_to, along_sin, along_cos)
    return math.atan2(sin, cos)


@kernel
def _observe(
    step_m: Vector, cov_m2: Symmetric, gradient: Vector, miss: float, variance: float
) -> tuple[Vector, Symmetric, float]:
    """One scalar update, of the step from the point where the angles were linearised."""
    coupling = times(cov_m2, gradient)
    innovation, spread = miss - dot(gradient, step_m), dot(gradient, coupling) + variance
    return (
        plus(step_m, innovation / spread, coupling),
        plus_outer(cov_m2, -1 / spread, coupling),
        innovation**2 / spread,
    )
