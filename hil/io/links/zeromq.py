"""ZeroMQ links. ZMTP heartbeats stay off: with a full queue they abort the process."""

import errno
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import zmq
from zmq.utils.monitor import recv_monitor_message

from hil.core.config.schema import Config
from hil.core.log import log
from hil.io.links.address import Address, check_open_bind, host_and_port, resolve
from hil.io.links.inputs import FramedInput
from hil.io.links.link import Link
from hil.io.links.outputs import MessageOutput, kinds_sent
from hil.wire.frame import Frame, FrameError, parse_frame

if TYPE_CHECKING:
    from hil.io.links.curve import Curve

MAX_MESSAGE_BYTES = 1 << 20
_TYPES = {"pull": zmq.PULL, "push": zmq.PUSH, "pub": zmq.PUB, "sub": zmq.SUB}
_BACK_PRESSURE_MESSAGES, _FAN_OUT_MESSAGES = 256, 4096
_BACK_PRESSURE_BUFFER_BYTES = 1 << 18  # TCP would otherwise hide megabytes of stale frames
_REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_WATCHED = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _REFUSALS
_NOBLOCK = int(zmq.NOBLOCK)
_RECONNECT_WITHIN_S = 2.0


class _Endpoint:
    """A socket with a context of its own, and what its monitor says of the peers."""

    def __init__(self, link: Link, address: Address, config: Config, socket_type: int | None = None) -> None:
        self.binds = address.scheme in ("pull", "pub")
        self.connected = False
        self.refused = False
        self.alone_since_s = math.inf
        self._link, self._type = link, socket_type or _TYPES[address.scheme]
        self._curve: Curve | None = None
        if address.options.keys() - {"send"}:
            from hil.io.links import curve

            self._curve = curve.Curve(address, binds=self.binds)
        self._target, self._ipv6 = f"ipc://{address.target}", False
        if address.transport == "tcp":
            self._aim_at_host(address, config)
        elif self.binds and Path(address.target).exists() and not Path(address.target).is_socket():
            raise address.error("a file is in the way, and binding would delete it")
        link.counts.update(peers_lost=0, peers_refused=0)

    def _aim_at_host(self, address: Address, config: Config) -> None:
        host, port = host_and_port(address.target, address.name)
        if self.binds:
            host = str(resolve(host, address.name))
            if not self._curve:
                check_open_bind(host, address.name, config)
        elif host == "*" or port == 0:
            raise address.error("this side connects, so it needs the peer's host and port")
        self._ipv6 = ":" in host
        self._target = f"tcp://[{host}]:{port}" if self._ipv6 else f"tcp://{host}:{port}"

    def open(self) -> zmq.Socket[bytes]:
        self.socket = socket = zmq.Context().socket(self._type)
        socket.linger, socket.maxmsgsize, socket.ipv6 = 0, MAX_MESSAGE_BYTES, self._ipv6
        socket.reconnect_ivl, socket.reconnect_ivl_max = 50, 1000
        # Keep-alive finds a peer that lost power, which never closes its end.
        socket.tcp_keepalive, socket.tcp_keepalive_idle = 1, 10
        socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 2, 5
        if self._type in (zmq.PULL, zmq.PUSH):
            socket.hwm = _BACK_PRESSURE_MESSAGES
            socket.sndbuf = socket.rcvbuf = _BACK_PRESSURE_BUFFER_BYTES
        else:
            socket.hwm = _FAN_OUT_MESSAGES
        if self._type == zmq.SUB:
            socket.subscribe(b"")
        if self._curve:
            self._curve.protect(socket)
        socket.monitor("inproc://monitor", _WATCHED)
        self._monitor = socket.context.socket(zmq.PAIR)
        self._monitor.rcvhwm = 0  # a full monitor would stop the socket itself
        self._monitor.connect("inproc://monitor")
        self.connected, self.refused, self.alone_since_s = False, False, math.inf
        try:
            (socket.bind if self.binds else socket.connect)(self._target)
        except zmq.ZMQError as error:
            self.close()
            raise OSError(error.errno, zmq.strerror(error.errno or errno.EINVAL)) from None
        if self.binds and self._target.endswith(":0"):
            self._target = socket.getsockopt_string(zmq.LAST_ENDPOINT)
            self._link.name = f"{self._link.name.partition('+')[0]}+{self._target}"
        return socket

    def close(self, linger_s: float = 0) -> None:
        self.socket.disable_monitor()
        self._monitor.close(0)
        self.socket.close(round(1000 * linger_s))
        if self._curve:
            self._curve.stop()
        self.socket.context.term()

    def watch(self) -> None:
        while self._monitor.poll(0):
            event = recv_monitor_message(self._monitor)["event"]
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self.connected, self.alone_since_s = True, math.inf
            elif event == zmq.EVENT_DISCONNECTED:
                self.connected, self.alone_since_s = False, time.monotonic()
                self._link.counts["peers_lost"] += 1
            else:
                self.refused = not self.binds
                self._link.counts["peers_refused"] += 1
                log.warning("handshake_refused", link=self._link.name)


class ZmqInput(FramedInput):
    def __init__(self, address: Address, config: Config) -> None:
        super().__init__(address.name, config.daemon.backlog_bytes if address.scheme == "sub" else math.inf)
        self._endpoint = _Endpoint(self, address, config)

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
        self._endpoint = _Endpoint(self, address, config, zmq.XPUB if self._awaits_subscriber else None)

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
