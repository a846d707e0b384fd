"""Each emitter is worked in axes of its own, beneath the receiver that first heard it.

Numbers stay small, so UTM coordinates keep their precision, and on the Earth up stays up however far the
engine's origin is.
"""

import math

import numpy as np

from hil.core.geodesy import SEMI_MAJOR_M, LocalFrame, Vector, anchor, rotate_between, rotate_from_ecef
from hil.core.jit import kernel
from hil.core.mailbox import Inbox
from hil.core.state import Record, State, table
from hil.geolocation.algebra import ORIGIN, Planar, dot, plus, store, vector

AXES = np.dtype(
    [
        ("origin_m", "f8", 3),  # at height 0; this and the unit vectors are in the engine's frame
        ("east", "f8", 3),
        ("north", "f8", 3),
        ("up", "f8", 3),
        ("curvature", "f8"),  # the ground falls by this times the distance squared
    ]
)


class Site(State):
    """The receiver of the frame in hand."""

    axes: Record
    height_m: float
    engine_frame: LocalFrame
    own_frame: LocalFrame

    def __init__(self, engine_frame: LocalFrame) -> None:
        super().__init__(axes=table(1, AXES)[0], engine_frame=engine_frame, own_frame=LocalFrame())


@kernel
def visit(site: Site, inbox: Inbox) -> None:
    position, axes, own, engine = inbox.lead.position, site.axes, site.own_frame, site.engine_frame
    site.height_m = position[2]
    east, north, up = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    origin_m, axes.curvature = (position[0], position[1], 0.0), 0.0
    if inbox.geodetic:
        anchor(own, position[0], position[1], 0.0)
        origin_m = rotate_from_ecef(engine, own.x_m - engine.x_m, own.y_m - engine.y_m, own.z_m - engine.z_m)
        east, north = rotate_between(own, engine, 1.0, 0.0, 0.0), rotate_between(own, engine, 0.0, 1.0, 0.0)
        up, axes.curvature = rotate_between(own, engine, 0.0, 0.0, 1.0), 0.5 / SEMI_MAJOR_M
    store(axes.origin_m, origin_m)
    store(axes.east, east)
    store(axes.north, north)
    store(axes.up, up)


@kernel
def direction_out(axes: Record, v: Vector) -> Vector:
    """From these axes to the engine's."""
    return plus(plus(plus(ORIGIN, v[0], vector(axes.east)), v[1], vector(axes.north)), v[2], vector(axes.up))


@kernel
def direction_in(axes: Record, v: Vector) -> Vector:
    return dot(vector(axes.east), v), dot(vector(axes.north), v), dot(vector(axes.up), v)


@kernel
def point_out(axes: Record, point_m: Vector) -> Vector:
    return plus(vector(axes.origin_m), 1.0, direction_out(axes, point_m))


@kernel
def covariance_out(axes: Record, cov_m2: Planar) -> Planar:
    ee, en, nn = cov_m2
    a, b, c, d = axes.east[0], axes.north[0], axes.east[1], axes.north[1]
    return (
        a * a * ee + 2 * a * b * en + b * b * nn,
        a * c * ee + (a * d + b * c) * en + b * d * nn,
        c * c * ee + 2 * c * d * en + d * d * nn,
    )


@kernel
def aim(
    ray: Record, site: Site, axes: Record, azimuth_deg: float, elevation_deg: float, surface_up_m: float
) -> None:
    """Set a ray's start and direction, in an emitter's axes, from a bearing taken at the site."""
    level = math.isnan(elevation_deg)
    # An azimuth alone is a vertical plane. Verticals converge, so the ray is drawn at the emitter's height.
    height_m = surface_up_m if level and not math.isnan(surface_up_m) else site.height_m
    from_origin_m = plus(vector(site.axes.origin_m), -1.0, vector(axes.origin_m))
    ray.east_m, ray.north_m, ray.up_m = direction_in(
        axes, plus(from_origin_m, height_m, vector(site.axes.up))
    )
    sin_az, cos_az = math.sin(math.radians(azimuth_deg)), math.cos(math.radians(azimuth_deg))
    sin_el, cos_el = 0.0, 1.0
    if not level:
        sin_el, cos_el = math.sin(math.radians(elevation_deg)), math.cos(math.radians(elevation_deg))
    if axes.curvature or site.axes.curvature:
        seen = direction_out(site.axes, (sin_az * cos_el, cos_az * cos_el, sin_el))
        east, north, sin_el = direction_in(axes, seen)
        cos_el = math.sqrt(east * east + north * north)
        if cos_el > 0:
            sin_az, cos_az = east / cos_el, north / cos_el
    ray.sin_az, ray.cos_az = sin_az, cos_az
    ray.sin_el, ray.cos_el = (0.0, 0.0) if level else (sin_el, cos_el)
