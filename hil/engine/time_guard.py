"""Keeps one wrong time from wiping the tracks, while real gaps of days lose nothing.

A plot frame far from the clock is held. If later frames agree with it, the jump is believed and the held
frames go on in order; if the old clock carries on, they are refused and counted.
"""

import math
from collections import deque

from hil.wire.frame import Frame

MAX_AHEAD_S = 15.0
MIN_BEHIND_S = 5.0
_CONFIRMING_FRAMES = 3
_LIVE_S = 30.0  # a radar heard this recently has a say in the clock
_OUTVOTED_S = 1.0  # how far the old clock must run on before held frames are refused


class TimeGuard:
    def __init__(self, capacity_bytes: int, radars: int, max_delay_s: float) -> None:
        self.capacity_bytes = capacity_bytes
        self.allow_delay(max_delay_s)
        self.clock_s = math.nan
        self.held_bytes = 0
        self.counts = dict.fromkeys(("frames_off_clock", "time_jumps_ahead", "time_jumps_back"), 0)
        self._radars = radars
        self._heard_s: dict[int, float] = {}
        self._held: deque[Frame] = deque()
        self._held_since_s = math.nan
        # Live radars that have jumped too, since the last frame on the clock.
        self._witnesses: set[int] = set()
        self._run_frames = 0
        self._run_span_s = 0.0

    def allow_delay(self, max_delay_s: float) -> None:
        self.behind_s = max(MIN_BEHIND_S, max_delay_s)

    def admit(self, frame: Frame) -> list[Frame]:
        """The frames to process now, in order."""
        ahead_s = frame.time_s - self.clock_s
        if ahead_s > MAX_AHEAD_S or ahead_s < -self.behind_s:
            self._hold(frame)
            return self._release_agreed() if self._is_confirmed() else []
        self._accept(frame)
        if self._held:
            self._end_run()
            if frame.time_s - self._held_since_s > _OUTVOTED_S or frame.sensor == self._held[-1].sensor:
                while self._held:
                    self._refuse(self._held.pop())
        return [frame]

    def tick(self, time_s: float) -> bool:
        """Let the clock run on in silence; False if there is no clock yet, or it is already there."""
        if not time_s > self.clock_s:
            return False
        self.clock_s = time_s
        return True

    def release(self) -> list[Frame]:
        """Believe the held frames."""
        frames = list(self._held)
        if frames:
            self.counts["time_jumps_back" if frames[0].time_s < self.clock_s else "time_jumps_ahead"] += 1
            self.clock_s = frames[0].time_s
            self._heard_s.clear()
        for frame in frames:
            self._accept(frame)
        self._held.clear()
        self.held_bytes = 0
        self._end_run()
        return frames

    def _release_agreed(self) -> list[Frame]:
        """A newest frame that jumps again has nobody's word yet, and stays held."""
        if len(self._held) < 2 or self._held[-1].time_s - self._held[-2].time_s <= MAX_AHEAD_S:
            return self.release()
        newest = self._held.pop()
        frames = self.release()
        self._hold(newest)
        return frames

    def _accept(self, frame: Frame) -> None:
        if not self.clock_s > frame.time_s:
            self.clock_s = frame.time_s
        if self._heard_s.pop(frame.sensor, None) is None and len(self._heard_s) == self._radars:
            del self._heard_s[next(iter(self._heard_s))]
        self._heard_s[frame.sensor] = frame.time_s

    def _hold(self, frame: Frame) -> None:
        # Held frames far later than this one were wrong, whichever time proves right.
        while self._held and self._held[-1].time_s - frame.time_s > self.behind_s:
            self._refuse_newest()
        while self._held and self.held_bytes + len(frame.data) > self.capacity_bytes:
            self._refuse(self._held.popleft())
        self._run_span_s += self._run_step_s(frame)
        if not self._held:
            self._held_since_s = self.clock_s
        if frame.sensor in self._heard_s:
            self._witnesses.add(frame.sensor)
        self._run_frames += 1
        self._held.append(frame)
        self.held_bytes += len(frame.data)

    def _run_step_s(self, frame: Frame) -> float:
        """What a frame adds to the span of the run that it follows."""
        if not (self._run_frames and self._held):
            return 0.0
        return min(frame.time_s - self._held[-1].time_s, MAX_AHEAD_S / _CONFIRMING_FRAMES)

    def _refuse_newest(self) -> None:
        """The run goes on without it, lest a wild time now and then keep a true step from being believed."""
        frame = self._held.pop()
        self._refuse(frame)
        self._witnesses.discard(frame.sensor)
        self._run_frames = max(self._run_frames - 1, 0)
        self._run_span_s -= self._run_step_s(frame)
        if not (self._run_frames and self._held):
            self._end_run()

    def _is_confirmed(self) -> bool:
        """Every live radar has jumped too, or those that have not are silent for longer than any scan."""
        live = {sensor for sensor, time_s in self._heard_s.items() if self.clock_s - time_s <= _LIVE_S}
        return self._run_frames >= _CONFIRMING_FRAMES and (
            live <= self._witnesses or self._run_span_s >= MAX_AHEAD_S
        )

    def _end_run(self) -> None:
        self._witnesses.clear()
        self._run_frames, self._run_span_s = 0, 0.0

    def _refuse(self, frame: Frame) -> None:
        self.held_bytes -= len(frame.data)
        self.counts["frames_off_clock"] += 1
