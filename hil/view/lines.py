"""All that can be shown, in one form: the JSON line. Frames and tables of tracks are turned into it."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from hil.core.errors import InputError
from hil.core.text import LEGACY_FALLBACK
from hil.io.tables import PositionTable
from hil.wire.frame import Frame
from hil.wire.jsonl import TYPE_NAMES, JsonLines
from hil.wire.layout import END_OF_SCAN, Kind
from hil.wire.names import Label

Number = float | None
Covariance = tuple[Number, Number, Number]
Polygon = tuple[tuple[Number, Number], ...]

SHOWN_TYPES = ("plot", "sweep", "selected_plot", "track", "bearing", "fix", "region")
_KNOWN_TYPES = {*SHOWN_TYPES, *TYPE_NAMES.values(), "status", "heartbeat"}
_NO_COVARIANCE = (None, None, None)
_WIDEST_SECTOR_DEG = 45.0


class Line(msgspec.Struct, gc=False):
    """The fields of every type of line. A `sweep` is ours: where a radar is and where its beam points."""

    type: str = ""
    time_s: Number = None
    sensor: Label = 1
    emitter: Label = 1
    track: Label | float = 0
    method: Label = "robust"
    east_m: Number = None
    north_m: Number = None
    up_m: Number = None
    lat_deg: Number = None
    lon_deg: Number = None
    alt_m: Number = None
    range_m: Number = None
    azimuth_deg: Number = None
    elevation_deg: Number = None
    plot_alt_m: Number = None
    squawk: str | None = None
    address: str | None = None
    v_east_mps: Number = None
    v_north_mps: Number = None
    cov_m2: Covariance = _NO_COVARIANCE
    coasting: bool = False
    newest_rejected: bool = False
    bearings_used: Number = None
    bearings_rejected: Number = None
    receivers: Number = None
    scatter_m2: Covariance = _NO_COVARIANCE
    scale: Number = None
    parallelogram_m: Polygon = ()
    intersection_m: Polygon = ()


_decoder = msgspec.json.Decoder(Line, strict=False)


def lines_of_frames(frames: Sequence[Frame], encoder: JsonLines) -> list[Line]:
    lines = _decoder.decode_lines(encoder.encode([frame for frame in frames if frame.kind != Kind.STATUS]))
    return lines + [
        _sweep(frame, encoder.names.label(frame.sensor)) for frame in frames if frame.kind == Kind.PLOTS
    ]


def lines_of_tracks(tracks: PositionTable) -> Iterator[Line]:
    assert tracks.time_s is not None
    for row, (index, time_s) in enumerate(zip(tracks.label_index, tracks.time_s.tolist(), strict=True)):
        line = Line("track", time_s, track=tracks.labels[index])
        _put(line, tracks.position[row].tolist(), tracks.geodetic)
        if tracks.velocity_mps is not None:
            line.v_east_mps, line.v_north_mps = tracks.velocity_mps[row].tolist()
        yield line


def lines_of_file(path: Path, encoding: str, problems: Counter[str]) -> Iterator[Line]:
    with path.open(encoding=encoding, errors=LEGACY_FALLBACK) as file:
        for number, text in enumerate(file, 1):
            if not (content := text.strip("\ufeff\x1a\0 \t\r\n")):
                continue
            try:
                line = _parse(content)
            except (ValueError, RecursionError) as error:
                if text.endswith("\n") or number == 1:
                    raise InputError(f"{path}: line {number}: {getattr(error, 'msg', error)}") from None
                problems["last_line_cut_short"] += 1
                return
            if not line.type:
                raise InputError(f'{path}: line {number}: no "type", such as "track" or "fix"')
            if line.type not in _KNOWN_TYPES:
                problems["lines_of_unknown_type"] += 1
            yield line


def _parse(text: str) -> Line:
    try:
        return _decoder.decode(text)
    except msgspec.DecodeError:
        fields = json.loads(text)  # other writers leave NaN, and other types may reuse our fields' names
        if isinstance(fields, dict) and fields.get("type") not in (None, *SHOWN_TYPES):
            return Line(str(fields["type"]))
        return msgspec.convert(fields, Line, strict=False)


def _sweep(frame: Frame, sensor: Label) -> Line:
    lead, plots = frame.lead, frame.records
    line = Line("sweep", frame.time_s, sensor, azimuth_deg=float(lead["end_azimuth_deg"]))
    _put(line, lead["position"].tolist(), frame.geodetic)
    if len(plots):
        line.range_m = float(plots["range_m"].max())
        first_deg, last_deg = plots["azimuth_deg"][[0, -1]].tolist()
        is_sector = not lead["sector_flags"] & END_OF_SCAN and abs(last_deg - first_deg) < _WIDEST_SECTOR_DEG
        if is_sector and math.isnan(lead["end_azimuth_deg"]):
            line.azimuth_deg = last_deg
    return line


def _put(line: Line, position: Sequence[float], geodetic: bool) -> None:
    if geodetic:
        line.lat_deg, line.lon_deg, line.alt_m = position
    else:
        line.east_m, line.north_m, line.up_m = position
