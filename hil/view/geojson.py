"""Each emitter's last fixes, their ellipses and the tracks, as GeoJSON."""

from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from hil.analysis.scoring.paths import Floats
from hil.view.ellipses import outline_m, semi_axes_m
from hil.view.layers import by_value, last_code
from hil.view.scene import Scene
from hil.wire.bearing_reports import METHODS

Feature = dict[str, Any]


def geojson(scene: Scene) -> bytes:
    """Coordinates are longitude and latitude; of a scene that has no place on the Earth, east and north."""
    return msgspec.json.encode({"type": "FeatureCollection", "features": [*_fixes(scene), *_tracks(scene)]})


def _fixes(scene: Scene) -> Iterator[Feature]:
    for fix in np.sort(scene.layers["fix"].current(), order=["emitter", "method"]):
        major_m, minor_m = semi_axes_m(fix["cov_m2"])
        properties = {
            "emitter": scene.names.label(fix["emitter"]),
            "method": METHODS[int(fix["method"])],
            "time_s": float(fix["time_s"]),
            "semi_major_m": float(major_m),
            "semi_minor_m": float(minor_m),
        }
        if "emitter" in scene.truth:
            properties["error_m"] = float(fix["error_m"])
        for point in _coordinates(scene, fix["at_m"][None]):
            yield _feature("fix", "Point", point, properties)
        ring_m = outline_m(fix["at_m"], fix["cov_m2"])
        if len(ring := _coordinates(scene, ring_m)) == len(ring_m):
            yield _feature("ellipse", "Polygon", [ring], properties)


def _tracks(scene: Scene) -> Iterator[Feature]:
    for track in by_value(scene.layers["track"].rows, "track"):
        properties = {
            "track": scene.names.label(track["track"][0]),
            "start_s": float(track["time_s"][0]),
            "end_s": float(track["time_s"][-1]),
            "reports": len(track),
            "squawk": last_code(track, "squawk"),
            "address": last_code(track, "address"),
        }
        if line := _coordinates(scene, track["at_m"]):
            yield _feature("track", "LineString", line * 2 if len(line) == 1 else line, properties)


def _coordinates(scene: Scene, points_m: Floats) -> list[list[float]]:
    points = scene.ground.unproject(points_m)[:, ::-1] if scene.ground else points_m
    points = points[np.isfinite(points).all(axis=1)]
    if scene.ground:  # a line across the antimeridian runs on past 180°, and not round the world
        points[:, 0] = np.unwrap(points[:, 0], period=360)
    coordinates: list[list[float]] = points.round(9 if scene.ground else 4).tolist()
    return coordinates


def _feature(kind: str, shape: str, coordinates: object, properties: Feature) -> Feature:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"type": kind} | properties}
