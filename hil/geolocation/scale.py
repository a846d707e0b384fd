"""How large the errors really are, from the residuals of a fit."""

import math

from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.algebra import CHI2_95
from hil.geolocation.likelihood import GATE
from hil.geolocation.rays import Rays, Workspace, has_elevation

_KERNEL_VARIANCES = 3.0  # narrow enough that three outliers in ten cannot pass for wide noise
_FEW = 6.0  # rays; as few as this are taken nearly as they come


@kernel(inline=True)
def gate_scale2(work: Workspace, estimate: Record, count: int) -> float:
    """Without a stated sigma, a few rays that happen to agree must not shut out the rest."""
    return float(estimate.scale2 if work.sigma_stated else max(estimate.scale2, (_FEW / count) ** 4))


@kernel(reorder=True)
def learn_scale(
    work: Workspace, rays: Rays, row: int, estimate: Record, unknowns: float
) -> tuple[float, float]:
    """Set the scale. Gives the trusted share of the votes, and the factor by which the ellipse must grow.

    Residuals are weighed by a Gaussian of c variances, which leaves c / (c + 1) of their own variance.
    """
    count = rays.count[row]
    width = _KERNEL_VARIANCES * (1 + (4 * _FEW / count) ** 2)
    per_width = 1 / (32 * width * gate_scale2(work, estimate, count))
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
    if not work.tilted:
        # As many outliers lie within the gate, unseen, as in any other arc of its width.
        gate_share = 2 * math.sqrt(GATE * estimate.scale2 * angles / precision) / math.pi
        widening *= 1 + min(gate_share * (votes - trusted) / trusted, 0.5) * (1 + GATE / 3)
    return trusted / votes, widening


@kernel(inline=True)
def _student_widening(freedom: float) -> float:
    """How much larger the 95 % ellipse is when its scale is estimated: 2 F(2, freedom) over χ²."""
    return freedom * math.expm1(CHI2_95 / freedom) / CHI2_95
