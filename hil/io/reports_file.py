"""Tracks and fixes as columns, from JSON Lines, a recording of reports, a tracks CSV file or CAT062."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from operator import attrgetter
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from hil.core.errors import InputError
from hil.core.log import log
from hil.core.text import HEAD_BYTES, LEGACY_FALLBACK, decode_text, encoding_of
from hil.io import asterix_file, cells, recording
from hil.io.csv_rows import GEODETIC_POSITION, LOCAL_POSITION, find_header
from hil.io.files import rereadable
from hil.io.tables import PositionTable, read_table
from hil.wire.frame import Frame
from hil.wire.jsonl import TYPE_NAMES, JsonLines
from hil.wire.layout import Kind
from hil.wire.names import Label

_BATCH_FRAMES = 1024
_KNOWN_TYPES = {*TYPE_NAMES.values(), "heartbeat", "status"}
_NOT_REPORTS = "holds measurements; `hil replay` makes tracks and fixes of them"


@dataclass(frozen=True, kw_only=True)
class FixTable(PositionTable):
    """Fixes, labelled by emitter."""

    method: NDArray[np.str_]
    cov_m2: NDArray[np.float64]  # (n, 3): ee, en, nn; NaN if absent


@dataclass(frozen=True)
class Reports:
    """Either table may have no rows."""

    tracks: PositionTable
    fixes: FixTable


class _Line(msgspec.Struct, gc=False):
    """The fields of a track or a fix that are of use here; None where absent."""

    type: str | None = None
    time_s: float | None = None
    track: Label | float | None = None
    emitter: Label | float | None = None
    method: Label = "fix"
    east_m: float | None = None
    north_m: float | None = None
    up_m: float | None = None
    lat_deg: float | None = None
    lon_deg: float | None = None
    alt_m: float | None = None
    v_east_mps: float | None = None
    v_north_mps: float | None = None
    cov_m2: tuple[float | None, float | None, float | None] | None = None


def read_reports(path: Path | str, geodetic: bool = True) -> Reports:
    """Reports that give both kinds of position are read as latitude and longitude if `geodetic`."""
    file = rereadable(Path(path))
    with file.open("rb") as opened:
        head = opened.read(HEAD_BYTES)
    if recording.recognises(head):
        return reports_in(recording.read(file), geodetic, str(path))
    if asterix_file.recognises(head):
        tracks = asterix_file.read_tracks(path)
    elif decode_text(head).lstrip()[:1] in ("", "{"):
        return _tabulate(_json_lines(file, encoding_of(head)), geodetic, str(path))
    elif find_header(head):
        tracks = read_table(path, prefer_local=not geodetic)
        if tracks.time_s is None:
            raise InputError(f"{path}: tracks need the columns time_s and track")
    else:
        raise InputError(
            f"{path}: not JSON Lines, a recording, ASTERIX, nor a CSV file with a header row such as "
            "time_s, track, east_m, north_m"
        )
    return Reports(tracks, _tabulate([], geodetic, str(path)).fixes)


def reports_in(frames: Iterable[Frame], geodetic: bool = True, source: str = "reports") -> Reports:
    """The tracks and fixes among some frames, such as an engine's output."""
    kinds: set[int] = set()

    def lines() -> Iterator[_Line]:
        encoder, unread = JsonLines(), iter(frames)
        while batch := list(islice(unread, _BATCH_FRAMES)):
            kinds.update(frame.kind for frame in batch)
            wanted = [frame for frame in batch if frame.kind in (Kind.NAMES, Kind.TRACKS, Kind.FIXES)]
            yield from msgspec.convert(encoder.dicts(wanted), list[_Line])

    reports = _tabulate(enumerate(lines(), 1), geodetic, source)
    if kinds & {Kind.BEARINGS, Kind.PLOTS} and not kinds & {Kind.TRACKS, Kind.FIXES}:
        raise InputError(f"{source}: {_NOT_REPORTS}")
    return reports


def _json_lines(path: Path, encoding: str) -> Iterator[tuple[int, _Line]]:
    decode = msgspec.json.Decoder(_Line, strict=False).decode
    with path.open(encoding=encoding, errors=LEGACY_FALLBACK) as file:
        for number, text in enumerate(file, 1):
            try:
                yield number, decode(text)
            except (msgspec.DecodeError, RecursionError):
                if line := _second_reading(text, path, number):
                    yield number, line


def _second_reading(text: str, path: Path, number: int) -> _Line | None:
    """A line that the fast decoder refused may be blank, cut short, of another type, or have NaN in it."""
    content = text.strip("\ufeff\x1a\0 \t\r\n")
    if not content:
        return None
    try:
        fields = json.loads(content)
    except (ValueError, RecursionError) as error:
        if text.endswith("\n") or number == 1:
            cause = getattr(error, "msg", error)
            raise InputError(f"{path}: line {number}: not one JSON object a line: {cause}") from None
        log.warning("last_line_cut_short", file=str(path), line=number)
        return None
    if isinstance(fields, dict) and fields.get("type") not in (None, "track", "fix"):
        return None
    if isinstance(fields, dict) and fields.get("type") != "fix":
        fields.pop("cov_m2", None)  # a track's is not used, so it may have any shape
    try:
        return msgspec.convert(fields, _Line, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: line {number}: {error}") from None


def _tabulate(lines: Iterable[tuple[int, _Line]], geodetic: bool, source: str) -> Reports:
    tracks, fixes = _Rows("track", source), _Rows("emitter", source)
    skipped: Counter[str] = Counter()
    for number, line in lines:
        if line.type == "track" or (line.type is None and line.track is not None):
            rows = tracks
        elif line.type == "fix":
            rows = fixes
        elif line.type is None:
            raise InputError(f'{source}: line {number}: no "type", such as "track" or "fix"')
        else:
            skipped[line.type] += 1
            continue
        rows.numbers.append(number)
        rows.lines.append(line)
    if skipped.keys() & {"plot", "bearing"} and not tracks.lines and not fixes.lines:
        raise InputError(f"{source}: {_NOT_REPORTS}")
    if unknown := {kind: count for kind, count in skipped.items() if kind not in _KNOWN_TYPES}:
        log.warning("unknown_types_skipped", file=source, lines=dict(islice(unknown.items(), 10)))
    cov_m2 = np.array([line.cov_m2 or (math.nan,) * 3 for line in fixes.lines], float).reshape(-1, 3)
    method = np.array([line.method for line in fixes.lines], str)
    return Reports(
        PositionTable(
            **tracks.table_fields(geodetic), velocity_mps=tracks.columns("v_east_mps", "v_north_mps")
        ),
        FixTable(**fixes.table_fields(geodetic), method=method, cov_m2=cov_m2),
    )


class _Rows:
    """The lines of one type, labelled by their field `noun`."""

    def __init__(self, noun: str, source: str) -> None:
        self.noun, self.source = noun, source
        self.numbers: list[int] = []
        self.lines: list[_Line] = []

    def columns(self, *names: str) -> NDArray[np.float64]:
        return np.column_stack([np.array(list(map(attrgetter(name), self.lines)), float) for name in names])

    def table_fields(self, geodetic: bool) -> dict[str, Any]:
        if any(line.east_m is not None for line in self.lines):
            geodetic = geodetic and all(line.lat_deg is not None for line in self.lines)
        elif self.lines:
            geodetic = any(line.lat_deg is not None for line in self.lines)
        axes = GEODETIC_POSITION if geodetic else LOCAL_POSITION
        for name in self.noun, "time_s", *axes[:2]:
            if None in (values := list(map(attrgetter(name), self.lines))):
                raise InputError(f"{self.source}: line {self.numbers[values.index(None)]}: no {name}")
        position = self.columns(*axes)
        if np.isnan(position[:, 2]).all():  # a track's height is `alt_m` in either frame
            position[:, 2:] = self.columns("alt_m")
        written = list(map(attrgetter(self.noun), self.lines))
        # As in a CSV file, 7, 7.0 and "7" are one label.
        labels: dict[Label, int] = {}
        index = {
            label: labels.setdefault(cells.label(str(label).strip() or "-"), len(labels))
            for label in dict.fromkeys(written)
        }
        return {
            "source": self.source,
            "labels": list(labels),
            "label_index": np.array([index[label] for label in written], np.intp),
            "lines": np.array(self.numbers, np.int64),
            "time_s": self.columns("time_s")[:, 0],
            "position": position,
            "geodetic": geodetic,
            "label_column": self.noun,
        }
