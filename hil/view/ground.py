"""The map: the plane tangent at the engine's origin, on which a thing lies at the point beneath it.

This is the geometry of `hil.radar.geometry` for whole columns, so that a view never waits for a compiler.
"""

from typing import Self

import numpy as np
from pyproj import Proj

from hil.analysis.scoring.paths import Floats
from hil.core.geodesy import ECCENTRICITY2, SEMI_MAJOR_M


class Ground:
    def __init__(self, lat_deg: float, lon_deg: float) -> None:
        self.lat_deg, self.lon_deg = lat_deg, lon_deg
        self._map = Proj(proj="ortho", lat_0=lat_deg, lon_0=lon_deg, ellps="WGS84")

    @classmethod
    def beneath(cls, lat_deg: float, lon_deg: float, east_m: float, north_m: float) -> Self:
        """The map on which a report's two kinds of position agree."""
        ground = cls(lat_deg, lon_deg)
        for _ in range(30):
            miss_m = ground.project(np.array([[lat_deg, lon_deg]])) - (east_m, north_m)
            if not np.isfinite(origin := ground.unproject(miss_m)[0]).all():
                break
            ground = cls(*origin.tolist())
        return ground

    def project(self, lat_lon_deg: Floats) -> Floats:
        """East and north; NaN for what is not on this side of the Earth."""
        # Lists, because pyproj takes an array of one element for a scalar.
        lat_deg, lon_deg = lat_lon_deg.T.tolist()
        return _finite(np.column_stack(self._map(lon_deg, lat_deg)))

    def unproject(self, position_m: Floats) -> Floats:
        east_m, north_m = position_m.T.tolist()
        return _finite(np.column_stack(self._map(east_m, north_m, inverse=True)[::-1]))

    def direction(self, lat_lon_deg: Floats, azimuth_deg: Floats) -> Floats:
        """Unit vectors on the map for azimuths taken at some places: north is not the same at each."""
        ahead = _level(lat_lon_deg, azimuth_deg) @ self._axes
        unit: Floats = ahead / np.linalg.norm(ahead, axis=1, keepdims=True)
        return unit

    def plots(self, site: Floats, range_m: Floats, azimuth_deg: Floats, alt_m: Floats) -> Floats:
        """Where plots lie. Each `site` is latitude, longitude and altitude."""
        up, site_alt_m = _vertical(site), site[:, 2]
        flatness = 1 - ECCENTRICITY2 * up[:, 2] ** 2
        northness = np.cos(np.radians(azimuth_deg)) ** 2
        radius_m = SEMI_MAJOR_M / np.sqrt(flatness) / (1 + northness * (flatness / (1 - ECCENTRICITY2) - 1))
        above_m = alt_m - site_alt_m
        rise_m = above_m + (above_m**2 - range_m**2) / (2 * (radius_m + site_alt_m))
        beam_m = level_range_m(range_m, rise_m)[:, None] * _level(site, azimuth_deg)
        beam_m += (site_alt_m + np.clip(rise_m, -range_m, range_m))[:, None] * up
        aloft_m = self.project(site[:, :2]) + beam_m @ self._axes
        beneath_m: Floats = aloft_m * (SEMI_MAJOR_M / (SEMI_MAJOR_M + alt_m))[:, None]
        return beneath_m

    @property
    def _axes(self) -> Floats:
        """The map's east and north in ECEF, as columns."""
        return _level(np.array([[self.lat_deg, self.lon_deg]] * 2), np.array([90.0, 0.0])).T


def level_range_m(range_m: Floats, rise_m: Floats) -> Floats:
    level_m: Floats = np.sqrt(np.maximum(range_m**2 - rise_m**2, 0))
    return level_m


def flat_direction(azimuth_deg: Floats) -> Floats:
    return np.column_stack([np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))])


def _vertical(lat_lon_deg: Floats) -> Floats:
    lat, lon = np.radians(lat_lon_deg[:, :2].T)
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _level(lat_lon_deg: Floats, azimuth_deg: Floats) -> Floats:
    """ECEF unit vectors along the horizon."""
    lon = np.radians(lat_lon_deg[:, 1])
    east = np.column_stack([-np.sin(lon), np.cos(lon), np.zeros_like(lon)])
    flat = flat_direction(azimuth_deg)
    level: Floats = flat[:, :1] * east + flat[:, 1:] * np.cross(_vertical(lat_lon_deg), east)
    return level


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)
