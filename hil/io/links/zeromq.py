"""ZeroMQ links."""

import math
from collections.abc import Sequence

import zmq

from hil.core.config.schema import Config
from hil.io.links.address import Address
from hil.io.links.inputs import FramedInput
from hil.io.links.outputs import MessageOutput, kinds_sent
from hil.io.links.zeromq_endpoint import Endpoint
from hil.wire.frame import Frame, FrameError, parse_frame

_NOBLOCK = int(zmq.NOBLOCK)
_RECONNECT_WITHIN_S = 2.0


class ZmqInput(FramedInput):
    def __init__(self, address: Address, config: Config) -> None:
        super().__init__(address.name, config.daemon.backlog_bytes if address.scheme == "sub" else math.inf)
        self._endpoint = Endpoint(self, address, config)

    @property
    def pollable(self) -> zmq.Socket[bytes]:
        return self._endpoint.socket

    @property
    def is_up(self) -> bool:
        return self.is_open and (self._endpoint.binds or self._endpoint.connected)

    def maintain(self, now_s: float) -> None:
        endpoint = self._endpoint
        if self.is_open:
            endpoint.watch()
            # After an oversized message or a refused handshake, ZeroMQ never connects again by itself.
            alone = endpoint.refused or now_s - endpoint.alone_since_s > _RECONNECT_WITHIN_S
            if alone and not endpoint.binds and not endpoint.socket.poll(0):
                self.lose("the publisher has gone, or refused us")
        super().maintain(now_s)

    def _open(self) -> None:
        self._recv = self._endpoint.open().recv

    def _close(self) -> None:
        self._endpoint.close()

    def _receive(self) -> Sequence[Frame] | None:
        try:
            message = self._recv(_NOBLOCK)
        except zmq.Again:
            return None
        try:
            return (parse_frame(message),)
        except FrameError:
            return self._deframe(message)


class ZmqOutput(MessageOutput):
    """`pub` drops for a subscriber that lags, unless it is `lossless`: then it waits for the slowest."""

    def __init__(self, address: Address, config: Config, *, lossless: bool = False) -> None:
        super().__init__(address.name, kinds_sent(address, "reports,status"), config)
        self.linger_s = 1.0
        self._awaits_subscriber = lossless and address.scheme == "pub"
        self._endpoint = Endpoint(self, address, config, zmq.XPUB if self._awaits_subscriber else None)

    @property
    def is_up(self) -> bool:
        return self.is_open and (self._endpoint.binds or self._endpoint.connected)

    def await_subscriber(self, timeout_s: float) -> bool:
        """What is published before a subscription has arrived is lost."""
        return not self._awaits_subscriber or bool(self._endpoint.socket.poll(round(1000 * timeout_s)))

    def maintain(self, now_s: float) -> None:
        if self.is_open:
            self._endpoint.watch()
            if self._endpoint.refused:
                self.lose("the peer refused us")
        super().maintain(now_s)

    def _open(self) -> None:
        socket = self._endpoint.open()
        self._send = socket.send
        if self._awaits_subscriber:
            socket.setsockopt(zmq.XPUB_NODROP, 1)

    def _close(self) -> None:
        self._endpoint.watch()
        self._endpoint.close(self.linger_s if self._endpoint.binds or self._endpoint.connected else 0)

    def _write(self, message: bytes) -> bool:
        if not (self._endpoint.binds or self._endpoint.connected):
            return False  # our own queue knows what it loses
        try:
            self._send(message, _NOBLOCK)
        except zmq.Again:
            return False
        return True
