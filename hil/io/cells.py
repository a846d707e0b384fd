"""Numbers, times and names as people type them. Each parser raises ValueError with the cause."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime
from decimal import Decimal

from hil.wire.layout import MAX_TIME_S
from hil.wire.names import Label

_BLANKS = {"", "-", "nan", "na", "n/a", "#n/a", "null", "none"}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_NUMERIC_DATE = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})\b")
_TIME_OF_DAY = re.compile(r"(\d{1,2}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")


def is_blank(text: str) -> bool:
    return text.strip().lower() in _BLANKS


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip(" \t\r\n\0")


def _readings(text: str) -> dict[str, float]:
    """The value that a cell has under each decimal mark with which it makes sense."""
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}\b)", "", _tidy(text))
    readings = {}
    for mark, other in (".,", ",."):
        digits = text.replace(other, "") if _GROUPED[mark].fullmatch(text) else text
        if other not in digits and _PLAIN.fullmatch(digits := digits.replace(mark, ".")):
            readings[mark] = float(digits)
    return readings


class Notation:
    """How one file writes numbers and dates, judged from the cells of its first rows."""

    def __init__(self, numbers: Iterable[str], times: Iterable[str], delimiter: str) -> None:
        numbers = set(numbers)
        marked = [text for text in numbers if "," in text or text.count(".") > 1]
        self._marks = (
            {"."} if not marked else self._marks_proved_by(numbers) or {"," if delimiter == ";" else "?"}
        )
        self.points_only = self._marks == {"."}
        self._commas_proved = bool(marked)
        dates = [date for text in times if (date := _NUMERIC_DATE.match(_tidy(text)))]
        orders = {int(date[1]) > 12 for date in dates if max(int(date[1]), int(date[3])) > 12}
        self._day_first = orders.pop() if len(orders) == 1 else None

    @staticmethod
    def _marks_proved_by(numbers: Iterable[str]) -> set[str]:
        return {next(iter(found)) for found in map(_readings, numbers) if len(found) == 1}

    def number(self, text: str) -> float:
        if self.points_only:
            try:
                value = float(text)
                if value - value == 0 and "_" not in text:
                    return value
            except ValueError:
                pass
        readings = _readings(text)
        if len(set(readings.values())) > 1:
            readings = {mark: value for mark, value in readings.items() if mark in self._marks}
            if len(readings) != 1 or ("," in text and not self._commas_proved):
                raise ValueError(
                    "may have a decimal mark or a thousands separator; save it without separators"
                )
        if not readings or not math.isfinite(value := readings.popitem()[1]):
            raise ValueError("has no value" if not text.strip() else "is not a finite number")
        return value

    def optional_number(self, text: str) -> float:
        return math.nan if is_blank(text) else self.number(text)

    def time_s(self, text: str) -> float:
        """Seconds, a time of day, or a date and time, which is UTC unless it says otherwise."""
        if ":" in text:
            return self._date_and_time_s(_tidy(text))
        try:
            value = self.number(text)
        except ValueError:
            if is_blank(text) or _readings(text):
                raise
            return self._date_and_time_s(_tidy(text))
        if abs(value) > MAX_TIME_S:
            raise ValueError("is too large for seconds; if it is in milliseconds, divide by 1000")
        return value

    def _date_and_time_s(self, text: str) -> float:
        if clock := _TIME_OF_DAY.fullmatch(text):
            return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            moment = self._written_date(text)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()

    def _written_date(self, text: str) -> datetime:
        from dateutil import parser

        day_first = False
        if date := _NUMERIC_DATE.match(text):
            first, second = int(date[1]), int(date[3])
            if max(first, second) <= 12 and first != second and date[2] != "." and self._day_first is None:
                raise ValueError("may be day first or month first; write dates as 2024-01-31")
            day_first = first > 12 or date[2] == "." or bool(self._day_first)
        try:
            # Two defaults show whether any part of the date had to be made up.
            moment, other = (
                parser.parse(
                    text, dayfirst=day_first, default=datetime(year, year % 10, year % 10), tzinfos=_zone
                )
                for year in (2001, 2002)
            )
        except (parser.ParserError, OverflowError):
            moment, other = datetime.min, datetime.max
        if moment != other:
            raise ValueError("is neither seconds nor a date and time such as 2024-01-31 12:00:00")
        return datetime.fromisoformat(moment.isoformat())


def _zone(name: str | None, offset_s: int | None) -> int | None:
    if name and offset_s is None:
        raise ValueError(f"has the time zone {name}, which is ambiguous; write an offset such as +01:00")
    return offset_s


def label(text: str) -> Label:
    """A whole number, however it is written, or else a name."""
    text = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip(" \t\r\n\0")
    if not text:
        raise ValueError("has no value")
    if is_blank(text) or _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError("stands for a missing value, and cannot be a name")
    digits = re.sub(r",0{1,2}$", "", _tidy(text))
    # A bare "12e4" is more likely a hexadecimal tag than a number.
    if re.fullmatch(r"[-+]?[0-9]{1,30}(\.0*|(\.[0-9]+)?[eE]\+[0-9]{1,2})?", digits):
        value = Decimal(digits)
        if value == int(value):
            return int(value)
    return text
