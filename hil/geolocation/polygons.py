"""The parallelogram around an ellipse, and the intersection of parallelograms. Vertices run anticlockwise."""

import math

from hil.core.jit import kernel
from hil.core.state import Array
from hil.geolocation.algebra import Planar, eigenvalues, major_axis_rad


@kernel
def enclose(corners_m: Array, east_m: float, north_m: float, shape_m2: Planar, scale: float) -> None:
    """The axis ends of the ellipse at twice the scale. Their sides touch the ellipse at the scale itself."""
    major_m2, minor_m2 = eigenvalues(*shape_m2)
    major_m, minor_m = math.sqrt(2 * scale * major_m2), math.sqrt(2 * scale * minor_m2)
    angle = major_axis_rad(*shape_m2)
    east, north = math.sin(angle), math.cos(angle)
    for corner in range(4):
        reach_m = minor_m if corner % 2 else major_m
        corners_m[corner, 0], corners_m[corner, 1] = east_m + reach_m * east, north_m + reach_m * north
        east, north = -north, east


@kernel
def intersect(polygon_m: Array, count: int, corners_m: Array, scratch_m: Array) -> int:
    """Cut a convex polygon down to a parallelogram (Sutherland and Hodgman). Gives the vertices left."""
    for corner in range(0, 4, 2):
        count = _keep_left(polygon_m, count, corners_m[corner], corners_m[corner + 1], scratch_m)
        count = _keep_left(scratch_m, count, corners_m[corner + 1], corners_m[(corner + 2) % 4], polygon_m)
    return count if count >= 3 else 0


@kernel
def _keep_left(source_m: Array, count: int, from_m: Array, to_m: Array, target_m: Array) -> int:
    east_m, north_m, kept = to_m[0] - from_m[0], to_m[1] - from_m[1], 0
    for vertex in range(count):
        before, here = source_m[(vertex or count) - 1], source_m[vertex]
        was_left = east_m * (before[1] - from_m[1]) - north_m * (before[0] - from_m[0])
        is_left = east_m * (here[1] - from_m[1]) - north_m * (here[0] - from_m[0])
        if was_left * is_left < 0 and kept < len(target_m):
            share = was_left / (was_left - is_left)
            target_m[kept, 0] = before[0] + share * (here[0] - before[0])
            target_m[kept, 1] = before[1] + share * (here[1] - before[1])
            kept += 1
        if is_left >= 0 and kept < len(target_m):
            target_m[kept, 0], target_m[kept, 1] = here[0], here[1]
            kept += 1
    return kept
