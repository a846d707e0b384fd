"""The tables that a scene keeps. Every field is a float64, so that the page reads rows as they lie."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.wire.bearing_reports import MAX_VERTICES

Rows = NDArray[Any]


def _row(*names: str, **shapes: tuple[int, ...]) -> np.dtype[np.void]:
    """`at_m` is east and north on the map. Names are ids, as on the wire; what is absent is NaN."""
    fields = {"time_s": (), "at_m": (2,)} | dict.fromkeys(names, ()) | shapes
    return np.dtype([(name, np.float64, shape) for name, shape in fields.items()])


# Against truth: `error_m`, and `inside`, which is 1 if the region holds the truth and 0 if not.
PLOT = _row("sensor", "range_m", "azimuth_deg", "alt_m", "squawk", "address")
SWEEP = _row("sensor", "range_m", ahead=(2,))
SELECTED_PLOT = _row("sensor")
TRACK = _row(
    *("track", "coasting", "lat_deg", "lon_deg", "alt_m", "squawk", "address", "object", "error_m", "inside"),
    velocity_mps=(2,),
    cov_m2=(3,),
)
BEARING = _row("sensor", "emitter", "azimuth_deg", "elevation_deg", "rejected", ahead=(2,))
FIX = _row(
    *("emitter", "method", "sensor", "newest_rejected", "bearings_used", "bearings_rejected"),
    *("lat_deg", "lon_deg", "up_m", "error_m", "inside"),
    cov_m2=(3,),
)
REGION = _row(
    *("emitter", "method", "sensor", "receivers", "inside"),
    ellipse_m2=(3,),  # the ellipse is where the squared Mahalanobis distance under this is 1
    parallelogram_m=(4, 2),
    intersection_m=(MAX_VERTICES, 2),
)
POINT = _row("owner")  # of a trail, a receiver's path or the truth


class Layer:
    """Rows in order of arrival. With a `capacity`, the older half goes whenever it is full.

    Of rows that agree in the `key` fields, the newest is the current one, and outlives its half.
    """

    # Worked out when asked for, and forgotten when the rows change.
    _sorted_s: Rows | None
    _successors: NDArray[np.intp] | None

    def __init__(self, dtype: np.dtype[np.void], capacity: int | None, key: Sequence[str] = ()) -> None:
        self._capacity, self._key = capacity, key
        self._store = np.empty(capacity or 1024, dtype)
        self.clear()

    def __len__(self) -> int:
        return len(self.rows)

    def clear(self) -> None:
        self._set_length(0)

    def append(self, rows: Rows) -> None:
        if self._capacity:
            rows = rows[-(self._capacity // 4) :]
        if len(self) + len(rows) > len(self._store):
            self._make_room(len(rows))
        self._store[len(self) : len(self) + len(rows)] = rows
        self._set_length(len(self) + len(rows))

    def sort(self) -> None:
        """The input has ended: put the rows in order of time, so that they can be cut at any."""
        self._store = self.rows[np.argsort(self.rows["time_s"], kind="stable")]
        self._set_length(len(self._store))
        self._sorted_s = np.ascontiguousarray(self.rows["time_s"])

    def until(self, time_s: float) -> Rows:
        """The rows known at a time. Of a live layer that is all, whatever the sensors' clocks say."""
        if self._sorted_s is None:
            return self.rows
        return self.rows[: np.searchsorted(self._sorted_s, time_s, side="right")]

    def recent(self, time_s: float, span_s: float) -> Rows:
        rows = self.until(time_s)
        if self._sorted_s is None:
            recent: Rows = rows[np.abs(rows["time_s"] - time_s) <= span_s]
            return recent
        return rows[np.searchsorted(self._sorted_s, time_s - span_s) :]

    def current(self, time_s: float = np.inf) -> Rows:
        """The newest row of each key at a time."""
        rows = self.until(time_s)
        current: Rows = rows[self._replaced_by()[: len(rows)] >= len(rows)]
        return current

    def _replaced_by(self) -> NDArray[np.intp]:
        """The index of the next row with each row's key; beyond the end if there is none."""
        if self._successors is None:
            keys = np.array([self.rows[name] for name in self._key])
            order = np.lexsort(keys)
            followed = (np.diff(keys[:, order]) == 0).all(axis=0)
            self._successors = np.full(len(self), len(self))
            self._successors[order[:-1][followed]] = order[1:][followed]
        return self._successors

    def _make_room(self, count: int) -> None:
        if not self._capacity:
            self._store = np.concatenate([self.rows, np.empty(len(self) + count, self._store.dtype)])
            return
        half = len(self) - self._capacity // 2
        kept = np.arange(half, len(self))
        if self._key:
            lasting = np.flatnonzero(self._replaced_by()[:half] == len(self))
            kept = np.concatenate([lasting[-(self._capacity // 4) :], kept])
        self._store[: len(kept)] = self.rows[kept]
        self._set_length(len(kept))

    def _set_length(self, length: int) -> None:
        self.rows: Rows = self._store[:length]
        self._sorted_s = self._successors = None


def new_rows(dtype: np.dtype[np.void], count: int, **columns: Any) -> Rows:
    rows: Rows = np.full(count * dtype.itemsize // 8, np.nan).view(dtype)
    for name, column in columns.items():
        rows[name] = column
    return rows


def thinned(rows: Rows, most: int) -> Rows:
    """At most so many rows, evenly spread, with the first and the last among them."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(np.intp)]


def by_value(rows: Rows, name: str) -> list[Rows]:
    """The rows of each value of a field, each group in its own order."""
    rows = rows[np.argsort(rows[name], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(rows[name])) + 1) if len(rows) else []


def last_code(rows: Rows, name: str) -> str | None:
    """The last "squawk" or "address" among some rows, as JSON Lines write it."""
    known = rows[name][np.isfinite(rows[name])]
    return format(int(known[-1]), "04o" if name == "squawk" else "06X") if len(known) else None
