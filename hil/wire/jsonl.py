"""Frames as JSON Lines. Fields come from the record layouts; absent values are left out.

Records are converted a column at a time, so a batch of frames costs far less than each alone.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice, repeat
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from hil.wire.bearing_reports import METHODS
from hil.wire.frame import CRC_BYTES, HEADER_BYTES, RECORD_DTYPES, SIZES, Frame, parse_frame
from hil.wire.layout import ABSENT, Kind
from hil.wire.names import NameBook
from hil.wire.service import status_items

Columns = dict[str, NDArray[Any]]

TYPE_NAMES: dict[int, str] = {
    Kind.BEARINGS: "bearing",
    Kind.PLOTS: "plot",
    Kind.FIXES: "fix",
    Kind.REGIONS: "region",
    Kind.SELECTED_PLOTS: "selected_plot",
    Kind.TRACKS: "track",
    Kind.GAP: "gap",
}
_CODES: dict[str, Callable[[int], Any]] = {
    "squawk": "{:04o}".format,
    "address": "{:06X}".format,
    "scan": int,
    "method": lambda number: METHODS[number] if number < len(METHODS) else number,
}
_OMIT = msgspec.UNSET
_encoder = msgspec.json.Encoder()


class JsonLines:
    """Learns names from the NAMES frames that pass through it."""

    def __init__(self, names: NameBook | None = None) -> None:
        self.names = names or NameBook()

    def encode(self, frames: Sequence[Frame]) -> bytes:
        return _encoder.encode_lines(self._lines(frames))

    def dicts(self, frames: Sequence[Frame]) -> list[dict[str, Any]]:
        """The same lines as Python objects."""
        lines: list[dict[str, Any]] = msgspec.to_builtins(self._lines(frames))
        return lines

    def _lines(self, frames: Sequence[Frame]) -> list[Any]:
        by_kind: dict[int, list[Frame]] = defaultdict(list)
        for frame in frames:
            by_kind[frame.kind].append(frame)
        for frame in by_kind.pop(Kind.NAMES, ()):
            self.names.learn(frame)
        rows = {kind: self._rows(kind, group) for kind, group in by_kind.items() if kind in TYPE_NAMES}
        lines: list[Any] = []
        for frame in frames:
            if frame.kind in rows:
                lines += islice(rows[frame.kind], frame.count)
            elif frame.kind == Kind.STATUS:
                lines.append({"type": "status", "time_s": frame.time_s} | status_items(frame))
            elif frame.kind == Kind.HEARTBEAT:
                sensor = self.names.label(frame.sensor)
                lines.append({"type": "heartbeat", "time_s": frame.time_s, "sensor": sensor})
        return lines

    def _rows(self, kind: int, frames: list[Frame]) -> Iterable[Any]:
        records = _joined_records(kind, frames)
        columns = {name: records[name] for name in records.dtype.names or () if name != "plot_flags"}
        if kind in (Kind.BEARINGS, Kind.PLOTS):
            columns = _frame_columns(kind, frames) | columns
        elif "time_s" not in columns:
            columns = {"time_s": np.repeat([f.time_s for f in frames], [f.count for f in frames])} | columns
        values = [self._values(name, column) for name, column in columns.items()]
        return map(_line_type(kind, tuple(columns)), *values)

    def _values(self, name: str, column: NDArray[Any]) -> Iterable[Any]:
        if column.dtype.kind == "f":
            return _float_values(column)
        values: list[Any] = column.tolist()
        if name in _CODES:
            texts = {code: _OMIT if code <= ABSENT else _CODES[name](code) for code in set(values)}
            return map(texts.__getitem__, values)
        if name in ("sensor", "emitter") and self.names.labels:
            return map(self.names.labels.get, values, values)
        return values


def decode(frames: Iterable[Frame | bytes]) -> list[dict[str, Any]]:
    """Frames as the objects of their JSON lines. Names come from the NAMES frames among them."""
    return JsonLines().dicts([frame if isinstance(frame, Frame) else parse_frame(frame) for frame in frames])


@functools.cache
def _line_type(kind: int, fields: tuple[str, ...]) -> Any:
    return msgspec.defstruct(TYPE_NAMES[kind], fields, tag_field="type", tag=TYPE_NAMES[kind], gc=False)


def _joined_records(kind: int, frames: list[Frame]) -> NDArray[Any]:
    record_bytes = SIZES[kind][1]
    parts = [
        frame.data[HEADER_BYTES + frame.lead_bytes : -CRC_BYTES]
        if frame.record_bytes == record_bytes
        else frame.records.copy().tobytes()
        for frame in frames
    ]
    return np.frombuffer(b"".join(parts), RECORD_DTYPES[kind])


def _frame_columns(kind: int, frames: list[Frame]) -> Columns:
    """What the header and the lead say of each measurement."""
    counts = [frame.count for frame in frames]
    leads = [frame.lead for frame in frames]
    position = np.array([lead["position"] for lead in leads])
    geodetic = np.array([frame.geodetic for frame in frames])
    columns = {"time_s": np.array([f.time_s for f in frames]), "sensor": np.array([f.sensor for f in frames])}
    if kind == Kind.PLOTS:
        columns["scan"] = np.array([lead["scan"] for lead in leads])
    for axis, name in chain(
        enumerate(("east_m", "north_m", "up_m")), enumerate(("lat_deg", "lon_deg", "alt_m"))
    ):
        in_use = geodetic if name in ("lat_deg", "lon_deg", "alt_m") else ~geodetic
        columns[name] = np.where(in_use, position[:, axis], np.nan)
    return {name: np.repeat(column, counts) for name, column in columns.items()}


def _float_values(column: NDArray[Any]) -> Iterable[Any]:
    absent = np.isnan(column)
    if column.ndim == 3:  # polygons, padded with NaN
        vertices = (~absent[:, :, 0]).sum(axis=1).tolist()
        return [
            rows[:count]
            for rows, count in zip(column[:, : max(vertices, default=0)].tolist(), vertices, strict=True)
        ]
    absent_count = np.count_nonzero(absent)
    if absent_count == absent.size:
        return repeat(_OMIT, len(column))
    values: list[Any] = column.tolist()
    if column.dtype.itemsize == 4 and column.ndim == 1:  # without the digits that widening makes up
        values = [float(f"{value:.7g}") for value in values]
    if absent_count:
        for row in np.flatnonzero(absent.reshape(len(column), -1).all(axis=1)).tolist():
            values[row] = _OMIT
    return values
