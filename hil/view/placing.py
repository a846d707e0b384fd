"""Turns lines into rows on the map."""

import math
from collections.abc import Callable, Sequence
from operator import attrgetter

import numpy as np

from hil.analysis.scoring.paths import Floats
from hil.io import cells
from hil.view import layers
from hil.view.ground import Ground, flat_direction, level_range_m
from hil.view.layers import Rows, new_rows
from hil.view.lines import Line, Polygon
from hil.wire.bearing_reports import METHODS
from hil.wire.names import EMITTER_BITS, SENSOR_BITS, Label, id_of

_METHOD_NUMBERS: dict[Label, int] = {name: number for number, name in enumerate(METHODS)}


class Names:
    """Ids for labels, as on the wire, and the way back. When it is full the oldest goes."""

    def __init__(self, capacity: float = math.inf) -> None:
        self.labels: dict[int, Label] = {}
        self._capacity = capacity

    def id(self, label: Label | float, bits: int = EMITTER_BITS) -> int:
        if not isinstance(label, int):  # as in a CSV file, 7, 7.0 and "7" are one label
            label = cells.label(str(label).replace("\0", "").strip() or "-")
        if isinstance(label, int) and abs(label) < 1 << EMITTER_BITS:
            return label
        number = id_of(label, bits)
        self.labels[number] = label
        if len(self.labels) > self._capacity:
            del self.labels[next(iter(self.labels))]
        return number

    def label(self, number: float) -> Label:
        return self.labels.get(int(number), int(number))


class Batch:
    """Lines of one type, as columns."""

    def __init__(self, lines: Sequence[Line], ground: Ground | None, names: Names) -> None:
        self.lines, self._ground, self._names = lines, ground, names
        self._lat_lon_deg = self.numbers("lat_deg", "lon_deg")
        self._geodetic = np.isfinite(self._lat_lon_deg).all(axis=1)
        self.at_m = self.numbers("east_m", "north_m")
        if ground and self._geodetic.any():
            self.at_m[self._geodetic] = ground.project(self._lat_lon_deg[self._geodetic])

    def rows(self, dtype: np.dtype[np.void], *copied: str, **columns: object) -> Rows:
        """Rows with the time, the position, the ids that they have room for, and the `copied` fields."""
        filled = {name: self.numbers(name) for name in ("time_s", *copied)} | {"at_m": self.at_m} | columns
        for name, bits in ("sensor", SENSOR_BITS), ("emitter", EMITTER_BITS), ("track", EMITTER_BITS):
            if name in (dtype.names or ()):
                labels = list(map(attrgetter(name), self.lines))
                ids = {label: self._names.id(label, bits) for label in set(labels)}
                filled[name] = list(map(ids.get, labels))
        return new_rows(dtype, len(self.lines), **filled)

    def numbers(self, *names: str) -> Floats:
        return np.array(list(map(attrgetter(*names), self.lines)), float)

    def codes(self) -> dict[str, list[float]]:
        return {
            "squawk": [_code(line.squawk, 8) for line in self.lines],
            "address": [_code(line.address, 16) for line in self.lines],
        }

    def methods(self) -> list[float]:
        return [_METHOD_NUMBERS.get(line.method, math.nan) for line in self.lines]

    def heights_m(self) -> Floats:
        alt_m = self.numbers("alt_m")
        return np.where(np.isnan(alt_m), self.numbers("up_m"), alt_m)

    def ahead(self) -> Floats:
        azimuth_deg, geodetic = self.numbers("azimuth_deg"), self._geodetic
        ahead = flat_direction(azimuth_deg)
        if self._ground and geodetic.any():
            ahead[geodetic] = self._ground.direction(self._lat_lon_deg[geodetic], azimuth_deg[geodetic])
        return ahead

    def echoes_m(self) -> Floats:
        """Where plots lie. One without a height is taken to be as high as its radar."""
        range_m, azimuth_deg, alt_m = self.numbers("range_m", "azimuth_deg", "plot_alt_m").T
        site_alt_m, geodetic = np.nan_to_num(self.heights_m()), self._geodetic
        alt_m = np.where(np.isnan(alt_m), site_alt_m, alt_m)
        at_m = self.at_m + level_range_m(range_m, alt_m - site_alt_m)[:, None] * flat_direction(azimuth_deg)
        if self._ground and geodetic.any():
            site = np.column_stack([self._lat_lon_deg, site_alt_m])
            at_m[geodetic] = self._ground.plots(*(c[geodetic] for c in (site, range_m, azimuth_deg, alt_m)))
        at_m[range_m < 0] = np.nan
        return at_m


def _plots(batch: Batch) -> Rows:
    alt_m = batch.numbers("plot_alt_m")
    return batch.rows(
        layers.PLOT, "range_m", "azimuth_deg", at_m=batch.echoes_m(), alt_m=alt_m, **batch.codes()
    )


def _tracks(batch: Batch) -> Rows:
    return batch.rows(
        layers.TRACK,
        *("coasting", "lat_deg", "lon_deg", "cov_m2"),
        alt_m=batch.heights_m(),
        velocity_mps=batch.numbers("v_east_mps", "v_north_mps"),
        **batch.codes(),
    )


def _bearings(batch: Batch) -> Rows:
    rows = batch.rows(layers.BEARING, "azimuth_deg", "elevation_deg", ahead=batch.ahead())
    rows["at_m"][~np.isfinite(rows["azimuth_deg"])] = np.nan
    return rows


def _fixes(batch: Batch) -> Rows:
    copied = "newest_rejected", "bearings_used", "bearings_rejected", "lat_deg", "lon_deg", "up_m", "cov_m2"
    return batch.rows(layers.FIX, *copied, method=batch.methods())


def _regions(batch: Batch) -> Rows:
    ellipse_m2 = batch.numbers("scatter_m2") * batch.numbers("scale")[:, None]
    rows = batch.rows(layers.REGION, "receivers", method=batch.methods(), ellipse_m2=ellipse_m2)
    for row, line in zip(rows, batch.lines, strict=True):
        _fill(row["parallelogram_m"], line.parallelogram_m)
        _fill(row["intersection_m"], line.intersection_m)
    return rows


def _fill(vertices_m: Floats, polygon: Polygon) -> None:
    if polygon := polygon[: len(vertices_m)]:
        vertices_m[: len(polygon)] = np.array(polygon, float)


def _code(text: str | None, base: int) -> float:
    try:
        return int(text, base) if text and len(text) < 8 else math.nan
    except ValueError:
        return math.nan


ROWS_OF: dict[str, Callable[[Batch], Rows]] = {
    "plot": _plots,
    "sweep": lambda batch: batch.rows(layers.SWEEP, "range_m", ahead=batch.ahead()),
    "selected_plot": lambda batch: batch.rows(layers.SELECTED_PLOT),
    "track": _tracks,
    "bearing": _bearings,
    "fix": _fixes,
    "region": _regions,
}
