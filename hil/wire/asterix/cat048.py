"""Plot frames as a radar would send them: CAT048 plots, and a CAT034 mark after each sector."""

import math

from hil.wire.asterix.categories import MARKS, NAUTICAL_MILE_M, NORTH_MARK, PLOTS, SECTOR_MARK
from hil.wire.asterix.encoder import MAX_DATAGRAM_BYTES, RecordEncoder, time_of_day_s
from hil.wire.frame import Frame
from hil.wire.layout import ABSENT, CODE_GARBLED, END_OF_SCAN, Kind

MAX_RANGE_M = 65535 / 256 * NAUTICAL_MILE_M
_PRIMARY, _SECONDARY, _MODE_S = 1, 2, 5  # kinds of detection in I048/020


class PlotEncoder:
    """`plots_left_out` counts those that ASTERIX cannot say: beyond 256 NM, or from a sensor id over 65535.

    Only a geodetic frame's site is sent, with each north mark.
    """

    def __init__(self) -> None:
        self._plots, self._marks = RecordEncoder(PLOTS), RecordEncoder(MARKS)
        self.plots_left_out = 0

    def encode(self, frame: Frame) -> list[bytes]:
        """The datagrams for a frame of plots; none for any other kind."""
        if frame.kind != Kind.PLOTS:
            return []
        if not 0 <= frame.sensor <= 0xFFFF or not math.isfinite(frame.time_s):
            self.plots_left_out += frame.count
            return []
        records = [record for plot in frame.records.tolist() if (record := self._plot(frame.sensor, *plot))]
        self.plots_left_out += frame.count - len(records)
        datagrams = self._plots.blocks(records)
        for mark in self._marks.blocks(self._mark(frame)):
            if datagrams and len(datagrams[-1]) + len(mark) <= MAX_DATAGRAM_BYTES:
                datagrams[-1] += mark
            else:
                datagrams.append(mark)
        return datagrams

    def _plot(
        self,
        sensor: int,
        time_s: float,
        range_m: float,
        azimuth_deg: float,
        alt_m: float,
        _amplitude: float,
        address: int,
        squawk: int,
        flags: int,
    ) -> bytes:
        if not (0 <= range_m <= MAX_RANGE_M and math.isfinite(time_s + azimuth_deg)):
            return b""
        replied = squawk != ABSENT or not math.isnan(alt_m)
        values = {
            "sensor": sensor,
            "time_of_day_s": time_of_day_s(time_s),
            "kind": _MODE_S if address != ABSENT else _SECONDARY if replied else _PRIMARY,
            "range_m": range_m,
            "azimuth_deg": _on_circle(azimuth_deg, 2**16),
            "squawk": squawk,
            "squawk_doubts": flags & CODE_GARBLED,
            "alt_m": alt_m,
            "address": address,
        }
        return self._plots.record(values)

    def _mark(self, frame: Frame) -> list[bytes]:
        position, _, sector_flags, _, end_azimuth_deg = frame.lead.tolist()
        values = {"sensor": frame.sensor, "time_of_day_s": time_of_day_s(frame.time_s)}
        if sector_flags & END_OF_SCAN:
            values["kind"] = NORTH_MARK
            if frame.geodetic:
                values["lat_deg"], values["lon_deg"], values["alt_m"] = position
        elif math.isfinite(end_azimuth_deg) and (sector_deg := _on_circle(end_azimuth_deg, 2**8)):
            values |= {"kind": SECTOR_MARK, "azimuth_deg": sector_deg}
        else:
            return []
        return [self._marks.record(values)]


def _on_circle(azimuth_deg: float, steps: int) -> float:
    return round(azimuth_deg / 360 * steps) % steps * 360 / steps
