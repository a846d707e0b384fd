"""How large the errors really are, from the residuals of a fit."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.algebra import CHI2_95
from hil.geolocation.likelihood import GATE
from hil.geolocation.rays import Rays, Workspace, has_elevation

WHITE_NOISE = np.dtype([("scale2", "f8"), ("samples", "i8")])

_KERNEL_VARIANCES = 2.0  # narrow enough that three outliers in ten cannot pass for wide noise
_PRIOR_ODDS, _PRIOR_BEARINGS = 0.05, 20.0  # of an outlier, before any is seen
_GATE_RANGE = 6.0, 13.0
_NOISE_MEMORY = 128
_REFUTING_SCALE2 = 2.0
_FEW = 6.0  # rays; as few as this are taken nearly as they come


@kernel(inline=True)
def working_scale2(work: Workspace, estimate: Record, count: int) -> float:
    """Without a stated sigma, a few rays that happen to agree must not shut out the rest."""
    return float(max(estimate.scale2, work.least_scale2, 0.0 if work.sigma_stated else (_FEW / count) ** 4))


@kernel(inline=True)
def _outlier_odds(estimate: Record) -> float:
    return float((estimate.rejected + _PRIOR_ODDS * _PRIOR_BEARINGS) / (estimate.used + _PRIOR_BEARINGS))


@kernel
def gate_scale2(work: Workspace, rays: Rays, row: int, estimate: Record) -> float:
    """The factor that puts `GATE` where a good bearing and an outlier within ±90° are equally likely."""
    scale2 = working_scale2(work, estimate, rays.count[row])
    good_over_wild2 = (
        math.pi / 2 * rays.precision[row, rays.count[row] - 1] / scale2 / _outlier_odds(estimate) ** 2
    )
    return scale2 * min(max(math.log(good_over_wild2), _GATE_RANGE[0]), _GATE_RANGE[1]) / GATE


@kernel(reorder=True)
def learn_scale(
    work: Workspace, rays: Rays, row: int, estimate: Record, unknowns: float
) -> tuple[float, float]:
    """Set the scale. Gives the trusted share of the votes, and the factor by which the ellipse must grow.

    Residuals are weighed by a Gaussian of c variances, which leaves c / (c + 1) of their own variance.
    """
    count = rays.count[row]
    width = _KERNEL_VARIANCES * (1 + (4 * _FEW / count) ** 2)
    per_width = 1 / (32 * width * working_scale2(work, estimate, count))
    votes = trusted = angles = precision = near = near_misfit = 0.0
    for i in range(count):
        say, misfit = rays.votes[row, i], rays.weight[row, i] * work.misfit[i]
        votes, trusted = votes + say, trusted + work.trust[i] * say
        trust = work.trust[i] * min(rays.weight[row, i], 1.0)
        own_angles, nearness = trust * (1 + has_elevation(rays, row, i)), 1 / (1 + misfit * per_width) ** 16
        angles, precision = angles + own_angles, precision + own_angles * rays.precision[row, i]
        near, near_misfit = near + nearness * own_angles, near_misfit + nearness * trust * misfit
    if not angles > unknowns - 0.5:
        return 0.0, 1.0
    freedom, misfit = max(angles - unknowns, 0.0), near_misfit / (near + 1e-30) * angles * (1 + 1 / width)
    if work.sigma_stated and misfit <= freedom + 4 * math.sqrt(2 * freedom) + 2:
        estimate.scale2, widening = 1.0, 1.0
    else:
        prior = 1 / (1 + freedom) ** 2
        estimate.scale2, widening = (prior + misfit) / (prior + freedom), _student_widening(freedom + 1.5)
    estimate.scale2 = max(estimate.scale2, work.least_scale2)
    if not work.tilted:
        # As many outliers lie within the gate, unseen, as in any other arc of its width.
        gate = GATE * gate_scale2(work, rays, row, estimate)
        unseen = 2 * math.sqrt(gate * angles / precision) / math.pi * _outlier_odds(estimate)
        widening *= 1 + min(unseen, 0.5) * (1 + gate / estimate.scale2 / 2)
    return trusted / votes, widening


@kernel
def learn_white_noise(noise: Record, misfit: float, scale2: float) -> None:
    """Take one sample of a parked receiver's white noise, which the residuals of its look do not show."""
    if noise.samples == 0:
        noise.scale2 = scale2
    if misfit > 0:  # not a repeat of the last report
        noise.samples = min(noise.samples + 1, _NOISE_MEMORY)
        ratio = misfit / noise.scale2
        nearness = math.exp(-ratio / (2 * _KERNEL_VARIANCES))
        noise.scale2 *= 1 + nearness * (ratio * (1 + 1 / _KERNEL_VARIANCES) - 1) * 3 / (noise.samples + 4)


@kernel(inline=True)
def least_scale2(noise: Record, sigma_stated: bool) -> float:
    refutes = noise.samples == _NOISE_MEMORY and noise.scale2 > _REFUTING_SCALE2
    return float(noise.scale2) if noise.samples > 0 and (refutes or not sigma_stated) else 0.0


@kernel(inline=True)
def _student_widening(freedom: float) -> float:
    """How much larger the 95 % ellipse is when its scale is estimated: 2 F(2, freedom) over χ²."""
    return freedom * math.expm1(CHI2_95 / freedom) / CHI2_95
