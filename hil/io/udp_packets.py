"""The UDP datagrams within captured packets, over IPv4 and IPv6."""

import struct
from collections import Counter
from collections.abc import Iterable, Iterator

from hil.io.captures import Packet

_ETHERNET = 1
# For each other link type, the length of its header: loopback, raw IP and Linux "cooked" captures.
_LINK_HEADER_BYTES = {0: 4, 108: 4, 12: 0, 14: 0, 101: 0, 228: 0, 229: 0, 113: 16, 276: 20}
_VLAN_TAGS = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
_IP_TYPES = (b"\x08\x00", b"\x86\xdd")
_UDP, _UDP_HEADER_BYTES = 17, 8
_IPV4 = struct.Struct("!2xHHHxB2x8s")  # total length, identification, fragment, protocol, addresses
_IPV6_HEADER_BYTES = 40
_MORE_FRAGMENTS, _FRAGMENT_OFFSET = 0x2000, 0x1FFF
_MAX_UNFINISHED, _MAX_FRAGMENTS = 64, 128


def udp_datagrams(packets: Iterable[Packet], problems: Counter[str]) -> Iterator[tuple[float, bytes]]:
    """Each datagram with its time, less the link's padding, and whole again if it was fragmented."""
    fragments = _Fragments(problems)
    for time_s, link_type, packet in packets:
        ip = _ip_packet(link_type, packet)
        version = ip[0] >> 4 if len(ip) >= _IPV4.size else 0
        if version == 4 and ip[9] == _UDP:
            size, identification, fragment, _, addresses = _IPV4.unpack_from(ip)
            udp = ip[4 * (ip[0] & 0xF) : size or None]  # a card that segments for the host leaves 0
            if fragment & (_MORE_FRAGMENTS | _FRAGMENT_OFFSET):
                udp = fragments.add((addresses, identification), fragment, udp)
        elif version == 6 and ip[6] == _UDP:
            udp = ip[_IPV6_HEADER_BYTES:]
        else:
            problems["packets_not_udp"] += 1
            continue
        if len(udp) > _UDP_HEADER_BYTES:
            yield time_s, udp[_UDP_HEADER_BYTES : udp[4] << 8 | udp[5]]
    problems["datagrams_incomplete"] += len(fragments.unfinished)


def _ip_packet(link_type: int, packet: bytes) -> bytes:
    if link_type != _ETHERNET:
        return packet[_LINK_HEADER_BYTES.get(link_type, len(packet)) :]
    at = 12
    while packet[at : at + 2] in _VLAN_TAGS:
        at += 4
    return packet[at + 2 :] if packet[at : at + 2] in _IP_TYPES else b""


class _Fragments:
    def __init__(self, problems: Counter[str]) -> None:
        self.unfinished: dict[tuple[bytes, int], dict[int, tuple[bytes, bool]]] = {}
        self._problems = problems

    def add(self, key: tuple[bytes, int], fragment: int, data: bytes) -> bytes:
        """The whole datagram once this fragment completes it; until then, nothing."""
        pieces = self.unfinished.setdefault(key, {})
        if data and len(pieces) < _MAX_FRAGMENTS:
            pieces[8 * (fragment & _FRAGMENT_OFFSET)] = data, bool(fragment & _MORE_FRAGMENTS)
        whole = b""
        while len(whole) in pieces:
            piece, more = pieces[len(whole)]
            whole += piece
            if not more:
                del self.unfinished[key]
                return whole
        if len(self.unfinished) > _MAX_UNFINISHED:
            del self.unfinished[next(iter(self.unfinished))]
            self._problems["datagrams_incomplete"] += 1
        return b""
