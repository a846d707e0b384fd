"""The ground beneath the scenario's map: a plane, or the WGS 84 ellipsoid."""

import numpy as np

from hil.core.config.schema import Origin
from hil.core.state import Array


class Plane:
    geodetic = False
    columns = ("east_m", "north_m", "up_m")

    def reported(self, positions_m: Array) -> Array:
        """Map positions as frames and truth files give them."""
        return positions_m

    def sight(self, observers_m: Array, objects_m: Array) -> Array:
        """The vector from each observer to its object, in the observer's own east, north and up."""
        vectors_m: Array = objects_m - observers_m
        return vectors_m


class Ellipsoid(Plane):
    """The map is azimuthal equidistant about the origin, and `up` is altitude.

    It uses pyproj and none of the engine's geodesy, so that an error in either shows.
    """

    geodetic = True
    columns = ("lat_deg", "lon_deg", "alt_m")

    def __init__(self, origin: Origin) -> None:
        import pyproj  # a tenth of a second that flat scenarios need not pay

        self._map = pyproj.Proj(proj="aeqd", lat_0=origin.lat_deg, lon_0=origin.lon_deg, ellps="WGS84")
        self._to_ecef = pyproj.Transformer.from_pipeline("+proj=cart +ellps=WGS84").transform

    def on_map(self, geodetic: Array) -> Array:
        return np.column_stack((*self._map(geodetic[:, 1], geodetic[:, 0]), geodetic[:, 2]))

    def reported(self, positions_m: Array) -> Array:
        # Lists, because pyproj takes an array of one element for a scalar.
        lon_deg, lat_deg = self._map(positions_m[:, 0].tolist(), positions_m[:, 1].tolist(), inverse=True)
        geodetic = np.column_stack((lat_deg, lon_deg, positions_m[:, 2]))
        return np.where(np.isfinite(geodetic), geodetic, np.nan)

    def sight(self, observers_m: Array, objects_m: Array) -> Array:
        observers = self.reported(observers_m)
        x, y, z = self._ecef(self.reported(objects_m)) - self._ecef(observers)
        lat, lon = np.radians(observers[:, :2].T)
        outward = np.cos(lon) * x + np.sin(lon) * y
        east = np.cos(lon) * y - np.sin(lon) * x
        north, up = np.cos(lat) * z - np.sin(lat) * outward, np.cos(lat) * outward + np.sin(lat) * z
        return np.column_stack((east, north, up))

    def _ecef(self, geodetic: Array) -> Array:
        lat_deg, lon_deg, alt_m = geodetic.T.tolist()
        ecef_m = np.array(self._to_ecef(lon_deg, lat_deg, alt_m))
        return np.where(np.isfinite(ecef_m), ecef_m, np.nan)


def azimuth_deg(vectors_m: Array) -> Array:
    azimuths_deg: Array = np.degrees(np.arctan2(vectors_m[:, 0], vectors_m[:, 1])) % 360
    return azimuths_deg
