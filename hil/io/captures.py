"""The packets in pcap and pcapng files, and the datagrams in "final" files.

No length is trusted: after damage each reader looks for the next sound header, and counts what it passed.
"""

import os
import re
import struct
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO

from hil.wire.asterix.day import DAY_S

Packet = tuple[float, int, bytes]  # the capture's time, the link type, and the bytes

MAX_PACKET_BYTES = 1 << 18

# The byte order, and the ticks in a second.
_PCAP_MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1e6),
    b"\xa1\xb2\xc3\xd4": (">", 1e6),
    b"\x4d\x3c\xb2\xa1": ("<", 1e9),
    b"\xa1\xb2\x3c\x4d": (">", 1e9),
}
_PCAP_HEADER_BYTES = 24

_SECTION = b"\x0a\x0d\x0d\x0a"
_SECTION_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _SIMPLE_PACKET, _ENHANCED_PACKET = 1, 3, 6
_RESOLUTION_OPTION = 9
_LEAST_BLOCK_BYTES = 12
_MAX_INTERFACES = 4096

_FINAL_HEADER_BYTES = 8  # length, board, line, day and time of day
_FINAL_FOOTER = b"\xa5" * 4


def is_pcap(head: bytes) -> bool:
    return head[:4] in _PCAP_MAGICS and len(head) >= _PCAP_HEADER_BYTES


def is_pcapng(head: bytes) -> bool:
    return head.startswith(_SECTION) and head[8:12] in _SECTION_ORDERS


def is_final(head: bytes) -> bool:
    """One of the first records is whole."""
    starts = [0, *(footer.end() for footer in islice(re.finditer(_FINAL_FOOTER, head), 3))]
    return any(_is_final_record(head[at : at + int.from_bytes(head[at : at + 2])]) for at in starts)


def pcap_packets(file: BinaryIO, problems: Counter[str]) -> Iterator[Packet]:
    opening = file.read(_PCAP_HEADER_BYTES)
    order, ticks_per_s = _PCAP_MAGICS[opening[:4]]
    link_type = struct.unpack_from(order + "I", opening, 20)[0] & 0xFFFF
    header = struct.Struct(order + "4I")
    last_seconds, in_step = None, True
    while len(raw := file.read(header.size)) == header.size:
        seconds, ticks, size, size_on_wire = header.unpack(raw)
        sound = 0 < size <= size_on_wire <= MAX_PACKET_BYTES and ticks <= ticks_per_s
        if not in_step:  # stray bytes pass the plain test too easily
            sound &= size == size_on_wire and abs(seconds - (last_seconds or seconds)) < DAY_S
        if sound and len(packet := file.read(size)) == size:
            last_seconds, in_step = seconds, True
            yield seconds + ticks / ticks_per_s, link_type, packet
        else:
            in_step = False
            _step_one_byte(file, header.size + (len(packet) if sound else 0), problems)
    problems["capture_bytes_skipped"] += len(raw)


def pcapng_packets(file: BinaryIO, problems: Counter[str]) -> Iterator[Packet]:
    interfaces: list[tuple[int, float]] = []  # link type, and ticks in a second
    time_s = 0.0
    for order, kind, body in _pcapng_blocks(file, problems):
        if kind == int.from_bytes(_SECTION):
            interfaces = []
        elif kind == _INTERFACE and len(body) >= 8 and len(interfaces) < _MAX_INTERFACES:
            interfaces.append((struct.unpack_from(order + "H", body)[0], _ticks_per_s(body[8:], order)))
        elif kind == _SIMPLE_PACKET and interfaces:
            yield time_s, interfaces[0][0], body[4:]
        elif kind == _ENHANCED_PACKET and len(body) >= 20:
            interface, high, low, size = struct.unpack_from(order + "4I", body)
            if interface < len(interfaces):
                link_type, ticks_per_s = interfaces[interface]
                time_s = (high << 32 | low) / ticks_per_s
                yield time_s, link_type, body[20 : 20 + size]
            else:
                problems["capture_bytes_skipped"] += len(body)


def final_datagrams(file: BinaryIO, problems: Counter[str]) -> Iterator[bytes]:
    while record := _final_record(file):
        if _is_final_record(record):
            yield record[_FINAL_HEADER_BYTES : -len(_FINAL_FOOTER)]
            continue
        start = file.tell() - len(record)
        if _FINAL_FOOTER not in record and _is_final_record(_final_record(file)):
            file.seek(start + len(record))  # only the footer is damaged
        else:
            file.seek(start)
            _pass_final_footer(file)
        problems["capture_bytes_skipped"] += file.tell() - start


def _final_record(file: BinaryIO) -> bytes:
    length = file.read(2)
    return length + file.read(max(int.from_bytes(length) - len(length), 0))


def _is_final_record(record: bytes) -> bool:
    """A damaged length can end on a later record's footer; then the first footer is followed by a length."""
    least_bytes = _FINAL_HEADER_BYTES + len(_FINAL_FOOTER)
    if not least_bytes <= len(record) == int.from_bytes(record[:2]) or not record.endswith(_FINAL_FOOTER):
        return False
    after = record.find(_FINAL_FOOTER, _FINAL_HEADER_BYTES) + len(_FINAL_FOOTER)
    inner = record[after : after + int.from_bytes(record[after : after + 2])]
    return len(inner) <= _FINAL_HEADER_BYTES or not inner.endswith(_FINAL_FOOTER)


def _pass_final_footer(file: BinaryIO) -> None:
    while len(chunk := file.read(4096)) >= len(_FINAL_FOOTER):
        at = chunk.find(_FINAL_FOOTER)
        if at >= 0:
            file.seek(at + len(_FINAL_FOOTER) - len(chunk), os.SEEK_CUR)
            return
        file.seek(1 - len(_FINAL_FOOTER), os.SEEK_CUR)


def _pcapng_blocks(file: BinaryIO, problems: Counter[str]) -> Iterator[tuple[str, int, bytes]]:
    """Byte order, type and body of each block whose two lengths agree."""
    order = "<"
    while len(block := file.read(_LEAST_BLOCK_BYTES)) == _LEAST_BLOCK_BYTES:
        if is_pcapng(block):
            order = _SECTION_ORDERS[block[8:]]
        kind, size = struct.unpack_from(order + "2I", block)
        if _LEAST_BLOCK_BYTES <= size <= 2 * MAX_PACKET_BYTES and size % 4 == 0:
            block += file.read(size - len(block))
        if len(block) == size and block[-4:] == block[4:8]:
            yield order, kind, block[8:-4]
        else:
            _step_one_byte(file, len(block), problems)
    problems["capture_bytes_skipped"] += len(block)


def _ticks_per_s(options: bytes, order: str) -> float:
    at = 0
    while at + 4 < len(options):
        code, size = struct.unpack_from(order + "2H", options, at)
        if code == _RESOLUTION_OPTION:
            is_binary, exponent = divmod(options[at + 4], 0x80)
            return float((2 if is_binary else 10) ** exponent)
        at += 4 + size + -size % 4
    return 1e6


def _step_one_byte(file: BinaryIO, bytes_read: int, problems: Counter[str]) -> None:
    file.seek(1 - bytes_read, os.SEEK_CUR)
    problems["capture_bytes_skipped"] += 1
