"""Vectors and symmetric 3 × 3 matrices as tuples, which live in registers.

A loop that sums with `plus` or `plus_outer` vectorises only because they too may be reordered.
"""

import math

from hil.core.geodesy import Vector
from hil.core.jit import kernel
from hil.core.state import Array

Symmetric = tuple[float, float, float, float, float, float]  # ee, en, nn, eu, nu, uu
Planar = tuple[float, float, float]  # ee, en, nn

ORIGIN = (0.0, 0.0, 0.0)
NOTHING = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
CHI2_95 = 5.991  # squared Mahalanobis distance of the 95 % ellipse


@kernel(inline=True)
def vector(values: Array) -> Vector:
    return values[0], values[1], values[2]


@kernel(inline=True)
def symmetric(values: Array) -> Symmetric:
    return values[0], values[1], values[2], values[3], values[4], values[5]


@kernel(inline=True)
def store(target: Array, values: tuple[float, ...]) -> None:
    for index in range(len(values)):
        target[index] = values[index]


@kernel(inline=True)
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel(inline=True, reorder=True)
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@kernel(inline=True, reorder=True)
def plus_outer(m: Symmetric, factor: float, v: Vector) -> Symmetric:
    """m + factor v vᵀ."""
    e, n, u = factor * v[0], factor * v[1], factor * v[2]
    return (
        m[0] + e * v[0],
        m[1] + e * v[1],
        m[2] + n * v[1],
        m[3] + e * v[2],
        m[4] + n * v[2],
        m[5] + u * v[2],
    )


@kernel(inline=True)
def scaled(m: Symmetric, factor: float) -> Symmetric:
    return m[0] * factor, m[1] * factor, m[2] * factor, m[3] * factor, m[4] * factor, m[5] * factor


@kernel(inline=True)
def times(m: Symmetric, v: Vector) -> Vector:
    ee, en, nn, eu, nu, uu = m
    return dot((ee, en, eu), v), dot((en, nn, nu), v), dot((eu, nu, uu), v)


@kernel
def inverse(m: Symmetric) -> Symmetric:
    """Where nothing is known of up, the inverse of the level part, so that a solution leaves up alone."""
    ee, en, nn, eu, nu, uu = m
    if uu <= 0:
        return scaled((nn, -en, ee, 0.0, 0.0, 0.0), 1 / (ee * nn - en * en))
    adjugate = (
        nn * uu - nu * nu,
        eu * nu - en * uu,
        ee * uu - eu * eu,
        en * nu - eu * nn,
        en * eu - ee * nu,
        ee * nn - en * en,
    )
    return scaled(adjugate, 1 / (ee * adjugate[0] + en * adjugate[1] + eu * adjugate[3]))


@kernel(inline=True)
def eigenvalues(ee: float, en: float, nn: float) -> tuple[float, float]:
    """Of a level 2 × 2 matrix, the larger first."""
    half_gap = math.sqrt(0.25 * (ee - nn) ** 2 + en * en)
    return 0.5 * (ee + nn) + half_gap, 0.5 * (ee + nn) - half_gap


@kernel(inline=True)
def major_axis_rad(ee: float, en: float, nn: float) -> float:
    """Clockwise from north, from 0 up to π."""
    angle = 0.5 * math.atan2(2 * en, nn - ee)
    return angle + math.pi if angle < -1e-12 else abs(angle)
