"""Named values to ASTERIX bytes, by the same tables that decode them."""

import math
from collections.abc import Iterable, Mapping

from hil.wire.asterix.categories import CATEGORIES, Field, Item, Shape
from hil.wire.asterix.kernels import BLOCK_HEADER_BYTES

MAX_DATAGRAM_BYTES = 1400  # within one Ethernet frame, with room for a tunnel's header

Values = Mapping[str, float]


class RecordEncoder:
    """Writes each item for which a value is given. It leaves out one whose value is NaN or does not fit."""

    def __init__(self, category: int) -> None:
        self._category = category
        self._record = _Compound(CATEGORIES[category])

    def record(self, values: Values) -> bytes:
        return self._record.encode(values)

    def blocks(self, records: Iterable[bytes]) -> list[bytes]:
        """The records in as few blocks as will each fit a datagram."""
        bodies: list[bytes] = []
        for record in records:
            if not bodies or BLOCK_HEADER_BYTES + len(bodies[-1]) + len(record) > MAX_DATAGRAM_BYTES:
                bodies.append(b"")
            bodies[-1] += record
        return [
            bytes([self._category]) + (BLOCK_HEADER_BYTES + len(body)).to_bytes(2) + body for body in bodies
        ]


class _Simple:
    def __init__(self, item: Item) -> None:
        self._fields = item.fields
        self._octets = max(item.octets, *((field.first_bit + field.bits + 7) // 8 for field in item.fields))
        self._extension_bits = 0
        if item.shape == Shape.EXTENDED:
            self._extension_bits = int.from_bytes(b"\x01" * (self._octets - 1) + b"\x00")

    def encode(self, values: Values) -> bytes:
        packed, given = self._extension_bits, False
        for field in self._fields:
            if field.name in values:
                raw = _raw(field, values[field.name])
                if raw is None:
                    return b""
                packed |= raw << (8 * self._octets - field.first_bit - field.bits)
                given = True
        return packed.to_bytes(self._octets) if given else b""


class _Compound:
    def __init__(self, item: Item) -> None:
        self._parts: list[tuple[int, _Simple | _Compound]] = [
            (number, _Compound(part) if part.parts else _Simple(part))
            for number, part in enumerate(item.parts)
            if part.fields or any(inner.fields for inner in part.parts)
        ]

    def encode(self, values: Values) -> bytes:
        bit_map, body = bytearray(), b""
        for number, part in self._parts:
            if encoded := part.encode(values):
                bit_map += b"\x01" * (number // 7 + 1 - len(bit_map))
                bit_map[-1] |= 0x80 >> number % 7
                body += encoded
        if bit_map:
            bit_map[-1] &= 0xFE
        return bytes(bit_map) + body


def _raw(field: Field, value: float) -> int | None:
    if not math.isfinite(value / field.unit):
        return None
    raw, span = round(value / field.unit), 1 << field.bits
    least = -span // 2 if field.signed else 0
    return raw % span if least <= raw < least + span else None


def time_of_day_s(time_s: float) -> float:
    """Rounded first, so that the last 256th of a second in a day becomes 0 and not 24 hours."""
    return round(time_s * 128) / 128 % 86400
