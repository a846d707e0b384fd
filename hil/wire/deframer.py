"""Finds frames in a stream of bytes, however it is chunked and whatever lies between them."""

from hil.wire.frame import HEADER_BYTES, Frame, FrameError, crc_holds, frame_bytes, parse_frame
from hil.wire.layout import SYNC


class Deframer:
    """Keeps less than one frame between calls."""

    def __init__(self) -> None:
        self._pending = b""
        self.bytes_skipped = 0
        self.frames_damaged = 0  # a good header, then a wrong CRC or a cut end
        self.frames_malformed = 0  # good checks, but another version or impossible sizes
        self.last_fault = ""

    def feed(self, chunk: bytes) -> list[Frame]:
        """The frames that this chunk completes."""
        return self._scan(self._pending + chunk, final=False)

    def finish(self) -> list[Frame]:
        """The stream has ended or broken: the whole frames that lay behind a cut one."""
        return self._scan(self._pending, final=True) if self._pending else []

    def is_stuck(self) -> bool:
        """Whether whole frames wait behind one that has not ended."""
        return bool(Deframer()._scan(self._pending, final=True))

    def counters(self) -> dict[str, int]:
        return {
            "bytes_skipped": self.bytes_skipped,
            "frames_damaged": self.frames_damaged,
            "frames_malformed": self.frames_malformed,
        }

    def _scan(self, stream: bytes, *, final: bool) -> list[Frame]:
        frames, at, framed_bytes = [], 0, 0
        while (start := stream.find(SYNC, at)) >= 0:
            header = stream[start : start + HEADER_BYTES]
            if len(header) < HEADER_BYTES and not final:
                break
            at = start + 1  # after any fault, a true frame may start within the false one
            if not (size := frame_bytes(header)):
                continue
            if start + size > len(stream) and not final:
                break
            data = stream[start : start + size]
            try:
                frames.append(parse_frame(data))
            except FrameError as error:
                self.last_fault = str(error)
                if not crc_holds(data):
                    self.frames_damaged += 1
                    continue
                self.frames_malformed += 1
            at = start + size
            framed_bytes += size
        else:
            half_a_sync = not final and at < len(stream) and stream.endswith(SYNC[:1])
            start = len(stream) - half_a_sync
        self.bytes_skipped += start - framed_bytes
        self._pending = stream[start:]
        return frames
