"""Records all that the engine is fed, in segments that each replay alone."""

import math
import secrets
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from hil.core.config.schema import Config
from hil.core.log import log
from hil.daemon.segments import Segments
from hil.io.links.file_output import FileOutput
from hil.io.recording import SIGNATURE, opening
from hil.wire.frame import Frame
from hil.wire.names import NameBook
from hil.wire.settings import settings_frame

_BATCH_BYTES = 1 << 16
_SEGMENTS_IN_A_QUOTA = 8


class Recorder(FileOutput):
    """`current_config` gives the engine's settings with its origin, so every segment has the same map."""

    def __init__(self, path: Path, current_config: Callable[[], Config], names: NameBook) -> None:
        config = current_config()
        super().__init__(f"record:{path}", frozenset(range(256)), config, "frames_not_recorded")
        settings = config.recording
        self.counts.update(segments_rotated=0, segments_deleted=0)
        self._segments, self._current_config, self._names = Segments(path), current_config, names
        self._quota_bytes = settings.quota_bytes or math.inf
        self._segment_bytes = settings.segment_bytes or self._quota_bytes / _SEGMENTS_IN_A_QUOTA
        self._segment_s = settings.segment_s or math.inf
        self._run = 1 + secrets.randbelow(0xFFFFFFFF)
        self._size_bytes = self._opening_bytes = self._flushed_bytes = 0
        self._rotate_at_s = self._opened_at_s = 0.0
        self._stopped = False

    @property
    def is_up(self) -> bool:
        return self.is_open and not self._stopped

    def send(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            if self._size_bytes + len(frame.data) > self._segment_bytes:
                self._rotate()
            self._size_bytes += 0 if self._given_up else len(frame.data)
            super().send((frame,))

    def note_settings(self) -> None:
        self.send([settings_frame(self._current_config(), time.time(), self._run)])

    def flush(self) -> None:
        """Small batches wait for `maintain`: waking the thread would cost every frame some microseconds."""
        if self._size_bytes - self._flushed_bytes >= _BATCH_BYTES:
            self._hand_over()

    def maintain(self, now_s: float) -> None:
        if now_s >= self._rotate_at_s:
            self._rotate()
        self._hand_over()

    def _hand_over(self) -> None:
        self._flushed_bytes = self._size_bytes
        super().flush()

    def _open(self) -> None:
        self._size_bytes = self._segments.open()
        super()._open()
        self._begin_segment()

    def _close(self) -> None:
        super()._close()
        if not self._thread.is_alive():
            self._segments.close()

    def _rotate(self) -> None:
        if self._size_bytes == self._opening_bytes or self._stopped or self._given_up:
            return
        self._hand_over()
        self._submit(lambda: self._attempt(self._segments.rotate))
        self.counts["segments_rotated"] += 1
        self._size_bytes = 0
        self._begin_segment()

    def _begin_segment(self) -> None:
        # Replay orders segments by this time, so it rises even if the host's clock steps back.
        self._opened_at_s = max(time.time(), self._opened_at_s + 1e-3)
        data = SIGNATURE[self._size_bytes :] + opening(self._current_config(), self._opened_at_s, self._run)
        self._submit(partial(self._attempt, self._prune))
        # Piece by piece: joined, the names would leave holes of half a megabyte in the heap.
        for piece in (data, *(frame.data for frame in self._names.frames(self._opened_at_s))):
            self._submit(partial(self._store, piece), len(piece))
            self._size_bytes += len(piece)
        self._opening_bytes = self._flushed_bytes = self._size_bytes
        self._rotate_at_s = time.monotonic() + self._segment_s

    def _prune(self) -> None:
        if self._quota_bytes < math.inf:
            self.counts["segments_deleted"] += self._segments.prune(self._quota_bytes - self._segment_bytes)

    def _encode(self, frames: list[Frame]) -> bytes:
        return b"".join([frame.data for frame in frames])

    def _store(self, data: bytes) -> bool:
        return self._attempt(lambda: self._segments.append(data))

    def _attempt(self, step: Callable[[], object]) -> bool:
        if not self._stopped:
            try:
                step()
            except (OSError, ValueError) as error:
                self._stopped = True
                log.error("recording_stopped", file=str(self._segments.path), cause=str(error))
        return not self._stopped
