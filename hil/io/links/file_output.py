"""Outputs to a disk or a pipe. A thread does the writing, since either may block for ever."""

import os
import queue
import threading
from abc import abstractmethod
from collections.abc import Callable, Sequence

from hil.core.config.schema import Config
from hil.io.links.outputs import Output
from hil.wire.frame import Frame
from hil.wire.layout import Kind
from hil.wire.service import gap_frame

_NEVER_DROPPED = (Kind.SETTINGS,)


def write_all(descriptor: int, data: bytes) -> None:
    view = memoryview(data)
    while view:
        view = view[os.write(descriptor, view) :]


class FileOutput(Output):
    """What is queued stays. While the file is stalled new frames are dropped, and a gap marks the place."""

    def __init__(self, name: str, kinds: frozenset[int], config: Config, dropped: str) -> None:
        super().__init__(name, kinds, config, dropped)
        self._batch: list[Frame] = []
        self._gap_frames = 0
        self._gap_time_s = 0.0
        self._jobs: queue.SimpleQueue[tuple[Callable[[], bool], int, int] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        # Each total is written by one thread alone, so none needs a lock.
        self._submitted_bytes = self._submitted_frames = 0
        self._finished_bytes = self._finished_frames = self._failed_frames = 0

    @abstractmethod
    def _encode(self, frames: list[Frame]) -> bytes: ...

    @abstractmethod
    def _store(self, data: bytes) -> bool:
        """On the thread: write, and say whether that worked."""

    @property
    def queued_bytes(self) -> int:  # type: ignore[override]
        return self._submitted_bytes - self._finished_bytes

    @property
    def needs_flush(self) -> bool:
        return False  # the thread moves the queue on

    def send(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            if frame.kind not in self.kinds:
                continue
            if self._given_up and frame.kind not in _NEVER_DROPPED:
                self.counts[self._dropped] += 1
                self._gap_frames, self._gap_time_s = self._gap_frames + 1, frame.time_s
                continue
            if self._gap_frames:
                self._mark_gap()
            self._batch.append(frame)

    def flush(self) -> None:
        if self._batch:
            frames, self._batch = self._batch, []
            data = self._encode(frames)
            self._submit(lambda: self._store(data), len(data), len(frames))

    def counters(self) -> dict[str, int]:
        return super().counters() | {self._dropped: self.counts[self._dropped] + self._failed_frames}

    def _submit(self, job: Callable[[], bool], size_bytes: int = 0, frames: int = 0) -> None:
        self._submitted_bytes += size_bytes
        self._submitted_frames += frames
        self._jobs.put((job, size_bytes, frames))

    def _mark_gap(self) -> None:
        self._batch.append(gap_frame(self._gap_time_s, self._gap_frames))
        self._gap_frames = 0

    def _work(self) -> None:
        while entry := self._jobs.get():
            job, size_bytes, frames = entry
            self._failed_frames += 0 if job() else frames
            self._finished_bytes += size_bytes
            self._finished_frames += frames

    def _open(self) -> None:
        self._thread.start()

    def _close(self) -> None:
        """Wait for the queue for as long as it moves."""
        if self._gap_frames:
            self._mark_gap()
        FileOutput.flush(self)
        self._jobs.put(None)
        finished_bytes = -1
        while self._thread.is_alive() and self._finished_bytes > finished_bytes:
            finished_bytes = self._finished_bytes
            self._thread.join(max(self._stall_s, 1.0))
        self.counts[self._dropped] += self._submitted_frames - self._finished_frames
