"""Maximum likelihood on the angles, for a mixture of good bearings and outliers."""

import math

from hil.core.geodesy import Vector
from hil.core.jit import kernel
from hil.geolocation.algebra import NOTHING, ORIGIN, Symmetric, dot, inverse, plus, plus_outer, times
from hil.geolocation.rays import (
    Rays,
    Workspace,
    azimuth_gradient,
    elevation_gradient,
    footprint,
    has_elevation,
    measure,
    offset_to,
    on_surface,
)

# The misfit at which a bearing is as likely wild as good, at a sigma of a few degrees and 20 % outliers.
GATE, GATE_FOR_ELEVATION = 10.0, 5.0
FAR = 1e3  # baselines; a point is kept within this range, where parallel rays can still be compared with it

_SETTLED = 0.1  # a step of this many variances leaves an error that is far smaller


@kernel(inline=True)
def gate_of(rays: Rays, row: int, i: int) -> float:
    return GATE + GATE_FOR_ELEVATION * has_elevation(rays, row, i)


@kernel(reorder=True)
def assign_trust(work: Workspace, rays: Rays, row: int, scale2: float) -> None:
    """The chance that each ray is good. A sixth power stands in for the logistic curve, and vectorises."""
    for i in range(rays.count[row]):
        gate3, misfit3 = (gate_of(rays, row, i) * scale2) ** 3, work.misfit[i] ** 3
        work.trust[i] = gate3 * gate3 / (gate3 * gate3 + misfit3 * misfit3) * (rays.votes[row, i] > 0)


@kernel(reorder=True)
def discord(work: Workspace, rays: Rays, row: int, scale2: float) -> float:
    """The votes against the point last measured: a ray's misfit, up to the gate."""
    total = 0.0
    for i in range(rays.count[row]):
        misfit, gate = work.misfit[i], gate_of(rays, row, i) * scale2
        total += rays.votes[row, i] * (misfit if misfit < gate else gate)
    return total


@kernel(inline=True)
def information_of(work: Workspace, rays: Rays, row: int, i: int) -> float:
    return float(work.trust[i] * rays.weight[row, i] * rays.precision[row, i])


@kernel(reorder=True)
def normal_equations(work: Workspace, rays: Rays, row: int, point_m: Vector) -> tuple[Symmetric, Vector]:
    """Fisher's information and the score, from the trusted rays."""
    information, score = NOTHING, ORIGIN
    for i in range(rays.count[row]):
        weight, gradient = (
            information_of(work, rays, row, i),
            azimuth_gradient(offset_to(rays, row, i, point_m)),
        )
        information = plus_outer(information, weight, gradient)
        score = plus(score, weight * work.azimuth_miss[i], gradient)
    if work.tilted:
        up_is_free = math.isnan(work.surface_up_m)
        for i in range(rays.count[row]):
            weight = information_of(work, rays, row, i) * has_elevation(rays, row, i)
            gradient = elevation_gradient(offset_to(rays, row, i, point_m), up_is_free)
            information = plus_outer(information, weight, gradient)
            score = plus(score, weight * work.elevation_miss[i], gradient)
    return information, score


@kernel(reorder=True)
def _allow_for_offsets(
    work: Workspace, rays: Rays, row: int, point_m: Vector, information: Symmetric, score: Vector
) -> tuple[Symmetric, Vector]:
    """Eliminate each sensor's unknown offset in azimuth from the equations, by its Schur complement."""
    count = rays.count[row]
    for i in range(count):
        work.pending[i] = information_of(work, rays, row, i)
    for first in range(count):
        if work.pending[first] == 0:
            continue
        sensor, total, miss, coupling = rays.sensor[row, first], 1 / work.sensor_variance, 0.0, ORIGIN
        for i in range(count):
            weight = work.pending[i] * (rays.sensor[row, i] == sensor)
            work.pending[i] -= weight
            total, miss = total + weight, miss + weight * work.azimuth_miss[i]
            coupling = plus(coupling, weight, azimuth_gradient(offset_to(rays, row, i, point_m)))
        information, score = (
            plus_outer(information, -1 / total, coupling),
            plus(score, -miss / total, coupling),
        )
    return information, score


@kernel
def refine(
    work: Workspace, rays: Rays, row: int, point_m: Vector, scale2: float, steps: int
) -> tuple[Vector, Symmetric, float]:
    """Gauss-Newton. Gives the point, its covariance at a scale of 1, and its range from the receivers."""
    centre_m, spread_m2 = footprint(rays, row)
    far_m = FAR * math.sqrt(baseline2(work, centre_m, spread_m2))
    shape, range2 = NOTHING, 0.0
    for _ in range(steps):
        measure(work, rays, row, point_m)
        assign_trust(work, rays, row, scale2)
        information, score = normal_equations(work, rays, row, point_m)
        if work.sensor_variance > 0:
            information, score = _allow_for_offsets(work, rays, row, point_m, information, score)
        ee, en, nn, eu, nu, uu = information
        ridge = 1e-12 * (ee + nn)
        shape = inverse((ee + ridge, en, nn + ridge, eu, nu, uu))
        step_m, outward_m = times(shape, score), plus(point_m, -1.0, centre_m)
        range2 = outward_m[0] ** 2 + outward_m[1] ** 2 + spread_m2 + work.tilted * outward_m[2] ** 2
        if not dot(step_m, step_m) < math.inf:
            break
        # Angles are nearly linear in inverse range, so the step is taken in that.
        stretch = 1 / max(1 - dot(step_m, outward_m) / range2, 0.5)
        outward_m = plus(outward_m, min(stretch, math.sqrt(range2 / dot(step_m, step_m))), step_m)
        within = min(1.0, far_m / math.sqrt(outward_m[0] ** 2 + outward_m[1] ** 2))
        point_m = on_surface(work, plus(centre_m, within, outward_m))
        if within < 1 or (dot(step_m, score) < _SETTLED * scale2 and dot(step_m, step_m) < 1e-3 * range2):
            break
    return point_m, shape, math.sqrt(range2)


@kernel(inline=True)
def baseline2(work: Workspace, centre_m: Vector, spread_m2: float) -> float:
    """What gives the range, squared: the receivers' spread, and their height over a known surface."""
    return spread_m2 + work.tilted * (on_surface(work, centre_m)[2] - centre_m[2]) ** 2
