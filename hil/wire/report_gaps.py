"""A publisher drops in silence for a subscriber that lags; only the reports' numbers show it."""

from collections.abc import Iterable

from hil.wire.frame import Frame
from hil.wire.layout import REPORT_KINDS


class ReportGaps:
    def __init__(self) -> None:
        self._expected: int | None = None

    def missing_before(self, frames: Iterable[Frame]) -> int:
        """How many reports were lost before or among these frames, since the last call."""
        missing = 0
        for frame in frames:
            if frame.kind in REPORT_KINDS:
                missing += 0 if self._expected is None else max(frame.sequence - self._expected, 0)
                self._expected = frame.sequence + 1
        return missing
