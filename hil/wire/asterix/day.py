"""ASTERIX gives only the time of day. This chooses the day."""

import math

DAY_S = 86400.0
_SLEW_S = 60.0


class DayClock:
    """Puts each time of day on the day that brings it nearest to the time expected.

    The expectation starts at the receiver's clock (on day 0 if there is none), moves on with that clock, and
    follows the records by a minute each at most. So records may interleave across midnight, the radar's clock
    may be any distance from the receiver's, and a wild time moves no other record to another day.
    """

    def __init__(self) -> None:
        self._lead_s = math.nan  # of the radar's clock on the receiver's

    def time_s(self, time_of_day_s: float, now_s: float) -> float:
        if math.isnan(self._lead_s):
            days = max(round((now_s - time_of_day_s) / DAY_S), 0)
            self._lead_s = days * DAY_S + time_of_day_s - now_s
        expected_s = now_s + self._lead_s
        time_s = time_of_day_s + DAY_S * round((expected_s - time_of_day_s) / DAY_S)
        error_s = time_s - expected_s
        self._lead_s += error_s if -_SLEW_S < error_s < _SLEW_S else math.copysign(_SLEW_S, error_s)
        return time_s
