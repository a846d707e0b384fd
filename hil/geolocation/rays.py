"""Bearings laid out as columns, and the loops over them that every method shares. These loops vectorise."""

import math

import numpy as np

from hil.core.geodesy import Vector
from hil.core.jit import kernel
from hil.core.state import Array, State, table

TINY = 1e-30  # keeps a point that lies on a receiver from dividing by zero


class Rays(State):
    """Row r holds `count[r]` rays. A ray without elevation has 0 for both its sine and its cosine."""

    count: Array
    east_m: Array
    north_m: Array
    up_m: Array
    sin_az: Array
    cos_az: Array
    sin_el: Array
    cos_el: Array
    precision: Array  # of one bearing, in 1/rad²
    weight: Array  # how many independent bearings the ray is worth
    votes: Array  # its say in which rays are outliers
    sensor: Array

    def __init__(self, rows: int, capacity: int) -> None:
        shape = rows, capacity
        columns = {name: table(shape, np.float64) for name in self._parts if name not in ("count", "sensor")}
        super().__init__(count=table(rows, np.int64), sensor=table(shape, np.int32), **columns)


class Workspace(State):
    """What is known of the emitter in hand, and how each ray misses the point last given to `measure`."""

    surface_up_m: float  # NaN if unknown
    curvature: float
    tilted: bool  # some of its bearings have an elevation
    sigma_stated: bool
    least_scale2: float  # what the scatter of its parked receivers shows
    sensor_variance: float
    jitter_m: float  # of a parked receiver's position; a spread no wider is no baseline
    azimuth_miss: Array  # sine of measured less predicted
    elevation_miss: Array
    misfit: Array  # squared chords of both misses, in variances of one bearing
    trust: Array  # from 0 for an outlier to 1
    pending: Array

    def __init__(self, capacity: int) -> None:
        super().__init__(**{name: table(capacity, np.float64) for name in self._parts})


@kernel(inline=True)
def on_surface(work: Workspace, point_m: Vector) -> Vector:
    """The point at the emitter's height, where that is known."""
    east_m, north_m, up_m = point_m
    if not math.isnan(work.surface_up_m):
        up_m = work.surface_up_m - work.curvature * (east_m * east_m + north_m * north_m)
    return east_m, north_m, up_m


@kernel(inline=True)
def start_of(rays: Rays, row: int, i: int) -> Vector:
    return rays.east_m[row, i], rays.north_m[row, i], rays.up_m[row, i]


@kernel(inline=True)
def offset_to(rays: Rays, row: int, i: int, point_m: Vector) -> Vector:
    return point_m[0] - rays.east_m[row, i], point_m[1] - rays.north_m[row, i], point_m[2] - rays.up_m[row, i]


@kernel(inline=True)
def has_elevation(rays: Rays, row: int, i: int) -> float:
    """1 or 0, without a branch."""
    return float(rays.sin_el[row, i] * rays.sin_el[row, i] + rays.cos_el[row, i] * rays.cos_el[row, i])


@kernel(inline=True)
def turn(sin_to: float, cos_to: float, sin_from: float, cos_from: float) -> tuple[float, float]:
    """Sine and cosine of the difference of two angles."""
    return sin_to * cos_from - cos_to * sin_from, cos_to * cos_from + sin_to * sin_from


@kernel(inline=True)
def azimuth_gradient(offset_m: Vector) -> Vector:
    """How the azimuth of a point changes as the point moves, in radians a metre."""
    east_m, north_m, _ = offset_m
    per_level2 = 1 / (east_m * east_m + north_m * north_m + TINY)
    return north_m * per_level2, -east_m * per_level2, 0.0


@kernel(inline=True)
def elevation_gradient(offset_m: Vector, up_is_free: bool) -> Vector:
    east_m, north_m, up_m = offset_m
    level2 = east_m * east_m + north_m * north_m + TINY
    factor = 1 / (math.sqrt(level2) * (level2 + up_m * up_m))
    return -east_m * up_m * factor, -north_m * up_m * factor, level2 * factor * up_is_free


@kernel(reorder=True)
def measure(work: Workspace, rays: Rays, row: int, point_m: Vector) -> None:
    """Fill in the misses and misfits. The chord 2 - 2 cos is von Mises's likelihood, with no arctangent."""
    for i in range(rays.count[row]):
        east_m, north_m, _ = offset_to(rays, row, i, point_m)
        per_level = 1 / math.sqrt(east_m * east_m + north_m * north_m + TINY)
        sin, cos = turn(rays.sin_az[row, i], rays.cos_az[row, i], east_m * per_level, north_m * per_level)
        work.azimuth_miss[i] = sin
        work.misfit[i] = (2 - 2 * cos) * rays.precision[row, i]
    if not work.tilted:
        return
    for i in range(rays.count[row]):
        east_m, north_m, up_m = offset_to(rays, row, i, point_m)
        level2 = east_m * east_m + north_m * north_m
        per_range = 1 / math.sqrt(level2 + up_m * up_m + TINY)
        sin, cos = turn(
            rays.sin_el[row, i], rays.cos_el[row, i], up_m * per_range, math.sqrt(level2) * per_range
        )
        work.elevation_miss[i] = sin
        work.misfit[i] += 2 * (has_elevation(rays, row, i) - cos) * rays.precision[row, i]


@kernel(inline=True)
def reach_to_surface(work: Workspace, rays: Rays, row: int, i: int) -> float:
    """How far over the ground a ray runs to meet the surface. Not positive, or NaN, if it never does."""
    east_m, north_m, curvature = rays.east_m[row, i], rays.north_m[row, i], work.curvature
    height_m = rays.up_m[row, i] - work.surface_up_m + curvature * (east_m * east_m + north_m * north_m)
    outward_m = east_m * rays.sin_az[row, i] + north_m * rays.cos_az[row, i]
    slope = rays.sin_el[row, i] / rays.cos_el[row, i] + 2 * curvature * outward_m
    root = math.sqrt(slope * slope - 4 * curvature * height_m)
    return float(-2 * height_m / (slope + math.copysign(root, slope)))


@kernel(reorder=True)
def footprint(rays: Rays, row: int) -> tuple[Vector, float]:
    """The centre of the receivers, and their mean squared distance from it on the map."""
    first_m = start_of(rays, row, 0)
    east_m = north_m = up_m = squares_m2 = 0.0
    for i in range(rays.count[row]):
        back_m = offset_to(rays, row, i, first_m)
        east_m, north_m, up_m = east_m + back_m[0], north_m + back_m[1], up_m + back_m[2]
        squares_m2 += back_m[0] * back_m[0] + back_m[1] * back_m[1]
    share = 1 / rays.count[row]
    centre_m = first_m[0] - east_m * share, first_m[1] - north_m * share, first_m[2] - up_m * share
    return centre_m, (squares_m2 - (east_m * east_m + north_m * north_m) * share) * share
