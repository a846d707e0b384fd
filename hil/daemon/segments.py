"""The files of a recording. The newest segment is FILE; earlier ones are numbered beside it."""

import fcntl
import os
import re
from pathlib import Path

from hil.core.errors import InputError
from hil.io.links.file_output import write_all
from hil.io.recording import SIGNATURE


class Segments:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._numbered = re.compile(rf"{re.escape(path.stem)}\.(\d{{6,}}){re.escape(path.suffix)}")
        self._descriptor: int | None = None

    def open(self) -> int:
        """Open FILE for appending, and give its size."""
        if self.path.is_file():
            with self.path.open("rb") as file:
                if not SIGNATURE.startswith(file.read(len(SIGNATURE))):
                    raise InputError(f"{self.path}: exists and is not a recording, so it is left as it is")
        descriptor = os.open(self.path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
        self._descriptor, size_bytes = descriptor, os.fstat(descriptor).st_size
        if self.path.is_file():
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self.close()
                raise InputError(f"{self.path}: another process is recording to it") from None
        return size_bytes

    def append(self, data: bytes) -> None:
        assert self._descriptor is not None
        write_all(self._descriptor, data)

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)

    def rotate(self) -> None:
        self.close()
        number = max(self._earlier(), default=0) + 1
        if self.path.is_file():  # an operator may have taken it away
            self.path.rename(self.path.with_name(f"{self.path.stem}.{number:06}{self.path.suffix}"))
        self.open()

    def prune(self, room_bytes: float) -> int:
        """Delete the oldest numbered segments until the rest fit. Gives how many went."""
        paths = [path for _, path in sorted(self._earlier().items())]
        sizes_bytes = [path.stat().st_size for path in paths]
        deleted = 0
        while deleted < len(paths) and sum(sizes_bytes[deleted:]) > room_bytes:
            paths[deleted].unlink(missing_ok=True)
            deleted += 1
        return deleted

    def _earlier(self) -> dict[int, Path]:
        matches = ((self._numbered.fullmatch(path.name), path) for path in self.path.parent.iterdir())
        return {int(match[1]): path for match, path in matches if match}
