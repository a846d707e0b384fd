"""CAT048 plots and CAT034 marks as plot frames."""

import math
from collections.abc import Iterable, Iterator
from math import isnan

from hil.core.config.schema import Config
from hil.wire import layout
from hil.wire.asterix.categories import MARKS, NORTH_MARK, SECTOR_MARK
from hil.wire.asterix.day import DayClock
from hil.wire.asterix.decoder import Decoder, RadarRecord
from hil.wire.derive import packer_of
from hil.wire.frame import Frame
from hil.wire.layout import ABSENT, CODE_GARBLED, END_OF_SCAN, Kind
from hil.wire.sender import Sender

MAX_FRAME_PLOTS = 64
MAX_FRAME_SPAN_S = 0.25
MARK_MEMORY_S = 30.0  # longer than any scan: a mark further back is a clock step, and not a repeat
_SAME_MARK_S = 0.4  # shorter than any scan
SITE_REMEDY = "give each a table [asterix.sites.SENSOR] with lat_deg, lon_deg and alt_m"

Position = tuple[float, float, float]
_ORIGIN: Position = (0.0, 0.0, 0.0)
_NOWHERE: Position = (math.nan, math.nan, math.nan)
_NO_SECTOR = (math.nan, math.nan)
_NO_DETECTION = 0
_GARBLED = 1  # of the two doubt bits; the other is "not validated"
_PLOTS = int(Kind.PLOTS)
_pack_lead = packer_of(layout.PLOTS_LEAD).pack
_pack_plot = packer_of(layout.PLOT).pack
_COUNTERS = (
    "plots_decoded",
    "plots_without_site",
    "no_detections",
    "records_incomplete",
    "marks",
    "marks_repeated",
    "other_service_messages",
    "radars_evicted",
)


class _Radar:
    def __init__(self, sender: Sender, site: Position | None) -> None:
        self.sender = sender
        self.site = site
        self.scan = ABSENT
        self.mark_time_s = -math.inf
        self.mark_azimuth_deg = math.nan


class PlotDecoder:
    """Keeps `limits.sensors` radars; the least recently heard makes room.

    A mark becomes a frame without plots. A scan is what arrives between two north marks: radars send
    a plot some tenths of a second after the mark of its sector, and it is not held back to wait for it.
    """

    def __init__(self, config: Config, boot: int = 0) -> None:
        self.decoder = Decoder(RadarRecord)
        self._sites = {
            sensor: (site.lat_deg, site.lon_deg, site.alt_m) for sensor, site in config.asterix.sites.items()
        }
        self._boot = boot
        self._capacity = config.limits.sensors
        self._radars: dict[int, _Radar] = {}
        self._at_origin: _Radar | None = None
        self._any_site_known = False
        self._clock = DayClock()
        self._counts = dict.fromkeys(_COUNTERS, 0)

    def feed(self, datagram: bytes, now_s: float) -> list[Frame]:
        """A datagram's frames. `now_s` is the receiver's clock, and serves only to choose the day."""
        return list(self.frames(self.decoder.datagram(datagram), now_s))

    def frames(self, records: Iterable[RadarRecord], now_s: float = 0.0) -> Iterator[Frame]:
        """Frames in the records' order. Plots share one while they are of one radar and close in time."""
        counts, radar = self._counts, None
        plots: list[bytes] = []
        first_s = latest_s = 0.0
        for record in records:
            if not self._is_usable(record):
                continue
            time_s = self._clock.time_s(record.time_of_day_s, now_s)
            same_radar = radar is not None and record.sensor == radar.sender.sensor
            is_mark = record.category == MARKS
            fits = len(plots) < MAX_FRAME_PLOTS and abs(time_s - first_s) <= MAX_FRAME_SPAN_S
            if radar and plots and (is_mark or not same_radar or not fits):
                yield self._plots_frame(radar, latest_s, plots)
                plots = []
            if radar is None or not same_radar:
                radar = self._radar(int(record.sensor))
            if is_mark:
                yield from self._mark_frames(radar, record, time_s)
                continue
            if not plots:
                first_s = latest_s = time_s
            elif time_s > latest_s:
                latest_s = time_s
            plots.append(_plot_bytes(record, time_s))
            counts["plots_decoded"] += 1
        if radar and plots:
            yield self._plots_frame(radar, latest_s, plots)

    def learn_sites(self, records: Iterable[RadarRecord]) -> None:
        """Look ahead in a file, so that the plots before a radar's first north mark have a site too."""
        for record in records:
            if not isnan(record.sensor):
                radar = self._radar(int(record.sensor))
                if radar.site is None:
                    self._take_site(radar, record)

    def radars_without_site(self) -> list[int]:
        """The radars whose plots cannot be placed, and which the engine will therefore refuse."""
        return sorted(sensor for sensor, radar in self._radars.items() if self._position(radar) is _NOWHERE)

    def counters(self) -> dict[str, int]:
        return self.decoder.counters() | self._counts

    def _is_usable(self, record: RadarRecord) -> bool:
        if record.category == MARKS:
            incomplete = record.kind == SECTOR_MARK and isnan(record.azimuth_deg)
        elif record.kind == _NO_DETECTION:
            self._counts["no_detections"] += 1
            return False
        else:
            incomplete = isnan(record.range_m)
        if incomplete or isnan(record.sensor + record.time_of_day_s):
            self._counts["records_incomplete"] += 1
            return False
        return True

    def _radar(self, sensor: int) -> _Radar:
        radar = self._radars.pop(sensor, None)
        if radar is None:
            if len(self._radars) == self._capacity:
                evicted = self._radars.pop(next(iter(self._radars)))
                self._at_origin = None if evicted is self._at_origin else self._at_origin
                self._counts["radars_evicted"] += 1
            # A radar that returns numbers its frames afresh, which a new `boot` tells the engine.
            boot = (self._boot + self._counts["radars_evicted"]) % 0xFFFF + 1
            radar = _Radar(Sender(sensor, boot=boot), self._sites.get(sensor))
            self._any_site_known |= radar.site is not None
        self._radars[sensor] = radar
        return radar

    def _take_site(self, radar: _Radar, record: RadarRecord) -> None:
        unset = record.lat_deg == record.lon_deg == 0  # what a radar sends until it is surveyed
        if abs(record.lat_deg) <= 90 and not unset and radar.sender.sensor not in self._sites:
            radar.site = (record.lat_deg, record.lon_deg, record.alt_m)
            self._any_site_known = True

    def _position(self, radar: _Radar) -> Position:
        """One radar without a site may sit at the origin. A second one there would give a false picture."""
        if radar.site:
            return radar.site
        self._at_origin = self._at_origin or radar
        return _ORIGIN if radar is self._at_origin and not self._any_site_known else _NOWHERE

    def _plots_frame(self, radar: _Radar, time_s: float, plots: list[bytes]) -> Frame:
        scan = ABSENT if time_s - radar.mark_time_s > MARK_MEMORY_S else radar.scan
        position = self._position(radar)
        if position is _NOWHERE:
            self._counts["plots_without_site"] += len(plots)
        radar.sender.geodetic = radar.site is not None
        return radar.sender.frame(
            _PLOTS, time_s, _pack_lead(*position, scan, 0, *_NO_SECTOR) + b"".join(plots)
        )

    def _mark_frames(self, radar: _Radar, record: RadarRecord, time_s: float) -> Iterator[Frame]:
        self._take_site(radar, record)
        if record.kind not in (NORTH_MARK, SECTOR_MARK):
            self._counts["other_service_messages"] += 1
            return
        azimuth_deg = 0.0 if record.kind == NORTH_MARK else record.azimuth_deg
        since_s, previous_deg = time_s - radar.mark_time_s, radar.mark_azimuth_deg
        # A redundant link repeats marks; and most radars mark north twice, the second time as sector 0.
        if -MARK_MEMORY_S < since_s <= 0 or (azimuth_deg == previous_deg and 0 < since_s < _SAME_MARK_S):
            self._counts["marks_repeated"] += 1
            return
        self._counts["marks"] += 1
        radar.mark_time_s, radar.mark_azimuth_deg = time_s, azimuth_deg
        radar.scan = max(radar.scan, 0)
        passed_north = azimuth_deg == 0 or azimuth_deg <= previous_deg
        position = self._position(radar)
        if position is not _NOWHERE:
            radar.sender.geodetic = radar.site is not None
            lead = _pack_lead(*position, radar.scan, END_OF_SCAN * passed_north, *_NO_SECTOR)
            yield radar.sender.frame(_PLOTS, time_s, lead)
        radar.scan = (radar.scan + passed_north) % 2**31


def _plot_bytes(record: RadarRecord, time_s: float) -> bytes:
    alt_m = (
        record.measured_alt_m if isnan(record.alt_m) or record.alt_doubts % 2 == _GARBLED else record.alt_m
    )
    return _pack_plot(
        time_s,
        record.range_m,
        record.azimuth_deg,
        alt_m,
        math.nan,
        ABSENT if isnan(record.address) else int(record.address),
        ABSENT if isnan(record.squawk) else int(record.squawk),
        CODE_GARBLED if record.squawk_doubts > 0 else 0,
    )
