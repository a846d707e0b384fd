"""Serial links. pyserial sets the port up; reading and writing use its descriptor, which never blocks."""

import os
import select
import termios
from collections.abc import Sequence

import serial

from hil.core.config.schema import Config
from hil.io.links.address import Address
from hil.io.links.inputs import FramedInput
from hil.io.links.outputs import MessageOutput, kinds_sent
from hil.wire.frame import MAX_FRAME_BYTES, Frame

_READ_BYTES = 4096
_BITS_A_BYTE = 10


def _baud(address: Address) -> int:
    return address.whole_number("baud", 115200, 50, 100_000_000)


def _open_port(path: str, baud: int) -> serial.Serial:
    try:
        return serial.Serial(path, baud, timeout=0)
    except (termios.error, ValueError) as error:
        raise OSError(str(error)) from None


class SerialInput(FramedInput):
    def __init__(self, address: Address, config: Config) -> None:
        super().__init__(address.name)
        self._path, self._baud = address.target, _baud(address)

    @property
    def pollable(self) -> int:
        return self._port.fileno()

    def _open(self) -> None:
        self._port = _open_port(self._path, self._baud)
        self._poll = select.poll()
        self._poll.register(self._port, select.POLLIN)

    def _close(self) -> None:
        self._port.close()

    def _receive(self) -> Sequence[Frame] | None:
        if not self._poll.poll(0):  # an idle port reads as empty, just as one that has gone does
            return None
        try:
            chunk = os.read(self._port.fileno(), _READ_BYTES)
        except BlockingIOError:
            return None
        if not chunk:
            raise OSError("the device has gone")
        return self._deframe(chunk)


class SerialOutput(MessageOutput):
    def __init__(self, address: Address, config: Config) -> None:
        super().__init__(address.name, kinds_sent(address, "reports"), config)
        self._path, self._baud = address.target, _baud(address)
        line_bytes = self._baud / _BITS_A_BYTE * config.daemon.stall_s
        self.capacity_bytes = min(self.capacity_bytes, max(line_bytes, MAX_FRAME_BYTES))
        self._unwritten = b""  # the rest of a frame that has been begun

    @property
    def needs_flush(self) -> bool:
        return bool(self.queued_bytes or self._unwritten)

    def flush(self) -> None:
        if self._unwritten:
            self._try_write(b"")
        super().flush()

    def _open(self) -> None:
        self._port = _open_port(self._path, self._baud)

    def _close(self) -> None:
        self.counts[self._dropped] += bool(self._unwritten)
        self._unwritten = b""
        self._port.close()

    def _write(self, message: bytes) -> bool:
        if self._unwritten:
            self._unwritten = self._rest_of(self._unwritten)
            if self._unwritten:
                return False
        self._unwritten = self._rest_of(message)
        return True

    def _rest_of(self, data: bytes) -> bytes:
        try:
            return data[os.write(self._port.fileno(), data) :]
        except BlockingIOError:
            return data
