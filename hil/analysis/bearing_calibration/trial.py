"""A trial's bearings beside the true ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyproj

from hil.core.errors import InputError
from hil.core.state import Array
from hil.io.tables import PositionTable
from hil.wire.frame import Frame
from hil.wire.layout import GEODETIC, Kind
from hil.wire.names import EMITTER_BITS, Label, NameBook, id_of

_WGS84 = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True)
class Trial:
    """Columns, with a row for each bearing on a known emitter, in the order of the file."""

    sensor: Array  # an index into `sensors`
    emitter: Array
    position: Array  # the receiver's: east and north, or latitude and longitude
    azimuth_deg: Array
    true_azimuth_deg: Array
    range_m: Array
    sensors: list[Label]
    truth: dict[int, Array]  # by emitter id
    geodetic: bool
    bearings_without_truth: int


def sight(from_positions: Array, to_positions: Array, geodetic: bool) -> tuple[Array, Array]:
    """Azimuths and distances over the ground."""
    if geodetic:
        ends = (
            positions[:, axis].tolist() for positions in (from_positions, to_positions) for axis in (1, 0)
        )
        azimuths_deg, _, distances_m = _WGS84.inv(*ends)
        return np.array(azimuths_deg), np.array(distances_m)
    east_m, north_m = (to_positions - from_positions).T
    return np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m)


def wrapped_deg(angles_deg: Array) -> Array:
    return np.asarray((angles_deg + 180) % 360 - 180)


def trial_of(frames: Sequence[Frame], source: str, table: PositionTable) -> Trial:
    truth, names, rows, unknown = _emitter_truth(table), NameBook(), [], 0
    for frame in frames:
        if frame.kind == Kind.NAMES:
            names.learn(frame)
        if frame.kind != Kind.BEARINGS:
            continue
        if bool(frame.flags & GEODETIC) != table.geodetic:
            raise InputError(f"{source} and {table.source}: one has lat_deg and lon_deg, the other metres")
        position = frame.lead["position"].tolist()[:2]
        for emitter, azimuth_deg, *_ in frame.records.tolist():
            if emitter in truth:
                rows.append((frame.sensor, emitter, azimuth_deg, *position, *truth[emitter]))
            else:
                unknown += 1
    columns = np.array(rows).reshape(-1, 7)
    columns = columns[np.isfinite(columns).all(axis=1) & (columns[:, 3:5] != columns[:, 5:]).any(axis=1)]
    if not len(columns):
        raise InputError(f"{source}: no bearing is on an emitter of {table.source}")
    sensor_ids, sensor = np.unique(columns[:, 0].astype(np.int64), return_inverse=True)
    true_azimuth_deg, range_m = sight(columns[:, 3:5], columns[:, 5:], table.geodetic)
    return Trial(
        sensor=sensor,
        emitter=columns[:, 1].astype(np.int64),
        position=columns[:, 3:5],
        azimuth_deg=columns[:, 2],
        true_azimuth_deg=true_azimuth_deg,
        range_m=range_m,
        sensors=[names.label(number) for number in sensor_ids.tolist()],
        truth=truth,
        geodetic=table.geodetic,
        bearings_without_truth=unknown,
    )


def _emitter_truth(table: PositionTable) -> dict[int, Array]:
    if table.label_column != "emitter":
        raise InputError(f"{table.source}: truth for bearings needs a column emitter")
    truth: dict[int, Array] = {}
    for index, position, line in zip(table.label_index, table.position[:, :2], table.lines, strict=True):
        label = table.labels[index]
        if not np.isfinite(position).all():
            raise InputError(f"{table.source}: line {line}: emitter {label} has no position")
        if (truth.setdefault(id_of(label, EMITTER_BITS), position) != position).any():
            raise InputError(f"{table.source}: line {line}: emitter {label} has a second position")
    return truth
