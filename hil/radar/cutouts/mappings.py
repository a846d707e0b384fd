"""The dissertation's six mappings of a sphere of plots, whose centre is the origin and whose radius is 1."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, State, table

SMALLEST, MIDDLE, LARGEST, REGRESSION, KOLMOGOROV_SMIRNOV, COSINE_VARIANCE = range(6)
MAPPINGS = 6

_LANES = 16  # plots are padded to whole vectors with zeros, which add nothing to any sum or count
_X, _Y, _T = range(3)


class Sphere(State):
    points: Array  # a row each for x, y and t, so that the loops over plots vectorise
    cosines: Array  # likewise, the direction cosines
    count: int
    mappings: Array

    def __init__(self, capacity: int) -> None:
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
    each, mappings = 1 / sphere.count, sphere.mappings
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
    """Kolmogorov-Smirnov, at −¾, −½ ... ¾. Each count is of the nearer tail, which leaves out the padding."""
    quarter, half, three_quarters = np.float32(0.25), np.float32(0.5), np.float32(0.75)
    low_1 = low_2 = low_3 = high_1 = high_2 = high_3 = high_4 = np.float32(0)  # by the eighths expected
    for plot in range(width):
        cosine = sphere.cosines[axis, plot]
        low_1 += np.float32(cosine <= -three_quarters)
        low_2 += np.float32(cosine <= -half)
        low_3 += np.float32(cosine <= -quarter)
        high_1 += np.float32(cosine > three_quarters)
        high_2 += np.float32(cosine > half)
        high_3 += np.float32(cosine > quarter)
        high_4 += np.float32(cosine > np.float32(0))
    eighth = sphere.count / 8
    low = max(abs(low_1 - eighth), abs(low_2 - 2 * eighth), abs(low_3 - 3 * eighth))
    high = max(abs(high_1 - eighth), abs(high_2 - 2 * eighth), abs(high_3 - 3 * eighth))
    return float(max(low, high, abs(high_4 - 4 * eighth)) / sphere.count)


@kernel(reorder=True)
def cosine_variance(sphere: Sphere, width: int) -> float:
    total = squares = np.float32(0)
    for plot in range(width):
        cosine = sphere.cosines[_T, plot]
        total, squares = total + cosine, squares + cosine * cosine
    return float(squares / sphere.count - (total / sphere.count) ** 2)
