"""WGS 84, and the local east-north-up frame that the engine works in."""

import math

from hil.core.jit import kernel
from hil.core.state import State

Vector = tuple[float, float, float]

SEMI_MAJOR_M = 6378137.0
FLATTENING = 1 / 298.257223563
SEMI_MINOR_M = SEMI_MAJOR_M * (1 - FLATTENING)
ECCENTRICITY2 = FLATTENING * (2 - FLATTENING)


class LocalFrame(State):
    """The plane tangent to the ellipsoid at an origin. Until `anchored`, it has no place on the Earth."""

    anchored: bool
    lat_deg: float
    lon_deg: float
    alt_m: float
    sin_lat: float
    cos_lat: float
    sin_lon: float
    cos_lon: float
    x_m: float
    y_m: float
    z_m: float


@kernel
def anchor(frame: LocalFrame, lat_deg: float, lon_deg: float, alt_m: float) -> None:
    """Put the frame's origin at a geodetic position."""
    frame.anchored = True
    frame.lat_deg, frame.lon_deg, frame.alt_m = lat_deg, lon_deg, alt_m
    frame.sin_lat, frame.cos_lat = math.sin(math.radians(lat_deg)), math.cos(math.radians(lat_deg))
    frame.sin_lon, frame.cos_lon = math.sin(math.radians(lon_deg)), math.cos(math.radians(lon_deg))
    frame.x_m, frame.y_m, frame.z_m = geodetic_to_ecef(lat_deg, lon_deg, alt_m)


@kernel
def geodetic_to_ecef(lat_deg: float, lon_deg: float, alt_m: float) -> Vector:
    lat, lon = math.radians(lat_deg), math.radians(lon_deg)
    normal_m = SEMI_MAJOR_M / math.sqrt(1 - ECCENTRICITY2 * math.sin(lat) ** 2)
    from_axis_m = (normal_m + alt_m) * math.cos(lat)
    z_m = (normal_m * (1 - ECCENTRICITY2) + alt_m) * math.sin(lat)
    return from_axis_m * math.cos(lon), from_axis_m * math.sin(lon), z_m


@kernel
def ecef_to_geodetic(x_m: float, y_m: float, z_m: float) -> Vector:
    """Bowring's formula: within a millimetre at any height that an aircraft reaches."""
    from_axis_m = math.sqrt(x_m * x_m + y_m * y_m)
    sin_reduced, cos_reduced = _unit(z_m * SEMI_MAJOR_M, from_axis_m * SEMI_MINOR_M)
    sin_lat, cos_lat = _unit(
        z_m + ECCENTRICITY2 / (1 - ECCENTRICITY2) * SEMI_MINOR_M * sin_reduced**3,
        from_axis_m - ECCENTRICITY2 * SEMI_MAJOR_M * cos_reduced**3,
    )
    alt_m = from_axis_m * cos_lat + z_m * sin_lat - SEMI_MAJOR_M * math.sqrt(1 - ECCENTRICITY2 * sin_lat**2)
    return math.degrees(math.atan2(sin_lat, cos_lat)), math.degrees(math.atan2(y_m, x_m)), alt_m


@kernel
def _unit(a: float, b: float) -> tuple[float, float]:
    length = math.sqrt(a * a + b * b)
    return a / length, b / length


@kernel
def rotate_from_ecef(frame: LocalFrame, x: float, y: float, z: float) -> Vector:
    """A direction in ECEF axes, as east, north and up."""
    outward = frame.cos_lon * x + frame.sin_lon * y
    east = frame.cos_lon * y - frame.sin_lon * x
    return east, frame.cos_lat * z - frame.sin_lat * outward, frame.cos_lat * outward + frame.sin_lat * z


@kernel
def rotate_to_ecef(frame: LocalFrame, east: float, north: float, up: float) -> Vector:
    """A direction in the frame's axes, as ECEF x, y and z."""
    outward = frame.cos_lat * up - frame.sin_lat * north
    z = frame.cos_lat * north + frame.sin_lat * up
    return frame.cos_lon * outward - frame.sin_lon * east, frame.sin_lon * outward + frame.cos_lon * east, z


@kernel
def rotate_between(source: LocalFrame, target: LocalFrame, east: float, north: float, up: float) -> Vector:
    """A direction at one site in the axes of another: north is not the same at both."""
    x, y, z = rotate_to_ecef(source, east, north, up)
    return rotate_from_ecef(target, x, y, z)


@kernel
def to_local(frame: LocalFrame, lat_deg: float, lon_deg: float, alt_m: float) -> Vector:
    """East, north and up of a geodetic position."""
    x_m, y_m, z_m = geodetic_to_ecef(lat_deg, lon_deg, alt_m)
    return rotate_from_ecef(frame, x_m - frame.x_m, y_m - frame.y_m, z_m - frame.z_m)


@kernel
def to_geodetic(frame: LocalFrame, east_m: float, north_m: float, up_m: float) -> Vector:
    """Latitude, longitude and altitude of a local position; NaN while the frame is not anchored."""
    if not frame.anchored:
        return math.nan, math.nan, math.nan
    x_m, y_m, z_m = rotate_to_ecef(frame, east_m, north_m, up_m)
    return ecef_to_geodetic(frame.x_m + x_m, frame.y_m + y_m, frame.z_m + z_m)


@kernel
def up_at_altitude(frame: LocalFrame, east_m: float, north_m: float, alt_m: float) -> float:
    """The `up` at which a point has this altitude, the Earth curving away beneath an anchored frame."""
    if not frame.anchored:
        return alt_m
    drop2 = (east_m * east_m + north_m * north_m) / SEMI_MAJOR_M**2
    tilt_cos = math.sqrt(max(1 - drop2, 0.01))
    up_m = (SEMI_MAJOR_M + alt_m) * tilt_cos - SEMI_MAJOR_M - frame.alt_m
    for _ in range(2):
        up_m += (alt_m - to_geodetic(frame, east_m, north_m, up_m)[2]) / tilt_cos
    return up_m
