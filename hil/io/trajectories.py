"""Consolidated trajectories as CSV and as GeoJSON, written as they come."""

import csv
import json
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, TextIO

from hil.core.errors import InputError
from hil.radar.consolidation.steps import Step
from hil.wire.layout import ABSENT
from hil.wire.names import NameBook

_DECIMALS = {"time_s": 6, "lat_deg": 7, "lon_deg": 7, "azimuth_deg": 5}
_CODES = {"squawk": "04o", "address": "06X"}
_POINT_COLUMNS = (
    *("time_s", "track", "lat_deg", "lon_deg", "alt_m", "east_m", "north_m"),
    *("v_east_mps", "v_north_mps", "squawk", "address"),
)
_HIT_COLUMNS = ("time_s", "sensor", "range_m", "azimuth_deg", "alt_m", "squawk", "address", "trajectory")
_MOST_LINE_POINTS = 10_000


def _rows(records: Any, columns: tuple[str, ...]) -> list[dict[str, Any]]:
    """Rounded values by name, less those that are absent."""
    return [
        {
            name: format(value, _CODES[name]) if name in _CODES else round(value, _DECIMALS.get(name, 2))
            for name, value in zip(columns, record, strict=True)
            if (value != ABSENT if name in _CODES else not math.isnan(value))
        }
        for record in records[list(columns)].tolist()
    ]


class PointsCsv:
    """A file of tracks, as `hil score` reads."""

    def __init__(self, file: TextIO) -> None:
        self._writer = csv.DictWriter(file, _POINT_COLUMNS, lineterminator="\n")
        self._writer.writeheader()

    def write(self, step: Step) -> None:
        self._writer.writerows(_rows(step.points, _POINT_COLUMNS))

    def finish(self, counts: Mapping[str, int]) -> None:
        """A table has no place for the counts."""


class HitsCsv:
    """Each hit with the number of its trajectory, which is blank where it has none."""

    def __init__(self, file: TextIO, names: NameBook) -> None:
        self._names = names
        self._writer = csv.writer(file, lineterminator="\n")
        self._writer.writerow((*_HIT_COLUMNS[:4], "plot_alt_m", "squawk", "address", "track"))

    def write(self, step: Step) -> None:
        for row in _rows(step.hits, _HIT_COLUMNS):
            row |= {"sensor": self._names.label(row["sensor"]), "trajectory": row["trajectory"] or ""}
            self._writer.writerow(row.get(name, "") for name in _HIT_COLUMNS)


class GeoJson:
    """A feature for each trajectory once it has ended. A very long one is written in several."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._points: dict[int, list[dict[str, Any]]] = defaultdict(list)
        self._separator = "\n"
        file.write('{"type": "FeatureCollection", "features": [')

    def write(self, step: Step) -> None:
        for point in _rows(step.points, _POINT_COLUMNS):
            if "lat_deg" not in point:
                raise InputError(
                    "GeoJSON needs latitudes and longitudes, and these plots have no site. Give one, as in "
                    "--set origin.lat_deg=41.3 --set origin.lon_deg=2.1, or write CSV"
                )
            line = self._points[point["track"]]
            line.append(point)
            if len(line) == _MOST_LINE_POINTS:
                self._feature(line, {})
                del line[:-1]
        for trajectory in step.ended:
            if line := self._points.pop(trajectory.number, []):
                self._feature(line, {"kind": trajectory.kind, "hits": trajectory.hits})

    def finish(self, counts: Mapping[str, int]) -> None:
        self._file.write(f'\n], "counts": {json.dumps(counts)}}}\n')

    def _feature(self, line: list[dict[str, Any]], summary: dict[str, Any]) -> None:
        axes = ("lon_deg", "lat_deg", "alt_m")[: 2 + all("alt_m" in point for point in line)]
        positions = [[point[axis] for axis in axes] for point in line]
        codes = {name: point[name] for point in line for name in _CODES if name in point}
        feature = {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": positions}
            if len(line) > 1
            else {"type": "Point", "coordinates": positions[0]},
            "properties": {"track": line[0]["track"], **summary, **codes}
            | {"times_s": [point["time_s"] for point in line]},
        }
        self._file.write(self._separator + json.dumps(feature))
        self._separator = ",\n"
