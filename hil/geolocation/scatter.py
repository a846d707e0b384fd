"""The running mean and covariance of a method's estimates, by Welford's method."""

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.algebra import ORIGIN, Planar, eigenvalues, store

SCATTER = np.dtype([("count", "f8"), ("east_m", "f8"), ("north_m", "f8"), ("squares_m2", "f8", 3)])


@kernel
def empty(scatter: Record) -> None:
    scatter.count = scatter.east_m = scatter.north_m = 0.0
    store(scatter.squares_m2, ORIGIN)


@kernel
def include(scatter: Record, east_m: float, north_m: float) -> None:
    off_east_m, off_north_m = east_m - scatter.east_m, north_m - scatter.north_m
    scatter.count += 1
    scatter.east_m += off_east_m / scatter.count
    scatter.north_m += off_north_m / scatter.count
    scatter.squares_m2[0] += off_east_m * (east_m - scatter.east_m)
    scatter.squares_m2[1] += off_east_m * (north_m - scatter.north_m)
    scatter.squares_m2[2] += off_north_m * (north_m - scatter.north_m)


@kernel
def covariance_m2(scatter: Record) -> Planar:
    squares_m2, freedom = scatter.squares_m2, scatter.count - 1
    return squares_m2[0] / freedom, squares_m2[1] / freedom, squares_m2[2] / freedom


@kernel
def has_area(scatter: Record) -> bool:
    major_m2, minor_m2 = eigenvalues(*covariance_m2(scatter))
    return bool(scatter.count >= 3 and minor_m2 > 1e-10 * major_m2 and minor_m2 > 1e-12)
