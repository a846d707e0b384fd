"""Bearings and plots from CSV files, as the frames that their sensors would have sent."""

import math
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hil.core.config.schema import Config
from hil.core.errors import InputError
from hil.core.log import log
from hil.io import cells
from hil.io.csv_rows import GEODETIC_POSITION, CsvFile, Parser, find_header
from hil.wire.frame import Frame
from hil.wire.layout import ABSENT, PLOT_DTYPE
from hil.wire.names import EMITTER_BITS, MAX_NAME_BYTES, SENSOR_BITS, Label, id_of, names_frames
from hil.wire.sender import Sender

RECORDS_A_FRAME = 64
SECTOR_SPAN_S = 0.25  # plots further apart in time do not share a frame
_REMEMBERED_NAMES = 4096


def recognises(head: bytes) -> bool:
    return find_header(head) is not None


def read(path: Path, config: Config, problems: Counter[str]) -> Iterator[Frame]:
    file = CsvFile(path)
    return (
        _PlotReader(file).frames()
        if "range_m" in file.columns and "emitter" not in file.columns
        else _BearingReader(file).frames()
    )


class _Reader:
    """Gathers rows into frames. A subclass says which rows belong together and how they are packed."""

    noun: str

    def __init__(self, file: CsvFile) -> None:
        self.file = file
        file.require(["time_s", "azimuth_deg"], self.noun)
        axes = file.position_columns(self.noun)
        self.geodetic = axes == GEODETIC_POSITION
        number, optional = file.notation.number, file.notation.optional_number
        self._new_names: list[tuple[int, Label]] = []
        self._senders: dict[int, Sender] = {}
        self.parsers: dict[str, Parser] = {
            "time_s": file.notation.time_s,
            "sensor": self.id_parser("sensor", SENSOR_BITS),
            axes[0]: _within(number, -90, 90) if self.geodetic else number,
            axes[1]: _within(number, -180, 360) if self.geodetic else number,
            axes[2]: optional,
        }

    def frames(self) -> Iterator[Frame]:
        defaults = dict.fromkeys(self.parsers, math.nan) | {"sensor": 1, "emitter": 1}
        defaults |= dict.fromkeys(("scan", "squawk", "address"), ABSENT)
        group: list[list[Any]] = []
        fault = None
        try:
            for row in self.file.rows(self.parsers, defaults):
                self.check(row)
                if group and (len(group) == RECORDS_A_FRAME or not self.shares_frame(group[0], row)):
                    yield self.pack(group, row)
                    group = []
                if self._new_names:
                    yield from names_frames(row[0], self._new_names)
                    self._new_names.clear()
                group.append(row)
        except InputError as error:
            fault = error  # the rows before it still count
        if group:
            yield self.pack(group, None)
        if fault or not group:
            raise fault or self.file.error(f"no {self.noun} follow the header")

    def check(self, row: list[Any]) -> None:
        """Refuse a row whose cells do not fit together."""

    def shares_frame(self, first: list[Any], row: list[Any]) -> bool:
        raise NotImplementedError

    def pack(self, group: list[list[Any]], following: list[Any] | None) -> Frame:
        raise NotImplementedError

    def sender(self, sensor: int) -> Sender:
        if sensor not in self._senders:
            # Each file is a boot of its own, so that two files of one sensor are not taken for duplicates.
            boot = zlib.crc32(bytes(self.file.path)) % 0xFFFF + 1
            self._senders[sensor] = Sender(sensor, geodetic=self.geodetic, boot=boot)
        return self._senders[sensor]

    def id_parser(self, column: str, bits: int) -> Parser:
        known: dict[str, int] = {} if self.file.is_filled(column) else {"": 1}
        spellings: dict[str, Label] = {}

        def parse(text: str) -> int:
            if text not in known:
                if len(known) == _REMEMBERED_NAMES:
                    known.clear()
                    spellings.clear()
                label = cells.label(text)
                if len(str(label).encode()) > MAX_NAME_BYTES:
                    raise ValueError(f"is longer than {MAX_NAME_BYTES} bytes")
                alike = spellings.setdefault(str(label).casefold().rstrip("."), label)
                if alike != label:
                    log.warning(
                        "names_alike",
                        file=str(self.file.path),
                        line=self.file.line,
                        kept_apart=[alike, label],
                    )
                known[text] = id_of(label, bits)
                if known[text] < 0:
                    self._new_names.append((known[text], label))
            return known[text]

        return parse


class _BearingReader(_Reader):
    noun = "bearings"

    def __init__(self, file: CsvFile) -> None:
        super().__init__(file)
        optional = file.notation.optional_number
        self.parsers |= {
            "emitter": self.id_parser("emitter", EMITTER_BITS),
            "azimuth_deg": _within(file.notation.number, -720, 720),
            "elevation_deg": _within(optional, -90, 90),
            "sigma_deg": _within(optional, 1e-9, 180),
            "heading_deg": _within(optional, -720, 720),
        }

    def shares_frame(self, first: list[Any], row: list[Any]) -> bool:
        return first[:5] == row[:5]  # an absent height is always the one NaN object, so it compares equal

    def pack(self, group: list[list[Any]], following: list[Any] | None) -> Frame:
        first = group[0]
        bearings = [
            (row[5], row[6] if math.isnan(row[9]) else (row[6] + row[9]) % 360, row[7], row[8])
            for row in group
        ]
        return self.sender(first[1]).bearings(first[0], first[2:5], bearings)


class _PlotReader(_Reader):
    noun = "plots"

    def __init__(self, file: CsvFile) -> None:
        super().__init__(file)
        optional = file.notation.optional_number
        self.parsers |= {
            "scan": _scan,
            "range_m": _within(optional, 0, math.inf),
            "azimuth_deg": _within(optional, -720, 720),
            "plot_alt_m": optional,
            "amplitude": _within(optional, -1e38, 1e38),
            "address": _code(16, 6, "six hexadecimal digits"),
            "squawk": _code(8, 4, "four octal digits"),
        }

    def check(self, row: list[Any]) -> None:
        if math.isnan(row[6]) != math.isnan(row[7]):
            raise self.file.error("a plot needs both range_m and azimuth_deg; an empty scan has neither")

    def shares_frame(self, first: list[Any], row: list[Any]) -> bool:
        empty_scan = math.isnan(first[6]) or math.isnan(row[6])
        return first[1:6] == row[1:6] and abs(row[0] - first[0]) <= SECTOR_SPAN_S and not empty_scan

    def pack(self, group: list[list[Any]], following: list[Any] | None) -> Frame:
        time_s, sensor, *position, scan = group[0][:6]
        plots = np.array([(row[0], *row[6:], 0) for row in group if not math.isnan(row[6])], PLOT_DTYPE)
        if scan == ABSENT:
            ends = not len(plots)
        else:  # where another radar's row follows, the end shows when the scan number changes
            ends = following is None or (following[1] == sensor and following[5] != scan)
        time_s = max(row[0] for row in group)
        return self.sender(sensor).plots(time_s, position, plots, scan=scan, end_of_scan=ends)


def _within(parse: Callable[[str], float], low: float, high: float) -> Parser:
    def checked(text: str) -> float:
        value = parse(text)
        if value < low or value > high:
            raise ValueError(f"is outside {low:g} to {high:g}")
        return value

    return checked


def _scan(text: str) -> int:
    if text.isdecimal():
        return int(text) & 0x7FFFFFFF
    number = ABSENT if cells.is_blank(text) else cells.label(text)
    if isinstance(number, str):
        raise ValueError("is not a whole number")
    return ABSENT if number == ABSENT else number & 0x7FFFFFFF


def _code(base: int, digits: int, description: str) -> Parser:
    pattern = re.compile(
        rf"(?:0[xo])?([{'0123456789abcdef'[:base]}]{{1,{digits}}})(?:[.,]0+)?", re.IGNORECASE
    )

    def parse(text: str) -> int:
        if cells.is_blank(text):
            return ABSENT
        if code := pattern.fullmatch(text.strip()):  # spreadsheets drop leading zeros and add decimals
            return int(code[1], base)
        raise ValueError(f"is not {description}")

    return parse
