"""The dissertation's six mappings of a sphere of plots, whose centre is the origin and whose radius is 1."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, State, table

SMALLEST, MIDDLE, LARGEST, REGRESSION, KOLMOGOROV_SMIRNOV, COSINE_VARIANCE = range(6)
MAPPINGS = 6

_LANES = 16  # plots are padded to whole vectors with zeros, which add nothing to any sum
_BIN_BITS = 9  # seven bins of up to 511 plots; the eighth is not needed, and overflows
_X, _Y, _T = range(3)


class Sphere(State):
    points: Array  # a row each for x, y and t, so that the loops over plots vectorise
    cosines: Array  # likewise, the direction cosines
    count: int
    mappings: Array

    def __init__(self, capacity: int) -> None:
        if capacity + _LANES >= 2**_BIN_BITS:
            raise ValueError(f"{capacity} plots would overflow the bins of a sphere's histogram")
        super().__init__(
            points=table((3, capacity + _LANES), np.float32),
            cosines=table((3, capacity + _LANES), np.float32),
            mappings=table(MAPPINGS, np.float64),
        )


@kernel
def map_sphere(sphere: Sphere) -> None:
    """Fill `mappings` from the first `count` points."""
    width = (sphere.count + _LANES - 1) // _LANES * _LANES
    for plot in range(sphere.count, width):
        sphere.points[_X, plot] = sphere.points[_Y, plot] = sphere.points[_T, plot] = 0
    map_moments(sphere, width)
    find_cosines(sphere, width)
    product = 1.0
    for axis in range(3):
        product *= distance_from_uniform(sphere, axis, width)
    sphere.mappings[KOLMOGOROV_SMIRNOV] = product
    sphere.mappings[COSINE_VARIANCE] = cosine_variance(sphere, width)


@kernel
def map_spheres(sphere: Sphere, points: Array, mappings: Array) -> None:
    """Fill `mappings[k]` from `points[k]`, which has a row for each axis."""
    sphere.count = points.shape[2]
    if sphere.count > sphere.points.shape[1] - _LANES:
        raise ValueError("more points than the sphere has room for")
    for k in range(len(points)):
        for axis in range(3):
            for plot in range(sphere.count):
                sphere.points[axis, plot] = points[k, axis, plot]
        map_sphere(sphere)
        for mapping in range(MAPPINGS):
            mappings[k, mapping] = sphere.mappings[mapping]


@kernel(reorder=True)
def map_moments(sphere: Sphere, width: int) -> None:
    """The eigenvalues of the moments about the centre, and the residuals of x and y regressed on t."""
    sum_x = sum_y = sum_t = xx = yy = tt = xy = xt = yt = np.float32(0)
    for plot in range(width):
        x, y, t = sphere.points[_X, plot], sphere.points[_Y, plot], sphere.points[_T, plot]
        sum_x, sum_y, sum_t = sum_x + x, sum_y + y, sum_t + t
        xx, yy, tt = xx + x * x, yy + y * y, tt + t * t
        xy, xt, yt = xy + x * y, xt + x * t, yt + y * t
    each, mappings = 1 / np.float64(sphere.count), sphere.mappings
    mappings[SMALLEST], mappings[MIDDLE], mappings[LARGEST] = eigenvalues(
        xx * each, yy * each, tt * each, xy * each, xt * each, yt * each
    )
    spread_t = tt - each * sum_t * sum_t
    explained = (xt - each * sum_x * sum_t) ** 2 + (yt - each * sum_y * sum_t) ** 2
    spread_xy = xx + yy - each * (sum_x * sum_x + sum_y * sum_y)
    mappings[REGRESSION] = each * (spread_xy - (explained / spread_t if spread_t > 1e-4 else 0.0))


@kernel(inline=True)
def eigenvalues(
    xx: float, yy: float, tt: float, xy: float, xt: float, yt: float
) -> tuple[float, float, float]:
    """Of a symmetric 3×3 matrix, smallest first, by the trigonometric solution of its cubic."""
    mean = (xx + yy + tt) / 3
    xx, yy, tt = xx - mean, yy - mean, tt - mean
    scale = math.sqrt((xx * xx + yy * yy + tt * tt + 2 * (xy * xy + xt * xt + yt * yt)) / 6)
    if scale < 1e-30:
        return mean, mean, mean
    determinant = xx * (yy * tt - yt * yt) - xy * (xy * tt - yt * xt) + xt * (xy * yt - yy * xt)
    cosine = math.cos(math.acos(min(max(determinant / (2 * scale**3), -1.0), 1.0)) / 3)
    half_gap = scale * math.sqrt(3 * (1 - cosine * cosine))
    return mean - scale * cosine - half_gap, mean - scale * cosine + half_gap, mean + 2 * scale * cosine


@kernel(reorder=True)
def find_cosines(sphere: Sphere, width: int) -> None:
    points, cosines = sphere.points, sphere.cosines
    for plot in range(width):
        x, y, t = points[_X, plot], points[_Y, plot], points[_T, plot]
        per_length = np.float32(1) / np.sqrt(x * x + y * y + t * t + np.float32(1e-30))
        cosines[_X, plot], cosines[_Y, plot], cosines[_T, plot] = (
            x * per_length,
            y * per_length,
            t * per_length,
        )


@kernel(reorder=True)
def distance_from_uniform(sphere: Sphere, axis: int, width: int) -> float:
    """Kolmogorov-Smirnov, at −¾, −½ ... ¾. The histogram is one integer, which a vector sum can fill."""
    histogram = 0
    for plot in range(width):
        eighth = int(np.int32(np.ceil(np.float32(4) * sphere.cosines[axis, plot]) + np.float32(3)))
        histogram += 1 << (_BIN_BITS * min(max(eighth, 0), 7))
    histogram -= (width - sphere.count) << (_BIN_BITS * 3)  # the padding
    below = widest = 0
    for edge in range(1, 8):
        below += histogram & (2**_BIN_BITS - 1)
        histogram >>= _BIN_BITS
        widest = max(widest, abs(8 * below - edge * sphere.count))
    return widest / (8 * sphere.count)


@kernel(reorder=True)
def cosine_variance(sphere: Sphere, width: int) -> float:
    total = squares = np.float32(0)
    for plot in range(width):
        cosine = sphere.cosines[_T, plot]
        total, squares = total + cosine, squares + cosine * cosine
    return float(squares / sphere.count - (total / sphere.count) ** 2)
