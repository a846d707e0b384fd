"""Frames as JSON Lines, appended to a file, a named pipe or standard output."""

import os
import sys
from pathlib import Path

from hil.core.config.schema import Config
from hil.core.log import log
from hil.io.links.address import Address
from hil.io.links.file_output import FileOutput, write_all
from hil.io.links.outputs import kinds_sent
from hil.wire.frame import Frame
from hil.wire.jsonl import JsonLines
from hil.wire.names import NameBook


class JsonlOutput(FileOutput):
    def __init__(self, address: Address, config: Config) -> None:
        super().__init__(address.name, kinds_sent(address, "reports"), config, "frames_not_sent")
        self._path = None if address.target == "-" else Path(address.target)
        self._lines = JsonLines(NameBook(config.limits.names))
        self._descriptor: int | None = None

    def _open(self) -> None:
        if not (self._path and self._path.is_fifo()):  # opening a pipe waits for its reader
            self._descriptor = self._open_file()
        super()._open()

    def _open_file(self) -> int:
        if self._path is None:
            return os.dup(sys.stdout.fileno())
        descriptor = os.open(self._path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
        try:
            if self._path.is_file() and _ends_within_a_line(self._path):
                write_all(descriptor, b"\n")
        except OSError:
            os.close(descriptor)
            raise
        return descriptor

    def _encode(self, frames: list[Frame]) -> bytes:
        return self._lines.encode(frames)

    def _store(self, data: bytes) -> bool:
        try:
            if self._descriptor is None:
                self._descriptor = self._open_file()
            write_all(self._descriptor, data)
        except OSError as error:
            log.warning("write_failed", link=self.name, cause=error.strerror)
            if self._descriptor is not None:
                os.close(self._descriptor)
            self._descriptor = None
            return False
        return True


def _ends_within_a_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
        return file.read(1) not in (b"", b"\n")
