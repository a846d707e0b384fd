"""Streams the rows of a CSV file, whatever its encoding, separator, column order or title."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.core.errors import InputError
from hil.core.text import HEAD_BYTES, LEGACY_FALLBACK, decode_text, encoding_of
from hil.io.cells import Notation, is_blank

Parser = Callable[[str], Any]

LOCAL_POSITION = ("east_m", "north_m", "up_m")
GEODETIC_POSITION = ("lat_deg", "lon_deg", "alt_m")
_MEASURES = {
    *LOCAL_POSITION, *GEODETIC_POSITION, "time_s", "azimuth_deg", "elevation_deg", "sigma_deg", "heading_deg",
    "range_m", "plot_alt_m", "amplitude", "v_east_mps", "v_north_mps",
}  # fmt: skip
_KNOWN = _MEASURES | {"sensor", "emitter", "object", "track", "scan", "squawk", "address"}
_UNITS = {"s", "sec", "seconds", "m", "metres", "meters", "deg", "degrees", "m_s", "mps", "id", "utc", ""}


def _column_name(text: str) -> str:
    """`Time (s)` and `TIME_S` are both `time_s`."""
    return re.sub(r"[^a-z0-9]+", "_", unicodedata.normalize("NFKC", text).lower()).strip("_")


def find_header(head: bytes) -> tuple[str, int, list[str]] | None:
    """The separator, the number of lines above the header, and the column names."""
    for above, line in enumerate(decode_text(head).split("\n")[:200]):
        for delimiter in ",;\t|":
            names = [_column_name(cell) for cell in line.split(delimiter)]
            if len(_KNOWN.intersection(names)) >= 2:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
                return delimiter, above, [_column_name(cell) for cell in cells]
    return None


class CsvFile:
    """A table with a header. `line` is that of the row last read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        self._encoding = encoding_of(head)
        header = find_header(head)
        if header is None:
            cause = (
                "no header row with columns such as time_s, east_m, north_m"
                if head.strip()
                else "the file is empty"
            )
            raise InputError(f"{path}: {cause}")
        self._delimiter, self._lines_above, self._names = header
        self.line = self._lines_above + 1
        if twice := sorted(name for name in _KNOWN if self._names.count(name) > 1):
            raise self.error(f"the column {twice[0]} appears twice")
        self.columns = {name: index for index, name in enumerate(self._names) if name in _KNOWN}
        lines = decode_text(head).split("\n")[self.line : -1 if len(head) == HEAD_BYTES else None]
        self._sample = list(self._cells(io.StringIO("\n".join(lines)), strict=False))
        numbers = [text for name in _MEASURES for text in self._sampled(name)]
        self.notation = Notation(numbers, self._sampled("time_s"), self._delimiter)
        self.line = self._lines_above + 1

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: line {self.line}: {cause}")

    def require(self, names: Sequence[str], noun: str) -> None:
        if missing := [name for name in names if name not in self.columns]:
            found = ", ".join(filter(None, self._names))
            raise self.error(f"{noun} need the column {' and '.join(missing)}; the header has {found}")

    def is_filled(self, name: str) -> bool:
        """Whether the column is there, with a value in any of the first rows."""
        return any(text.strip() for text in self._sampled(name))

    def position_columns(self, noun: str, *, prefer_local: bool = False) -> tuple[str, str, str]:
        """Local or geodetic, whichever the file has; geodetic if both, since that names its own frame."""
        has_local = "east_m" in self.columns or "north_m" in self.columns
        has_geodetic = "lat_deg" in self.columns or "lon_deg" in self.columns
        geodetic = has_geodetic and (self.is_filled("lat_deg") or not has_local)
        geodetic &= not (prefer_local and self.is_filled("east_m"))
        names = GEODETIC_POSITION if geodetic else LOCAL_POSITION
        self.require(names[:2], noun if has_local or has_geodetic else f"{noun} without lat_deg and lon_deg")
        return names

    def rows(self, parsers: Mapping[str, Parser], defaults: Mapping[str, Any]) -> Iterator[list[Any]]:
        """Each row's values in the order of `parsers`. A column that the file lacks gives its default."""
        template = [defaults.get(name) for name in parsers]
        plan = [
            (place, self.columns[name], parse)
            for place, (name, parse) in enumerate(parsers.items())
            if name in self.columns
        ]
        with self.path.open(encoding=self._encoding, errors=LEGACY_FALLBACK) as file:
            for _ in range(self._lines_above + 1):
                file.readline()
            for cells in self._cells(file, strict=True):
                values = template.copy()
                try:
                    for place, index, parse in plan:
                        values[place] = parse(cells[index])
                except ValueError as cause:
                    if self._is_not_data(cells):
                        continue
                    shown = f" {cells[index].strip()[:60]!r}" if cells[index].strip() else ""
                    raise self.error(f"{self._names[index]}{shown} {cause}") from None
                yield values

    def plain_numbers(self, label_column: str, label: Parser) -> NDArray[np.float64] | None:
        """Every cell at once, if each line is a row and each measure a plain number; else None."""
        if not self._sample or not self.notation.points_only:
            return None
        others = {i: len for i, name in enumerate(self._names) if name not in _MEASURES}
        with self.path.open(encoding=self._encoding, errors=LEGACY_FALLBACK) as file:
            lines = file.readlines()[self._lines_above + 1 :]
        if any('"' in line or line.startswith(("#", "`", "\x1a")) for line in lines):
            return None
        converters: Any = others | {self.columns[label_column]: label}
        try:
            table = np.loadtxt(
                lines, delimiter=self._delimiter, converters=converters, comments=None, ndmin=2
            )
        except ValueError:
            return None
        return table if table.shape == (len(lines), len(self._names)) and np.isfinite(table).all() else None

    def _sampled(self, name: str) -> list[str]:
        return [row[self.columns[name]] for row in self._sample] if name in self.columns else []

    def _cells(self, lines: Iterator[str], *, strict: bool) -> Iterator[list[str]]:
        reader = csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        width, offset = len(self._names), self._lines_above + 1
        try:
            for cells in reader:
                self.line = offset + reader.line_num
                if not cells or cells[0].startswith(("# ", "```", "\x1a")):
                    continue
                if len(cells) < width:
                    cells += [""] * (width - len(cells))
                elif strict and len(cells) > width and not all(map(is_blank, cells[width:])):
                    hint = "; is a comma both the separator and the decimal mark?" * (self._delimiter == ",")
                    raise self.error(f"{len(cells)} fields, but the header has {width}{hint}")
                yield cells
        except csv.Error as cause:
            if strict:
                raise self.error(f"{cause}; is a quotation mark left open?") from None

    def _is_not_data(self, cells: list[str]) -> bool:
        """A blank row, a comment, a row of units, or the header again where two files were joined."""
        if cells[0].startswith("#") and not any(map(str.strip, cells[1:])):
            return True
        names = [_column_name(cell) for cell in cells]
        return names == self._names or all(names[index] in _UNITS for index in self.columns.values())
