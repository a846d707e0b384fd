"""The last bearings of each emitter, from which the windows of CPLE and of the Kalman filter are drawn."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record, State, table
from hil.geolocation.estimate import FIXED
from hil.geolocation.rays import Rays
from hil.geolocation.scatter import empty, include

ANY_SENSOR = 1 << 40  # sensor ids have 32 bits
ALONE, TOGETHER = range(2)

BEARING = np.dtype(
    [
        *((name, "f8") for name in ("east_m", "north_m", "up_m", "sin_az", "cos_az", "sin_el", "cos_el")),
        ("precision", "f4"),
        ("sensor", "i4"),
        ("cple_m", "f4", (2, 2)),  # estimates after it: its receiver's ALONE, and all TOGETHER; or NaN
    ]
)


class History(State):
    """Bearing number k of an emitter, counting from 0, lies in column k modulo the depth."""

    bearings: Array
    heard: Array

    def __init__(self, emitters: int, depth: int) -> None:
        super().__init__(bearings=table((emitters, depth), BEARING), heard=table(emitters, np.int64))


@kernel(inline=True)
def newest(history: History, row: int) -> Record:
    return history.bearings[row, (history.heard[row] - 1) % history.bearings.shape[1]]


@kernel(inline=True)
def put_ray(rays: Rays, row: int, i: int, bearing: Record) -> None:
    rays.east_m[row, i], rays.north_m[row, i], rays.up_m[row, i] = (
        bearing.east_m,
        bearing.north_m,
        bearing.up_m,
    )
    rays.sin_az[row, i], rays.cos_az[row, i] = bearing.sin_az, bearing.cos_az
    rays.sin_el[row, i], rays.cos_el[row, i] = bearing.sin_el, bearing.cos_el
    rays.precision[row, i], rays.sensor[row, i] = bearing.precision, bearing.sensor
    rays.weight[row, i] = rays.votes[row, i] = 1.0


@kernel
def gather(window: Rays, history: History, row: int, sensor: int, most: int, since: int) -> None:
    """Fill the window, newest first, with at most so many bearings of a sensor, from number `since` on."""
    heard, depth = history.heard[row], history.bearings.shape[1]
    column, count = heard % depth, np.uint64(0)  # unsigned, so that indexing needs no test for a negative
    for _ in range(min(heard - since, depth)):
        column = (column or depth) - 1
        bearing = history.bearings[row, column]
        if sensor == ANY_SENSOR or bearing.sensor == sensor:
            put_ray(window, 0, count, bearing)  # type: ignore[arg-type]
            count += np.uint64(1)
            if count == most:
                break
    window.count[0] = count


@kernel(inline=True)
def note_estimate(bearing: Record, whose: int, estimate: Record) -> None:
    if estimate.status == FIXED:
        bearing.cple_m[whose, 0], bearing.cple_m[whose, 1] = estimate.point_m[0], estimate.point_m[1]


@kernel
def scatter_window(scatter: Record, history: History, row: int, sensor: int, most: int) -> None:
    """The scatter of the estimates made after the last so many bearings of a sensor."""
    heard, depth = history.heard[row], history.bearings.shape[1]
    column, whose = heard % depth, TOGETHER if sensor == ANY_SENSOR else ALONE
    empty(scatter)
    for _ in range(min(heard, depth)):
        column = (column or depth) - 1
        bearing = history.bearings[row, column]
        if most > 0 and (sensor == ANY_SENSOR or bearing.sensor == sensor):
            most -= 1
            if not math.isnan(bearing.cple_m[whose, 0]):
                include(scatter, bearing.cple_m[whose, 0], bearing.cple_m[whose, 1])
