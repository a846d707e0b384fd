"""The one engine behind the daemon, replay, studies and benchmarks."""

from collections.abc import Callable

import msgspec

from hil.core.chain import Chain
from hil.core.config.load import changed_keys
from hil.core.config.schema import Config, Origin
from hil.core.errors import InputError
from hil.core.geodesy import LocalFrame, anchor
from hil.core.mailbox import Inbox
from hil.engine.screen import FRAME_REFUSED, Screen, screen_bearings, screen_plots, warm_up_screen
from hil.engine.sensors import SensorTable
from hil.engine.time_guard import TimeGuard
from hil.geolocation.chain import BearingChain
from hil.radar.chain import RadarChain
from hil.wire.frame import CRC_BYTES, HEADER_BYTES, SIZES, Frame, pack_frame, parse_frame
from hil.wire.layout import GEODETIC, MAX_TIME_S, NOT_FROM_SENSORS, Kind

# Whole records up to 16 KiB: small frames bound what a stalled subscriber's queue can hold.
_REPORT_PAYLOAD_BYTES = {kind: (1 << 14) // size * size for kind, (_, size) in SIZES.items()}
# Looking up an enum member costs as much as copying a frame.
_BEARINGS, _PLOTS = int(Kind.BEARINGS), int(Kind.PLOTS)
_UNNUMBERED = NOT_FROM_SENSORS | {Kind.NAMES}
_NEED_RESTART = ("limits.", "origin.")


class Engine:
    """Frames in, report frames out. All memory is taken here, and time comes only from the frames."""

    def __init__(self, config: Config | None = None) -> None:
        self.config = config = config or Config()
        self.local_frame = LocalFrame()
        if config.origin:
            anchor(self.local_frame, config.origin.lat_deg, config.origin.lon_deg, config.origin.alt_m)
        self.sensors = SensorTable(config.limits.sensors)
        self.time_guard = TimeGuard(config.limits.held_bytes, config.limits.radars, config.radar.max_delay_s)
        self.bearings = BearingChain(config, self.local_frame)
        self.radar = RadarChain(config, self.local_frame)
        self._screen = Screen(self.local_frame)
        self._counts = dict.fromkeys(
            (
                "bearing_frames",
                "plot_frames",
                "heartbeats",
                "name_frames",
                "frames_unknown_kind",
                "frames_bad_time",
            ),
            0,
        )
        self._report_sequence = 0

    def warm_up(self) -> None:
        """Compile or load every kernel now, so that no frame waits for it."""
        warm_up_screen(self.bearings.inbox, self.radar.inbox)
        self.bearings.warm_up()
        self.radar.warm_up()

    def feed(self, frame: Frame | bytes) -> list[Frame]:
        """Process one frame, and give the reports that it causes."""
        if not isinstance(frame, Frame):
            frame = parse_frame(frame if type(frame) is bytes else bytes(frame))
        kind = frame.kind
        if kind in _UNNUMBERED:
            return self._take_unnumbered(frame)
        if not self.sensors.admit(frame):
            return []
        if not -MAX_TIME_S <= frame.time_s <= MAX_TIME_S:
            self._counts["frames_bad_time"] += 1
        elif kind == _BEARINGS:
            return self._take_bearings(frame)
        elif kind == _PLOTS:
            clock_s = self.time_guard.clock_s
            return self._take_plots(self.time_guard.admit(frame), clock_s)
        else:
            self._counts["heartbeats" if kind == Kind.HEARTBEAT else "frames_unknown_kind"] += 1
        return []

    def flush(self) -> list[Frame]:
        """The input has ended: finish all that waits for later frames."""
        clock_s = self.time_guard.clock_s
        return self._take_plots(self.time_guard.release(), clock_s) + self._finish_radar(
            self.time_guard.clock_s
        )

    def retune(self, config: Config) -> None:
        """Take up new settings. Those that would need new memory are refused, and nothing changes."""
        if fixed := [key for key in changed_keys(self.config, config) if key.startswith(_NEED_RESTART)]:
            raise InputError(f"{', '.join(fixed)} cannot change without a restart")
        try:
            self.bearings.retune(config)
            self.radar.retune(config)
        except ValueError as error:
            self.bearings.retune(self.config)
            self.radar.retune(self.config)
            raise InputError(str(error)) from None
        self.time_guard.allow_delay(config.radar.max_delay_s)
        self.config = config

    def anchored_config(self) -> Config:
        """The configuration, with the origin that the first geodetic position has set."""
        frame = self.local_frame
        origin = Origin(frame.lat_deg, frame.lon_deg, frame.alt_m) if frame.anchored else None
        return msgspec.structs.replace(self.config, origin=origin)

    def counters(self) -> dict[str, int]:
        """Totals since the start, every kind of drop among them."""
        outboxes = (*self.bearings.outboxes.values(), *self.radar.outboxes.values())
        return (
            self._counts
            | self.sensors.counts
            | self.time_guard.counts
            | self._screen.refusals.scalars()
            | self.bearings.counters()
            | self.radar.counters()
            | {"reports_overflowed": sum(outbox.dropped for outbox in outboxes)}
        )

    def tables(self) -> dict[str, tuple[int, int]]:
        """The entries in use and the capacity of each table."""
        own = {
            "sensors": (len(self.sensors.sensors), self.sensors.capacity),
            "held_bytes": (self.time_guard.held_bytes, self.time_guard.capacity_bytes),
        }
        return own | self.bearings.tables() | self.radar.tables()

    def memory_plan(self) -> dict[str, int]:
        """The bytes of every table, by name."""
        plan = {
            "engine.sensors": self.sensors.planned_bytes,
            "engine.held_frames": self.time_guard.capacity_bytes,
        }
        seen = set()
        for prefix, state in (
            ("engine.", self._screen),
            ("bearings.", self.bearings.state),
            ("radar.", self.radar.state),
        ):
            for name, array in state.arrays(prefix):
                if array.ctypes.data not in seen:  # two states may share a table
                    seen.add(array.ctypes.data)
                    plan[name] = array.nbytes
        return plan

    def _take_unnumbered(self, frame: Frame) -> list[Frame]:
        if frame.kind == Kind.NAMES:
            self._counts["name_frames"] += 1
            return [frame]  # whoever reads the reports needs them
        if frame.kind == Kind.TICK and frame.time_s <= MAX_TIME_S and self.time_guard.tick(frame.time_s):
            self.radar.tick(frame.time_s)
            return self._collect(self.radar, frame.time_s)
        if frame.kind not in (Kind.TICK, Kind.SETTINGS, Kind.GAP):
            self._counts["frames_unknown_kind"] += 1
        return []

    def _take_bearings(self, frame: Frame) -> list[Frame]:
        kept = self._load(self.bearings.inbox, frame, screen_bearings)
        if kept == FRAME_REFUSED:
            return []
        self._counts["bearing_frames"] += 1
        self.bearings.process()
        return self._collect(self.bearings, frame.time_s)

    def _take_plots(self, frames: list[Frame], clock_s: float) -> list[Frame]:
        reports = []
        if frames and frames[0].time_s < clock_s - self.time_guard.behind_s:
            reports = self._finish_radar(clock_s)
            self.radar.restart()
            self._screen.recent_plots.fill(0)
        for frame in frames:
            if self._load(self.radar.inbox, frame, screen_plots) != FRAME_REFUSED:
                self._counts["plot_frames"] += 1
                self.radar.process()
                reports += self._collect(self.radar, frame.time_s)
        return reports

    def _finish_radar(self, time_s: float) -> list[Frame]:
        reports, more = [], self._counts["plot_frames"] > 0
        while more:
            more = self.radar.flush()
            reports += self._collect(self.radar, time_s)
        return reports

    def _load(self, inbox: Inbox, frame: Frame, screen: Callable[..., int]) -> int:
        lead_bytes, record_bytes = SIZES[frame.kind]
        if frame.lead_bytes == lead_bytes and frame.record_bytes == record_bytes:
            payload = frame.data[HEADER_BYTES:-CRC_BYTES]
        else:  # a later sender's longer records
            payload = frame.payload[:lead_bytes] + frame.records.copy().tobytes()
        inbox.payload[: len(payload)] = payload
        count = (len(payload) - lead_bytes) // record_bytes
        return screen(
            self._screen, inbox, count, frame.sensor, frame.flags & GEODETIC != 0, float(frame.time_s)
        )

    def _collect(self, chain: Chain, time_s: float) -> list[Frame]:
        reports = []
        for kind, outbox in chain.outboxes.items():
            if not (count := outbox.count):
                continue
            outbox.count = 0
            record_bytes = SIZES[kind][1]
            waiting, most_bytes = outbox.payload[: count * record_bytes], _REPORT_PAYLOAD_BYTES[kind]
            while waiting:
                reports.append(pack_frame(kind, 0, self._report_sequence, time_s, waiting[:most_bytes]))
                self._report_sequence = (self._report_sequence + 1) & 0xFFFFFFFF
                waiting = waiting[most_bytes:]
        return reports
