"""Links that frames come in by, and the poll over several of them."""

import math
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import zmq

from hil.core.log import log
from hil.io.links.backlog import shed
from hil.io.links.link import Link
from hil.wire.deframer import Deframer
from hil.wire.frame import Frame

MAINTAIN_EVERY_S = 0.1
_GATHERED_READS = 1024
_UNSTICK_AFTER_S, _ABANDON_AFTER_S = 0.5, 10.0


class Input(Link):
    """With `backlog_bytes`, the link has no back-pressure: it is read eagerly, and sheds what is stalest."""

    def __init__(self, name: str, backlog_bytes: float = math.inf) -> None:
        super().__init__(name, "frames_received", "frames_shed")
        self.backlog: deque[Frame] = deque()
        self.has_back_pressure = math.isinf(backlog_bytes)
        self._capacity_bytes = backlog_bytes
        self._backlog_bytes = 0

    @property
    @abstractmethod
    def pollable(self) -> Any:
        """A ZeroMQ socket or a descriptor; None for a link that has to be asked."""

    @abstractmethod
    def _receive(self) -> Sequence[Frame] | None:
        """The frames that one read completes, or None if nothing was waiting."""

    def take(self) -> Frame | None:
        """The next frame, if one read is enough to give it."""
        if not self.backlog and not (self._read() and self.backlog):
            return None
        frame = self.backlog.popleft()
        self._backlog_bytes -= len(frame.data)
        return frame

    def gather(self) -> None:
        """Read ahead, so that it is not the kernel's buffer that chooses what is lost."""
        for _ in range(_GATHERED_READS):
            if not self._read():
                break

    def _read(self) -> bool:
        try:
            frames = self._receive() if self.is_open else None
        except OSError as error:
            self.lose(error)
            return False
        if frames is None:
            return False
        self._queue(frames)
        return True

    def _queue(self, frames: Sequence[Frame]) -> None:
        self.counts["frames_received"] += len(frames)
        self.backlog += frames
        for frame in frames:
            self._backlog_bytes += len(frame.data)
        if self._backlog_bytes > self._capacity_bytes:
            before = len(self.backlog)
            self._backlog_bytes = shed(self.backlog, self._capacity_bytes)
            self.counts["frames_shed"] += before - len(self.backlog)
            log.warning("overloaded", link=self.name, frames_shed=self.counts["frames_shed"])


class FramedInput(Input):
    """An input of wire frames, in any chunking."""

    def __init__(self, name: str, backlog_bytes: float = math.inf) -> None:
        super().__init__(name, backlog_bytes)
        self._deframer = Deframer()
        self._fed_at_s = math.inf
        self._skipped_bytes = 0

    def maintain(self, now_s: float) -> None:
        super().maintain(now_s)
        idle_s = now_s - self._fed_at_s
        # A cut frame must not hold up the whole ones behind it until more bytes come.
        if idle_s > _ABANDON_AFTER_S or (idle_s > _UNSTICK_AFTER_S and self._deframer.is_stuck()):
            self._finish()
        if (skipped_bytes := self._deframer.bytes_skipped) > self._skipped_bytes:
            self._skipped_bytes = skipped_bytes
            log.warning("bytes_skipped", link=self.name, **self._deframer.counters())

    def close(self) -> None:
        super().close()
        self._finish()

    def counters(self) -> dict[str, int]:
        return super().counters() | self._deframer.counters()

    def _deframe(self, chunk: bytes) -> list[Frame]:
        self._fed_at_s = time.monotonic()
        malformed = self._deframer.frames_malformed
        frames = self._deframer.feed(chunk)
        if self._deframer.frames_malformed > malformed:
            log.warning("frame_malformed", link=self.name, cause=self._deframer.last_fault)
        return frames

    def _finish(self) -> None:
        self._fed_at_s = math.inf
        self._queue(self._deframer.finish())


class Inputs:
    """Waits on several inputs at once."""

    def __init__(self, links: Sequence[Input]) -> None:
        self.links = links
        self._watch()

    def ready(self, timeout_s: float) -> list[Input]:
        """The links that have something to take, waiting for one at most this long."""
        waiting = [link for link in self.links if link.backlog or not link.is_open]
        if waiting:
            if any(not link.is_open for link in self._by_pollable.values()):
                self._watch()
            waiting = [link for link in waiting if link.backlog]
        events = self._poller.poll(0 if waiting else round(1000 * timeout_s))
        if not self._poller.sockets and not waiting:
            time.sleep(timeout_s)
        polled = [self._by_pollable[pollable] for pollable, _ in events]
        return polled + [link for link in waiting + self._asked if link not in polled]

    def maintain(self, now_s: float) -> None:
        for link in self.links:
            link.maintain(now_s)
        self._watch()

    def batches(self) -> Iterator[list[Frame]]:
        """For ever, the frames that have come; an empty batch a few times a second in silence."""
        maintain_at_s = 0.0
        while True:
            if (now_s := time.monotonic()) >= maintain_at_s:
                self.maintain(now_s)
                maintain_at_s = now_s + MAINTAIN_EVERY_S
            batch: list[Frame] = []
            for link in self.ready(MAINTAIN_EVERY_S):
                link.gather()
                while link.backlog and (frame := link.take()):
                    batch.append(frame)
            yield batch

    def _watch(self) -> None:
        open_links = [link for link in self.links if link.is_open]
        self._asked = [link for link in open_links if link.pollable is None]
        self._by_pollable = {link.pollable: link for link in open_links if link.pollable is not None}
        self._poller = zmq.Poller()
        for pollable in self._by_pollable:
            self._poller.register(pollable, zmq.POLLIN)
