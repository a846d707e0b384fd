"""The plane on which positions are compared, so that a missing or wrong height moves nothing."""

from functools import cached_property
from typing import Any

import numpy as np

from hil.analysis.scoring.paths import Floats


class Plane:
    """Local metres as they are, or a stereographic map of WGS 84, true to 0.2 % within 500 km of `centre`."""

    def __init__(self, centre_deg: tuple[float, float] | None = None) -> None:
        self.centre_deg = centre_deg

    @classmethod
    def amid(cls, lat_lon_deg: Floats) -> "Plane":
        """The map about the middle of some positions, whichever side of the antimeridian they are."""
        lat_lon_deg = lat_lon_deg[on_earth(lat_lon_deg)]
        if not len(lat_lon_deg):
            return cls((0.0, 0.0))
        lon = np.radians(lat_lon_deg[:, 1])
        lon_deg = np.degrees(np.arctan2(np.median(np.sin(lon)), np.median(np.cos(lon))))
        return cls((float(np.median(lat_lon_deg[:, 0])), float(lon_deg)))

    @cached_property
    def _map(self) -> Any:
        from pyproj import Proj

        assert self.centre_deg
        return Proj(proj="stere", lat_0=self.centre_deg[0], lon_0=self.centre_deg[1], ellps="WGS84")

    def project(self, position: Floats) -> Floats:
        """East and north of each position; not finite where it is no place on the Earth."""
        if self.centre_deg is None:
            return np.array(position[:, :2], float)
        east_north_m = np.column_stack(self._map(position[:, 1], position[:, 0]))
        return np.where(on_earth(position)[:, None], east_north_m, np.nan)

    def unproject(self, position_m: Floats) -> Floats:
        if self.centre_deg is None:
            return position_m
        return np.column_stack(self._map(position_m[:, 0], position_m[:, 1], inverse=True)[::-1])

    def cartesian(self, position_m: Floats, height_m: Floats) -> Floats:
        """ECEF x, y and z; for local metres, which have no place on the Earth, east, north and up."""
        if self.centre_deg is None:
            return np.column_stack([position_m, height_m])
        from pyproj import Transformer

        lat_deg, lon_deg = self.unproject(position_m).T
        to_ecef = Transformer.from_pipeline("+proj=cart +ellps=WGS84")
        return np.column_stack(to_ecef.transform(lon_deg, lat_deg, height_m))


def on_earth(position: Floats) -> Any:
    return (np.abs(position[:, 0]) <= 90) & (np.abs(position[:, 1]) <= 360)
