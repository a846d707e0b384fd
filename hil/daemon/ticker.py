"""Lets tracks age while every radar is silent."""

import math

from hil.wire.frame import Frame
from hil.wire.service import tick_frame

_SILENT_FROM_S = 2.0
_SILENT_UNTIL_S = 600.0  # no track outlives it, and ticks would only fill the recording


class Ticker:
    def __init__(self) -> None:
        self._clock_s = self._heard_clock_s = self._heard_at_s = math.nan

    def note(self, clock_s: float, now_s: float, *, waiting: bool) -> None:
        """`clock_s` is the engine's. It is no silence while plots move it on, or may be `waiting` to."""
        if waiting or clock_s != self._clock_s:
            self._clock_s = self._heard_clock_s = clock_s
            self._heard_at_s = now_s

    def tick(self, now_s: float) -> Frame | None:
        """The last plot frame's time plus the time since, if a tick is due."""
        silence_s = now_s - self._heard_at_s
        if math.isnan(self._clock_s) or not _SILENT_FROM_S <= silence_s <= _SILENT_UNTIL_S:
            return None
        self._clock_s = self._heard_clock_s + silence_s
        return tick_frame(self._clock_s)
