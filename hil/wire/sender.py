"""Builds one sensor's frames, numbered in order."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hil.wire import layout
from hil.wire.derive import packer_of
from hil.wire.frame import Frame, pack_frame
from hil.wire.layout import ABSENT, END_OF_SCAN, GEODETIC, Kind

_pack_bearings_lead = packer_of(layout.BEARINGS_LEAD).pack
_pack_bearing = packer_of(layout.BEARING).pack
_pack_plots_lead = packer_of(layout.PLOTS_LEAD).pack
_BEARINGS = int(Kind.BEARINGS)


class Sender:
    """Positions are east, north, up in metres, or latitude, longitude, altitude if `geodetic`."""

    def __init__(self, sensor: int = 1, *, geodetic: bool = False, boot: int = 0) -> None:
        self.sensor = sensor
        self.geodetic = geodetic
        self.boot = boot
        self.sequence = 0

    def frame(self, kind: int, time_s: float, payload: bytes | memoryview = b"") -> Frame:
        """The next frame, of any kind."""
        if len(payload) > layout.MAX_PAYLOAD_BYTES:
            raise ValueError(
                f"a frame holds {layout.MAX_BEARINGS} bearings or {layout.MAX_PLOTS} plots at most"
            )
        sequence, self.sequence = self.sequence, (self.sequence + 1) & 0xFFFFFFFF
        return pack_frame(kind, self.sensor, sequence, time_s, payload, GEODETIC * self.geodetic, self.boot)

    def heartbeat(self, time_s: float) -> Frame:
        return self.frame(Kind.HEARTBEAT, time_s)

    def bearing(
        self,
        time_s: float,
        position: Sequence[float],
        azimuth_deg: float,
        *,
        emitter: int = 1,
        elevation_deg: float = math.nan,
        sigma_deg: float = math.nan,
    ) -> Frame:
        """A frame of one bearing."""
        return self.bearings(time_s, position, [(emitter, azimuth_deg, elevation_deg, sigma_deg)])

    def bearings(
        self, time_s: float, position: Sequence[float], bearings: Iterable[tuple[int, float, float, float]]
    ) -> Frame:
        """Bearings taken together, each as emitter, azimuth, elevation and sigma; NaN where absent."""
        payload = _pack_bearings_lead(*position)
        for bearing in bearings:
            payload += _pack_bearing(*bearing)
        return self.frame(_BEARINGS, time_s, payload)

    def plots(
        self,
        time_s: float,
        position: Sequence[float],
        plots: NDArray[Any],
        *,
        scan: int = ABSENT,
        end_of_scan: bool = False,
        sector_deg: tuple[float, float] = (math.nan, math.nan),
    ) -> Frame:
        """A sector of a scan, from `plot_records`. `time_s` is when the sector ended."""
        lead = _pack_plots_lead(*position, scan, END_OF_SCAN * end_of_scan, *sector_deg)
        return self.frame(Kind.PLOTS, time_s, lead + np.asarray(plots, layout.PLOT_DTYPE).tobytes())


def plot_records(
    time_s: ArrayLike,
    range_m: ArrayLike,
    azimuth_deg: ArrayLike,
    *,
    plot_alt_m: ArrayLike = math.nan,
    amplitude: ArrayLike = math.nan,
    squawk: ArrayLike = ABSENT,
    address: ArrayLike = ABSENT,
) -> NDArray[Any]:
    """Plot records from columns; a single value stands for all."""
    plots = np.zeros(np.size(range_m), layout.PLOT_DTYPE)
    plots["time_s"], plots["range_m"], plots["azimuth_deg"] = time_s, range_m, azimuth_deg
    plots["plot_alt_m"], plots["amplitude"] = plot_alt_m, amplitude
    plots["squawk"], plots["address"] = squawk, address
    return plots
