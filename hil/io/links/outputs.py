"""Links that frames leave by, and what happens when one cannot keep up."""

import math
from abc import abstractmethod
from collections import deque
from collections.abc import Sequence

from hil.core.config.schema import Config
from hil.core.log import log
from hil.io.links.address import Address
from hil.io.links.link import Link
from hil.wire.frame import Frame
from hil.wire.layout import MEASUREMENT_KINDS, REPORT_KINDS, Kind

_CONTENTS = {"reports": REPORT_KINDS, "status": {Kind.STATUS}, "measurements": MEASUREMENT_KINDS}


def kinds_sent(address: Address, default: str) -> frozenset[int]:
    """The kinds that an address's `send` option asks for. Names go with any of them."""
    words = address.options.get("send", default).split(",")
    if not set(words) <= _CONTENTS.keys():
        raise address.error(f"send takes one or more of {', '.join(_CONTENTS)}, with commas between")
    return frozenset({Kind.NAMES}.union(*(_CONTENTS[word] for word in words)))


class Output(Link):
    """A full queue holds the input back until it is half empty, or for `daemon.stall_s`; then it drops."""

    queued_bytes: int

    def __init__(self, name: str, kinds: frozenset[int], config: Config, dropped: str = "frames_not_sent"):
        super().__init__(name, dropped)
        self.kinds = kinds
        self.capacity_bytes = config.daemon.queue_bytes
        self._dropped = dropped
        self._stall_s = config.daemon.stall_s
        self._full_since_s = math.inf
        self._given_up = False

    @abstractmethod
    def send(self, frames: Sequence[Frame]) -> None:
        """Send or queue those of the frames that this link carries."""

    @abstractmethod
    def flush(self) -> None:
        """Move the queue on as far as it goes without waiting."""

    @property
    def needs_flush(self) -> bool:
        return self.queued_bytes > 0

    def holds_input(self, now_s: float) -> bool:
        if self.queued_bytes <= self.capacity_bytes / 2:
            self._full_since_s, self._given_up = math.inf, False
            return False
        if self.queued_bytes >= self.capacity_bytes:
            self._full_since_s = min(self._full_since_s, now_s)
        if self._given_up or self._full_since_s > now_s:
            return False
        if now_s - self._full_since_s >= self._stall_s or not self.is_up:
            self._given_up = True
            log.warning("output_stalled", link=self.name)
        return not self._given_up


class MessageOutput(Output):
    """An output to a live peer, for which the stalest message is the one to lose."""

    def __init__(self, name: str, kinds: frozenset[int], config: Config) -> None:
        super().__init__(name, kinds, config)
        self.queued_bytes = 0
        self._queue: deque[bytes] = deque()

    @abstractmethod
    def _write(self, message: bytes) -> bool:
        """Hand one message over; False if there is no room for it."""

    def send(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            if frame.kind in self.kinds:
                self.send_bytes(frame.data)

    def send_bytes(self, message: bytes) -> None:
        if self._queue or not self._try_write(message):
            self._queue.append(message)
            self.queued_bytes += len(message)
            while self._given_up and self.queued_bytes > self.capacity_bytes:
                self.queued_bytes -= len(self._queue.popleft())
                self.counts[self._dropped] += 1

    def flush(self) -> None:
        while self._queue and self._try_write(self._queue[0]):
            self.queued_bytes -= len(self._queue.popleft())

    def abandon(self) -> None:
        """Count what is still queued as lost."""
        self.counts[self._dropped] += len(self._queue)
        self._queue.clear()
        self.queued_bytes = 0

    def _try_write(self, message: bytes) -> bool:
        try:
            return self.is_open and self._write(message)
        except OSError as error:
            self.lose(error)
            return False
