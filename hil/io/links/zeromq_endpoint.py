"""A ZeroMQ socket and what is known of its peers. ZMTP heartbeats stay off: with a full queue they abort."""

import contextlib
import errno
import fcntl
import math
import os
import termios
import time
from pathlib import Path
from typing import TYPE_CHECKING

import zmq
from zmq.utils.monitor import recv_monitor_message

from hil.core.config.schema import Config
from hil.core.log import log
from hil.io.links.address import Address, check_open_bind, host_and_port, resolve
from hil.io.links.link import Link

if TYPE_CHECKING:
    from hil.io.links.curve import Curve

MAX_MESSAGE_BYTES = 1 << 20
_TYPES = {"pull": zmq.PULL, "push": zmq.PUSH, "pub": zmq.PUB, "sub": zmq.SUB}
_BACK_PRESSURE_MESSAGES, _FAN_OUT_MESSAGES = 256, 4096
# If an ipc sender hangs up while the receiver's queue is full, ZeroMQ drops what the kernel still holds.
# So our receivers have long queues, and our senders do not hang up until all has been read.
_IPC_RECEIVED_MESSAGES = 16384
_BACK_PRESSURE_BUFFER_BYTES = 1 << 18  # TCP would otherwise hide megabytes of stale frames
_REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
_JOININGS = zmq.EVENT_CONNECTED | zmq.EVENT_ACCEPTED
_WATCHED = _JOININGS | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | _REFUSALS


class Endpoint:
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
        self._is_ipc = address.transport == "ipc"
        self._descriptors: set[int] = set()
        if not self._is_ipc:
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
        if self._is_ipc:
            socket.rcvhwm = _IPC_RECEIVED_MESSAGES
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
        until_s, kept_open = time.monotonic() + linger_s, []
        for descriptor in self._descriptors if self._is_ipc and linger_s else ():
            with contextlib.suppress(OSError):
                kept_open.append(os.dup(descriptor))
        self._descriptors.clear()
        self.socket.disable_monitor()
        self._monitor.close(0)
        self.socket.close(round(1000 * linger_s))
        if self._curve:
            self._curve.stop()
        self.socket.context.term()
        _await_readers(kept_open, until_s)
        if linger_s and time.monotonic() >= until_s:
            log.warning("closed_with_frames_unsent", link=self._link.name)

    def watch(self) -> None:
        while self._monitor.poll(0):
            message = recv_monitor_message(self._monitor)
            event = message["event"]
            if event & _JOININGS:
                self._descriptors.add(message["value"])
            elif event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self.connected, self.alone_since_s = True, math.inf
            elif event == zmq.EVENT_DISCONNECTED:
                self.connected, self.alone_since_s = False, time.monotonic()
                self._descriptors.discard(message["value"])
                self._link.counts["peers_lost"] += 1
            else:
                self.refused = not self.binds
                self._link.counts["peers_refused"] += 1
                log.warning("handshake_refused", link=self._link.name)


def _await_readers(descriptors: list[int], until_s: float) -> None:
    """Close each connection once its peer has read all that was written to it."""
    for descriptor in descriptors:
        with contextlib.suppress(OSError):
            while any(fcntl.ioctl(descriptor, termios.TIOCOUTQ, bytes(4))) and time.monotonic() < until_s:
                time.sleep(0.002)
        os.close(descriptor)
