"""Recordings, version 1: a signature, then wire frames, the first of which hold the configuration."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, Self

from hil.core.config.schema import Config
from hil.core.errors import InputError
from hil.core.log import log
from hil.wire.deframer import Deframer
from hil.wire.frame import Frame
from hil.wire.layout import Kind
from hil.wire.settings import settings_frame

VERSION = 1
_MAGIC = b"\x89HILREC\n"
SIGNATURE = _MAGIC + VERSION.to_bytes(4, "little") * 2  # twice, to tell a later version from damage
_CHUNK_BYTES = 1 << 16


def opening(config: Config, time_s: float = 0.0, run: int = 0) -> bytes:
    """The settings that open a run or a segment; twice, since all that follows depends on them."""
    return settings_frame(config, time_s, run).data * 2


class RecordingWriter:
    """Writes a new recording from start to end. The daemon has its own recorder, which never blocks."""

    def __init__(self, path: Path | str, config: Config | None = None, *, overwrite: bool = True) -> None:
        self._file = Path(path).open("wb" if overwrite else "xb")  # noqa: SIM115
        self._file.write(SIGNATURE + opening(config or Config()))

    def write(self, frame: Frame | bytes) -> None:
        self._file.write(frame if isinstance(frame, bytes) else frame.data)

    def write_all(self, frames: Iterable[Frame]) -> None:
        for frame in frames:
            self.write(frame)
        self._file.flush()

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def recognises(head: bytes) -> bool:
    """A recording, one whose start is damaged, or a bare capture of a serial line."""
    return head.startswith(_MAGIC) or bool(Deframer().feed(head))


def read(path: Path, config: Config | None = None, problems: Counter[str] | None = None) -> Iterator[Frame]:
    """Every whole frame. Damage costs only the frames that it hit, and is logged and counted."""
    problems = Counter() if problems is None else problems
    deframer, skipped = Deframer(), 0
    with path.open("rb") as file:
        _skip_signature(file, path)
        while True:
            chunk = file.read(_CHUNK_BYTES)
            for frame in deframer.feed(chunk) if chunk else deframer.finish():
                if frame.kind == Kind.GAP:
                    lost = sum(frame.records["frames_lost"].tolist())
                    problems["frames_not_recorded"] += lost
                    log.warning("recording_has_gap", file=str(path), time_s=frame.time_s, frames_lost=lost)
                yield frame
            if lost_bytes := deframer.bytes_skipped - skipped:
                skipped = deframer.bytes_skipped
                event = "recording_damaged" if chunk else "recording_cut_short"
                log.warning(event, file=str(path), before_byte=file.tell(), bytes_skipped=lost_bytes)
            if not chunk:
                break
    problems.update({name: count for name, count in deframer.counters().items() if count})


def recorded_settings(path: Path) -> Frame | None:
    """The settings frame that a recording starts with; None for any other file."""
    with path.open("rb") as file:
        _skip_signature(file, path)
        frames = Deframer().feed(file.read(4 * _CHUNK_BYTES))
    return frames[0] if frames and frames[0].kind == Kind.SETTINGS else None


def _skip_signature(file: BinaryIO, path: Path) -> None:
    signature = file.read(len(SIGNATURE))
    if signature == SIGNATURE:
        return
    if (
        signature.startswith(_MAGIC)
        and len(signature) == len(SIGNATURE)
        and signature[8:12] == signature[12:]
    ):
        version = int.from_bytes(signature[12:], "little")
        raise InputError(f"{path}: recording version {version}, and this release reads version {VERSION}")
    file.seek(0)
