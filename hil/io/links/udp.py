"""ASTERIX over UDP, unicast or multicast. A group is used on loopback unless `interface` names another."""

import socket
import sys
import time
from collections.abc import Callable, Sequence
from typing import ClassVar
from weakref import WeakValueDictionary

from hil.core.config.schema import Config
from hil.core.log import log
from hil.io.links.address import Address, check_open_bind, host_and_port, resolve
from hil.io.links.inputs import Input
from hil.io.links.outputs import MessageOutput
from hil.wire.asterix.plots import SITE_REMEDY, PlotDecoder
from hil.wire.frame import Frame

_MAX_DATAGRAM_BYTES = 1 << 16
_RECEIVE_BUFFER_BYTES = 1 << 22
# Linux options that the socket module does not name.
_IP_MULTICAST_ALL = 49
_SO_MEMINFO, _MEMINFO_BYTES, _MEMINFO_DROPS = 55, 36, slice(32, 36)


class _Place:
    def __init__(self, address: Address) -> None:
        host, self.port = host_and_port(address.target, address.name)
        self.host = resolve(host, address.name)
        self.interface = resolve(address.options.get("interface", "127.0.0.1"), address.name)
        if self.host.version != 4 or self.interface.version != 4:
            raise address.error("UDP links take IPv4 addresses")
        if "interface" in address.options and not self.host.is_multicast:
            raise address.error("interface goes with a multicast group")
        self.pair = str(self.host), self.port


def _new_socket() -> socket.socket:
    return socket.socket(socket.AF_INET, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)


class UdpInput(Input):
    """The inputs made with one configuration share the first one's decoder, and it reports the counts.

    Redundant links carry the same radars, and each radar must have one run of sequence and scan numbers.
    """

    _first_by_config: ClassVar["WeakValueDictionary[int, UdpInput]"] = WeakValueDictionary()

    def __init__(self, address: Address, config: Config) -> None:
        super().__init__(address.name, config.daemon.backlog_bytes)
        self._place = place = _Place(address)
        check_open_bind(str(place.interface if place.host.is_multicast else place.host), address.name, config)
        self._config = config  # kept, so that no other takes its id
        first = self._first_by_config.setdefault(id(config), self)
        self._owns_decoder = first is self
        self._decoder: PlotDecoder = PlotDecoder(config) if first is self else first._decoder
        self._without_site: set[int] = set()
        self.counts["datagrams_overflowed"] = 0

    @property
    def pollable(self) -> int:
        return self._socket.fileno()

    def counters(self) -> dict[str, int]:
        if self.is_open:
            memory = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO_BYTES)
            self.counts["datagrams_overflowed"] = int.from_bytes(memory[_MEMINFO_DROPS], sys.byteorder)
        return super().counters() | (self._decoder.counters() if self._owns_decoder else {})

    def maintain(self, now_s: float) -> None:
        super().maintain(now_s)
        if self._owns_decoder:
            named, self._without_site = self._without_site, set(self._decoder.radars_without_site())
            if sensors := sorted(self._without_site - named):
                log.warning("radars_without_site", link=self.name, sensors=sensors, remedy=SITE_REMEDY)

    def _open(self) -> None:
        place, self._socket = self._place, _new_socket()
        try:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
            if place.host.is_multicast:
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                self._socket.setsockopt(socket.IPPROTO_IP, _IP_MULTICAST_ALL, 0)  # only our own membership
                membership = place.host.packed + place.interface.packed
                self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
            self._socket.bind(place.pair)
        except OSError:
            self._socket.close()
            raise
        self.name = "udp://{}:{}".format(*self._socket.getsockname())

    def _close(self) -> None:
        self.counters()
        self._socket.close()

    def _receive(self) -> Sequence[Frame] | None:
        try:
            return self._decoder.feed(self._socket.recv(_MAX_DATAGRAM_BYTES), time.time())
        except BlockingIOError:
            return None


class UdpOutput(MessageOutput):
    """`encode` gives a frame's datagrams: CAT062 from the daemon, CAT048 from a sensor."""

    def __init__(self, address: Address, config: Config, encode: Callable[[Frame], list[bytes]]) -> None:
        super().__init__(address.name, frozenset(), config)
        self._place = _Place(address)
        if self._place.port == 0 or self._place.host.is_unspecified:
            raise address.error("this side sends, so it needs the receiver's host and port")
        self._ttl = address.whole_number("ttl", 1, 0, 255)
        self._encode = encode

    def send(self, frames: Sequence[Frame]) -> None:
        for frame in frames:
            for datagram in self._encode(frame):
                self.send_bytes(datagram)

    def _open(self) -> None:
        self._socket = _new_socket()
        if self._place.host.is_multicast:
            self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, self._place.interface.packed)
            self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, self._ttl)

    def _close(self) -> None:
        self._socket.close()

    def _write(self, message: bytes) -> bool:
        try:
            self._socket.sendto(message, self._place.pair)
        except BlockingIOError:
            return False
        return True
