"""From a radar's range and azimuth to the map, and from the map to reports.

The map is the local frame's plane, and a target lies on it at the point beneath it. So a wrong height,
or a climb far from the origin, does not move a track sideways. A frame that is not anchored is flat.
"""

import math

import numpy as np

from hil.core.geodesy import (
    ECCENTRICITY2,
    SEMI_MAJOR_M,
    LocalFrame,
    anchor,
    rotate_between,
    to_geodetic,
    to_local,
    up_at_altitude,
)
from hil.core.jit import kernel
from hil.core.mailbox import Inbox
from hil.core.state import Record, State

PLACED_PLOT = np.dtype(
    [
        ("time_s", "f8"),
        ("east_m", "f8"),  # on the map
        ("north_m", "f8"),
        ("site_east_m", "f8"),
        ("site_north_m", "f8"),
        ("serial", "i8"),  # this and the next: of the track that it updated, or 0
        ("track", "i8"),
        ("site_alt_m", "f4"),
        ("range_m", "f4"),
        ("azimuth_deg", "f4"),
        ("plot_sigma_m", "f4"),  # its larger error, filled in by the tracker
        ("alt_m", "f4"),  # NaN without a height
        ("ahead_east", "f4"),  # the level direction of the beam, in the frame's axes
        ("ahead_north", "f4"),
        ("zenith_east", "f4"),  # the site's vertical, likewise
        ("zenith_north", "f4"),
        ("curvature_per_m", "f4"),  # of the Earth along the beam, at the site's height; 0 if flat
        ("address", "i4"),
        ("sensor", "i4"),
        ("radar", "i4"),  # the sensor's slot
        ("squawk", "i2"),
        ("garbled", "?"),
        ("taken", "?"),  # by an established track
        ("role", "u1"),
    ],
    align=True,
)


class Site(State):
    """Where the radar of the frame in hand stands."""

    axes: LocalFrame  # anchored at the site if that is geodetic
    east_m: float
    north_m: float
    alt_m: float

    def __init__(self) -> None:
        super().__init__(axes=LocalFrame())


@kernel
def survey(site: Site, frame: LocalFrame, inbox: Inbox) -> None:
    """Take the site from a frame's lead."""
    position = inbox.lead.position
    site.axes.anchored = False
    site.east_m, site.north_m, site.alt_m = position[0], position[1], position[2]
    if inbox.geodetic:
        anchor(site.axes, position[0], position[1], position[2])
        site.east_m, site.north_m, _ = to_local(frame, position[0], position[1], position[2])


@kernel
def place(plot: Record, measured: Record, site: Site, frame: LocalFrame) -> None:
    """Fill in a plot's geometry. One without a height is taken to be as high as its radar."""
    azimuth = math.radians(measured.azimuth_deg)
    east, north = math.sin(azimuth), math.cos(azimuth)
    plot.site_east_m, plot.site_north_m, plot.site_alt_m = site.east_m, site.north_m, site.alt_m
    plot.range_m, plot.azimuth_deg, plot.alt_m = measured.range_m, measured.azimuth_deg, measured.plot_alt_m
    plot.ahead_east, plot.ahead_north = east, north
    plot.zenith_east = plot.zenith_north = plot.curvature_per_m = 0.0
    if site.axes.anchored:
        plot.ahead_east, plot.ahead_north, _ = rotate_between(site.axes, frame, east, north, 0.0)
        plot.zenith_east, plot.zenith_north, _ = rotate_between(site.axes, frame, 0.0, 0.0, 1.0)
        plot.curvature_per_m = 1 / (_earth_radius_m(site.axes.sin_lat, east, north) + site.alt_m)
    plot.east_m, plot.north_m = position_at(plot, height_of(plot))


@kernel(inline=True)
def height_of(plot: Record) -> float:
    """The height at which the plot was placed."""
    return np.float64(plot.site_alt_m if math.isnan(plot.alt_m) else plot.alt_m)


@kernel
def position_at(plot: Record, alt_m: float) -> tuple[float, float]:
    """Where on the map the plot lies if its target has this height."""
    range_m, above_m = np.float64(plot.range_m), alt_m - plot.site_alt_m
    # The law of cosines in the triangle of the Earth's centre, the radar and the target.
    rise_m = above_m + 0.5 * plot.curvature_per_m * (above_m**2 - range_m**2)
    rise_m = min(max(rise_m, -range_m), range_m)
    level_m = math.sqrt(range_m**2 - rise_m**2)
    scale = _map_scale(alt_m) if plot.curvature_per_m > 0 else 1.0
    return (
        scale * (plot.site_east_m + level_m * plot.ahead_east + rise_m * plot.zenith_east),
        scale * (plot.site_north_m + level_m * plot.ahead_north + rise_m * plot.zenith_north),
    )


@kernel
def locate(report: Record, frame: LocalFrame, east_m: float, north_m: float, alt_m: float) -> None:
    """Give a report the local and geodetic position of a target at this height above a point of the map."""
    report.lat_deg = report.lon_deg = math.nan
    if frame.anchored:
        east_m, north_m = east_m / _map_scale(alt_m), north_m / _map_scale(alt_m)
        up_m = up_at_altitude(frame, east_m, north_m, alt_m)
        report.lat_deg, report.lon_deg, _ = to_geodetic(frame, east_m, north_m, up_m)
    report.east_m, report.north_m = east_m, north_m


@kernel(inline=True)
def _map_scale(alt_m: float) -> float:
    return SEMI_MAJOR_M / (SEMI_MAJOR_M + alt_m)


@kernel(inline=True)
def _earth_radius_m(sin_lat: float, east: float, north: float) -> float:
    """Euler's radius of curvature in a direction."""
    flatness = 1 - ECCENTRICITY2 * sin_lat**2
    normal_m = SEMI_MAJOR_M / math.sqrt(flatness)
    return normal_m / (east**2 + north**2 * flatness / (1 - ECCENTRICITY2))
