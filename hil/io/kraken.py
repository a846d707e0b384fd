"""The KrakenSDR's CSV log, from a file or followed as it grows. Each frequency is an emitter."""

import csv
import os
import re
import time
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from hil.core.config.schema import Config
from hil.core.errors import InputError
from hil.core.log import log
from hil.core.text import LEGACY_FALLBACK, decode_text, encoding_of
from hil.io import cells
from hil.wire.frame import Frame
from hil.wire.layout import MAX_TIME_S
from hil.wire.names import EMITTER_BITS, MAX_NAME_BYTES, SENSOR_BITS, Label, id_of, names_frames
from hil.wire.sender import Sender

_TIME_MS, _BEARING, _CONFIDENCE, _POWER, _FREQUENCY, _ARRAY = range(6)
_STATION, _LATITUDE, _LONGITUDE, _GPS_HEADING, _COMPASS_HEADING, _HEADING_SOURCE, _RESERVED = range(7, 14)
_ARRAYS = {"uca", "ula", "custom"}
_NUMBER = re.compile(r"[-+.,0-9]+")
_FULL_ROW_FIELDS = 377
_MAX_STATIONS, _MAX_CHANNELS = 256, 4096
_POLL_BYTES = 1 << 14  # about seven rows
_OPENING_BYTES = 64  # holds the first row's time, by which a rewritten file is told from the old one
_COUNTERS = ("rows", "rows_without_gps", "rows_repeated", "rows_unreadable")


class _Row(NamedTuple):
    time_s: float
    station: Label
    frequency_hz: int
    lat_deg: float
    lon_deg: float
    heading_deg: float
    bearing_deg: float  # clockwise from the heading
    quality: int  # a hash of the confidence, the power and the spectrum


class _Rows:
    """Turns lines into frames, and counts those that it skips."""

    def __init__(self, path: Path, boot: int) -> None:
        self.counts = dict.fromkeys(_COUNTERS, 0)
        self.line = 0
        self._path, self._boot = path, boot
        self._notation: cells.Notation | None = None
        self._senders: dict[Label, Sender] = {}
        self._latest: dict[tuple[Label, int], _Row] = {}
        self._quality_varies = False

    def frames(self, line: str) -> list[Frame]:
        self.line += 1
        delimiter, fields = _split(line)
        if not any(character.isdigit() for field in fields[:2] for character in field):
            return []  # a blank row, or a header that someone has added
        try:
            row = self._parse(fields, delimiter)
        except ValueError as cause:
            self.refuse(str(cause))
            return []
        repeated = self._is_repeat(row)
        if row.lat_deg == row.lon_deg == 0 or repeated:
            self.counts["rows_without_gps" if row.lat_deg == row.lon_deg == 0 else "rows_repeated"] += 1
            return []
        self.counts["rows"] += 1
        names = self._enrol(row) if row.station not in self._senders else []
        position, azimuth_deg = (row.lat_deg, row.lon_deg, 0.0), (row.heading_deg + row.bearing_deg) % 360
        sender = self._senders[row.station]
        return [*names, sender.bearing(row.time_s, position, azimuth_deg, emitter=row.frequency_hz)]

    def refuse(self, cause: str) -> None:
        self.counts["rows_unreadable"] += 1
        log.warning("kraken_row_skipped", file=str(self._path), line=self.line, cause=cause)

    def _parse(self, fields: list[str], delimiter: str) -> _Row:
        if not _is_row(fields):
            raise ValueError("not a KrakenSDR row: it is cut short, or its fields are out of place")
        numbers = fields[:_ARRAY] + fields[_LATITUDE:_HEADING_SOURCE] + fields[_RESERVED:]
        notation = self._notation = self._notation or cells.Notation(numbers, [], delimiter)

        def number(index: int, name: str, low: float, high: float) -> float:
            try:
                if not low <= (value := notation.number(fields[index])) <= high:
                    raise ValueError(f"is outside {low:g} to {high:g}")
            except ValueError as cause:
                raise ValueError(f"the {name} {fields[index][:60]!r} {cause}") from None
            return value

        if "e" in fields[_TIME_MS].lower() and sum(map(str.isdigit, fields[_TIME_MS])) < 12:
            raise ValueError(f"the time {fields[_TIME_MS]!r} has been rounded, as spreadsheets do")
        station = cells.label(fields[_STATION] or "1")
        if len(str(station).encode()) > MAX_NAME_BYTES:
            raise ValueError(f"the station id is longer than {MAX_NAME_BYTES} bytes")
        by_compass = fields[_HEADING_SOURCE].lower() == "compass"
        return _Row(
            time_s=number(_TIME_MS, "time", 0, 1000 * MAX_TIME_S) / 1000,
            station=station,
            frequency_hz=round(number(_FREQUENCY, "frequency", 0, 2**EMITTER_BITS - 1)),
            lat_deg=number(_LATITUDE, "latitude", -90, 90),
            lon_deg=number(_LONGITUDE, "longitude", -180, 360),
            heading_deg=number(_COMPASS_HEADING if by_compass else _GPS_HEADING, "heading", -720, 720),
            bearing_deg=number(_BEARING, "bearing", -720, 720),
            quality=hash((fields[_CONFIDENCE], fields[_POWER], *fields[_RESERVED:])),
        )

    def _is_repeat(self, row: _Row) -> bool:
        """Under squelch the last result is written again beside the present heading, and so points anywhere.

        A true bearing may well equal the last, but then its quality differs, if this log's ever does.
        """
        last = self._latest.pop((row.station, row.frequency_hz), None)
        self._latest[row.station, row.frequency_hz] = row
        if len(self._latest) > _MAX_CHANNELS:
            del self._latest[next(iter(self._latest))]
        if last is None:
            return False
        self._quality_varies |= row.quality != last.quality
        same_result = (row.bearing_deg, row.quality) == (last.bearing_deg, last.quality)
        return same_result and (self._quality_varies or row.time_s == last.time_s)

    def _enrol(self, row: _Row) -> list[Frame]:
        if len(self._senders) == _MAX_STATIONS:
            del self._senders[next(iter(self._senders))]
            self._boot += 1  # should that station return, it numbers its frames afresh
        sensor = id_of(row.station, SENSOR_BITS)
        self._senders[row.station] = Sender(sensor, geodetic=True, boot=self._boot % 0xFFFF + 1)
        return names_frames(row.time_s, [(sensor, row.station)]) if sensor < 0 else []


def _split(line: str) -> tuple[str, list[str]]:
    delimiter = next((mark for mark in ";\t|" if line.count(mark) >= _HEADING_SOURCE), ",")
    try:
        fields = next(csv.reader([line.strip()], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        fields = [line]
    return delimiter, [field.strip(" \t\0\ufeff\xa0") for field in fields]


def _is_row(fields: list[str]) -> bool:
    """The two fields that are words show that the numbers around them are whole and in their places."""
    return (
        len(fields) > _HEADING_SOURCE
        and not _NUMBER.fullmatch(fields[_ARRAY])
        and fields[_HEADING_SOURCE][:1].isalpha()
    )


def recognises(head: bytes) -> bool:
    rows = (_split(line)[1] for line in decode_text(head).split("\n")[:20])
    return any(
        _is_row(fields) and (fields[_ARRAY].lower() in _ARRAYS or len(fields) == _FULL_ROW_FIELDS)
        for fields in rows
    )


def read(path: Path, config: Config, problems: Counter[str]) -> Iterator[Frame]:
    rows = _Rows(path, boot=zlib.crc32(bytes(path)))
    with path.open("rb") as start:
        encoding = encoding_of(start.read(_POLL_BYTES))
    with path.open(encoding=encoding, errors=LEGACY_FALLBACK) as file:
        for line in file:
            yield from rows.frames(line)
    skipped = {name: count for name, count in rows.counts.items() if name != "rows" and count}
    problems.update(skipped)
    if not rows.counts["rows"]:
        causes = ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in skipped.items())
        raise InputError(f"{path}: a KrakenSDR log without a usable row: {causes}")


class KrakenFollower:
    """Reads a log from its start, then what is added. It may be missing, cut, rewritten or replaced."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self._rows = _Rows(self.path, boot=time.time_ns())
        self._file: BinaryIO | None = None
        self._opening = self._unfinished = b""
        self._restarts = 0

    def poll(self) -> list[Frame]:
        """The frames of a few more rows; none only when all that is there has been read, or is skipped."""
        try:
            chunk = self._read()
        except OSError as error:
            log.warning("kraken_log_unreadable", file=str(self.path), cause=error.strerror)
            self.close()
            return []
        *lines, self._unfinished = (self._unfinished + chunk).split(b"\n")
        self._unfinished = self._unfinished[:_POLL_BYTES]  # all that matters in a row is at its start
        return [frame for line in lines for frame in self._rows.frames(line.decode(errors=LEGACY_FALLBACK))]

    def counters(self) -> dict[str, int]:
        return self._rows.counts | {"log_restarts": self._restarts}

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = None

    def _read(self) -> bytes:
        if self._file is None:
            # Without O_NONBLOCK, opening a named pipe would wait for its writer.
            self._file = open(self.path, "rb", 0, opener=lambda p, flags: os.open(p, flags | os.O_NONBLOCK))  # noqa: SIM115
            self._start_again()
        file = self._file
        status, opening = os.fstat(file.fileno()), os.pread(file.fileno(), _OPENING_BYTES, 0)
        if status.st_size < file.tell() or not opening.startswith(self._opening):
            file.seek(0)
            self._start_again()
        self._opening = opening
        chunk = file.read(_POLL_BYTES)
        if not chunk and self.path.exists() and not os.path.samestat(status, self.path.stat()):
            self.close()  # the old file has been read to its end
            return self._read()
        return chunk

    def _start_again(self) -> None:
        if self._unfinished.strip():
            self._rows.line += 1
            self._rows.refuse("the log was replaced before this row ended")
        self._restarts += bool(self._opening)
        self._opening = self._unfinished = b""
        self._rows.line = 0
