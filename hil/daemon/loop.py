"""The poll loop: one thread takes frames from every input, feeds the engine and sends the reports."""

import gc
import time
from collections.abc import Callable, Sequence
from time import monotonic, perf_counter_ns

from hil.core.config.load import changed_keys
from hil.core.config.schema import Config
from hil.core.errors import InputError
from hil.core.log import log
from hil.daemon.health import Health
from hil.daemon.notify import Notifier
from hil.daemon.recorder import Recorder
from hil.daemon.ticker import Ticker
from hil.engine.engine import Engine
from hil.io.links.inputs import MAINTAIN_EVERY_S, Input, Inputs
from hil.io.links.outputs import MessageOutput, Output
from hil.wire.frame import Frame
from hil.wire.layout import MEASUREMENT_KINDS, NOT_FROM_SENSORS, Kind
from hil.wire.names import NameBook
from hil.wire.service import status_frame

_TURN_NS = 2_000_000  # of one input, before the next has its turn
_ASLEEP_S = 2e-4  # a poll that took longer has slept
_RETRY_S = 0.002  # while an output has a queue
_ANNOUNCE_NAMES_EVERY = 5  # status periods; a subscriber may have joined since
_DRAIN_SILENCE_S, _DRAIN_IDLE_S, _DRAIN_AT_MOST_S = 0.2, 1.0, 10.0
_NEED_RESTART = ("daemon.", "recording.", "asterix.")
_NAMES = int(Kind.NAMES)


class Loop:
    """A signal handler sets `stop_asked` or `reload_asked`, and the loop acts on it between frames."""

    def __init__(
        self,
        engine: Engine,
        inputs: Sequence[Input],
        outputs: Sequence[Output],
        recorder: Recorder | None,
        names: NameBook,
        load_config: Callable[[], Config],
    ) -> None:
        self.stop_asked = self.reload_asked = False
        self._engine, self._inputs, self._outputs, self._recorder = engine, Inputs(inputs), outputs, recorder
        self._names, self._load_config = names, load_config
        self._sinks = [*outputs, recorder] if recorder else list(outputs)
        self._forwarders = [output for output in outputs if output.kinds >= MEASUREMENT_KINDS]
        self.health = Health(engine, [*inputs, *self._sinks], monotonic())
        self._notifier, self._ticker = Notifier(), Ticker()
        self._maintain_at_s = self._status_at_s = 0.0
        self._statuses = 0
        self._held = False

    def run(self) -> None:
        """Until asked to stop, and then until all that had arrived has been reported."""
        while not self.stop_asked:
            self._turn(MAINTAIN_EVERY_S)
        self._notifier.send("STOPPING=1")
        self._drain()
        for link in self._inputs.links:
            link.close()
            while frame := link.take():
                self._process(frame, perf_counter_ns())
        self._send(self._engine.flush())
        self._send_status(monotonic())
        self._empty_outputs()

    def _drain(self) -> None:
        """Until a silence; a sensor that keeps sending leaves none, but the loop idles once caught up."""
        idle_s, give_up_at_s = 0.0, monotonic() + _DRAIN_AT_MOST_S
        while idle_s < _DRAIN_IDLE_S:
            if monotonic() > give_up_at_s:
                log.warning("drain_cut_short")
                return
            if not self._turn(0):
                idle_from_s = monotonic()
                self._inputs.ready(_DRAIN_SILENCE_S)
                waited_s = monotonic() - idle_from_s
                if waited_s >= _DRAIN_SILENCE_S and not self._turn(0):
                    return
                idle_s += waited_s

    def _turn(self, timeout_s: float) -> bool:
        """Serve each input that is ready. False if there was nothing to do."""
        now_s = monotonic()
        if now_s >= self._maintain_at_s:
            self._maintain(now_s)
        self._held = False
        for sink in self._sinks:
            sink.flush()
            if sink.needs_flush and sink.is_up:
                timeout_s = min(timeout_s, _RETRY_S)
            self._held |= sink.holds_input(now_s)
        if self._held:
            for link in self._inputs.links:
                if not link.has_back_pressure:
                    link.gather()
            time.sleep(_RETRY_S)
            return True
        busy = False
        ready = self._inputs.ready(timeout_s)
        # After a sleep one frame waits, as a rule, and a read that fails would delay ZeroMQ's thread
        # in sending the reports. So that turn ends after one frame.
        turn_ns = 1 if monotonic() - now_s > _ASLEEP_S else _TURN_NS
        for link in ready:
            busy |= self._serve(link, turn_ns)
        return busy

    def _serve(self, link: Input, turn_ns: int) -> bool:
        if not link.has_back_pressure:
            link.gather()
        start_ns = perf_counter_ns()
        end_of_turn_ns = start_ns + turn_ns
        while start_ns < end_of_turn_ns and (frame := link.take()):
            start_ns = self._process(frame, start_ns)
        return start_ns + turn_ns > end_of_turn_ns

    def _process(self, frame: Frame, start_ns: int) -> int:
        """Take one frame from a link, and give the time at which that was done."""
        if frame.kind in NOT_FROM_SENSORS:
            self.health.counts["frames_from_no_sensor"] += 1
            return perf_counter_ns()
        if frame.kind == _NAMES:
            self._names.learn(frame)  # the engine passes it on
        else:
            for output in self._forwarders:
                output.send((frame,))
        return self._feed(frame, start_ns)

    def _feed(self, frame: Frame, start_ns: int) -> int:
        if reports := self._engine.feed(frame):
            self._send(reports)
        if self._recorder:
            self._recorder.send((frame,))
        end_ns = perf_counter_ns()
        if latency := self.health.latencies.get(frame.kind):
            latency.add(frame, end_ns - start_ns)
        return end_ns

    def _send(self, frames: Sequence[Frame]) -> None:
        for output in self._outputs:
            output.send(frames)

    def _maintain(self, now_s: float) -> None:
        self._maintain_at_s = now_s + MAINTAIN_EVERY_S
        self._notifier.feed_watchdog(now_s)
        self._inputs.maintain(now_s)
        for sink in self._sinks:
            sink.maintain(now_s)
        if self.reload_asked:
            self.reload_asked = False
            self._reload()
        self._ticker.note(self._engine.time_guard.clock_s, now_s, waiting=self._held or self.stop_asked)
        if now_s >= self._status_at_s:
            self._status_at_s = max(self._status_at_s + 1, now_s + 0.5) if self._statuses else now_s + 1
            if tick := self._ticker.tick(now_s):
                self.health.counts["ticks"] += 1
                self._feed(tick, perf_counter_ns())
            self._send_status(now_s)
            gc.collect()

    def _send_status(self, now_s: float) -> None:
        items = self.health.update(now_s).status_items()
        self._send([status_frame(time.time(), self._statuses & 0xFFFFFFFF, items)])
        self._statuses += 1
        if self._statuses % _ANNOUNCE_NAMES_EVERY == 0:
            self._send(self._names.frames(time.time()))

    def _reload(self) -> None:
        self._notifier.send("RELOADING=1")
        try:
            config = self._load_config()
            changed = changed_keys(self._engine.config, config)
            if fixed := [key for key in changed if key.startswith(_NEED_RESTART)]:
                raise InputError(f"{', '.join(fixed)} cannot change without a restart")
            self._engine.retune(config)
        except InputError as error:
            self.health.counts["reloads_refused"] += 1
            log.error("reload_refused", cause=str(error))
        else:
            self.health.counts["reloads"] += 1
            if self._recorder:
                self._recorder.note_settings()
            log.info("reloaded", changed=changed)
        self._notifier.send("READY=1")

    def _empty_outputs(self) -> None:
        give_up_at_s = monotonic() + max(self._engine.config.daemon.stall_s, 1.0)
        for sink in self._sinks:
            while sink.needs_flush and sink.is_up and monotonic() < give_up_at_s:
                time.sleep(_RETRY_S)
                sink.maintain(monotonic())
                sink.flush()
            if isinstance(sink, MessageOutput):
                sink.abandon()
