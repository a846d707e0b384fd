"""Follows a live link into a scene."""

import math
import threading
import time
from collections import Counter
from collections.abc import Sequence

from hil.io.links.inputs import Input, Inputs
from hil.view.ground import Ground
from hil.view.lines import lines_of_frames
from hil.view.scene import RADAR_LAYERS, Scene
from hil.wire.frame import Frame
from hil.wire.jsonl import JsonLines
from hil.wire.layout import MAX_TIME_S, REPORT_KINDS, Kind
from hil.wire.names import NameBook
from hil.wire.report_gaps import ReportGaps
from hil.wire.service import status_items

_RADAR_KINDS = frozenset({Kind.PLOTS, Kind.SELECTED_PLOTS, Kind.TRACKS})
_SHOWN_KINDS = REPORT_KINDS | {Kind.PLOTS, Kind.BEARINGS}
_GATHER_S, _GATHER_FRAMES = 0.05, 2048  # columns are cheap by the thousand and dear one by one
_SAME_CLOCK_S, _CONVINCING_FRAMES = 30.0, 8
_SAME_ORIGIN_DEG = 1e-7


class Follower:
    """The link's frames go into the scene; what they say of the daemon stays here."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.status: dict[str, float] = {}
        self.earlier_status: dict[str, float] = {}
        self.names = NameBook()
        self.counts: Counter[str] = Counter()  # of the link to the daemon, which the daemon cannot see
        self.kinds_heard: set[int] = set()
        self.heard_at_s = self.shown_at_s = math.nan  # monotonic: any frame, and one that can be drawn
        self.time_s = math.nan  # the radars' clock, or without radars that of the latest bearing
        self._radar_time_s = math.nan
        self._off_clock_frames = 0
        self._gaps = ReportGaps()
        self._encoder = JsonLines(self.names)

    def follow(self, link: Input, stop: threading.Event) -> None:
        """Until `stop` is set, and the link has then fallen silent or had a second to."""
        gathered: list[Frame] = []
        due_s, give_up_at_s = 0.0, math.inf
        for frames in Inputs([link]).batches():
            gathered += frames
            now_s = time.monotonic()
            if stop.is_set():
                give_up_at_s = min(give_up_at_s, now_s + 1)
            ending = stop.is_set() and (not frames or now_s > give_up_at_s)
            if ending or now_s >= due_s or len(gathered) >= _GATHER_FRAMES:
                with self.scene.lock:
                    self.take(gathered)
                    self.counts |= Counter(link.counters())
                gathered, due_s = [], now_s + _GATHER_S
            if ending:
                return

    def take(self, frames: Sequence[Frame]) -> None:
        if not frames:
            return
        self.heard_at_s = time.monotonic()
        for frame in frames:
            self.kinds_heard.add(frame.kind)
            if frame.kind == Kind.STATUS:
                self._take_status(status_items(frame))
            elif frame.kind in _SHOWN_KINDS and abs(frame.time_s) <= MAX_TIME_S:
                self.shown_at_s = self.heard_at_s
                self._keep_time(frame)
        self.counts["reports_missing"] += self._gaps.missing_before(frames)
        self.scene.add(lines_of_frames(frames, self._encoder))

    def forget(self) -> None:
        """Start again with an empty scene."""
        self.scene.clear()
        self.status, self._gaps = {}, ReportGaps()
        self.time_s = self._radar_time_s = math.nan

    def _take_status(self, status: dict[str, float]) -> None:
        if status.get("uptime_s", 0) < self.status.get("uptime_s", 0):
            self.forget()  # a new daemon numbers its tracks afresh
        self.earlier_status = self.status
        # Latency is that of the last second, and a second without frames has none.
        self.status = {name: value for name, value in self.status.items() if "_us." in name} | status
        lat_deg, lon_deg = status.get("origin.lat_deg", math.nan), status.get("origin.lon_deg", math.nan)
        if not (abs(lat_deg) <= 90 and abs(lon_deg) <= 360):
            return
        ground = self.scene.ground
        if not ground or math.dist((lat_deg, lon_deg), (ground.lat_deg, ground.lon_deg)) > _SAME_ORIGIN_DEG:
            if ground:
                self.scene.clear()
            self.scene.set_ground(Ground(lat_deg, lon_deg))

    def _keep_time(self, frame: Frame) -> None:
        """One radar's wrong clock must not blank the scope, so a jump is believed only when all follow it."""
        if frame.kind not in _RADAR_KINDS:
            if math.isnan(self._radar_time_s):
                self.time_s = frame.time_s
            return
        step_s = frame.time_s - self._radar_time_s
        self._off_clock_frames = self._off_clock_frames + 1 if abs(step_s) > _SAME_CLOCK_S else 0
        if self._off_clock_frames >= _CONVINCING_FRAMES:
            self._off_clock_frames = 0
            if step_s < 0:
                self.scene.clear(RADAR_LAYERS)
        elif self._off_clock_frames or step_s < 0:
            return
        self.time_s = self._radar_time_s = frame.time_s
