"""ASTERIX bytes to records of named values, in fixed memory."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from hil.core.state import Array, table
from hil.wire.asterix.categories import CATEGORIES, MARKS, PLOTS, TRACKS, Item
from hil.wire.asterix.kernels import BAD, MAX_BLOCK_BYTES, MAX_BLOCK_RECORDS, Walk, decode_blocks

_BUFFER_BYTES = 4 * (MAX_BLOCK_BYTES + 1)
_LOOKAHEAD_BYTES = 3 * MAX_BLOCK_BYTES  # a damaged block, a good one that starts within it, and the next
_ROWS = MAX_BLOCK_RECORDS + 1024
_EFFORT_PER_BYTE = 16  # good data takes less than 2

_ITEM = np.dtype(
    [
        (name, np.int64)
        for name in ("shape", "octets", "first_part", "part_count", "first_field", "field_count")
    ]
)
_FIELD = np.dtype(
    [*((name, np.int64) for name in ("column", "first_bit", "bits", "signed")), ("unit", float)]
)
_COUNTERS = ("blocks", "blocks_damaged", "blocks_of_other_categories", "bytes_skipped")


class RadarRecord(NamedTuple):
    """A CAT048 or CAT034 record, with NaN for what it lacks. See `categories` for each field."""

    category: float
    sensor: float
    time_of_day_s: float
    kind: float
    range_m: float
    azimuth_deg: float
    alt_m: float
    alt_doubts: float
    measured_alt_m: float
    squawk: float
    squawk_doubts: float
    address: float
    lat_deg: float
    lon_deg: float


class TrackRecord(NamedTuple):
    """A CAT062 record, with NaN for what it lacks."""

    category: float
    sensor: float
    time_of_day_s: float
    track: float
    lat_deg: float
    lon_deg: float
    east_m: float
    north_m: float
    v_east_mps: float
    v_north_mps: float
    alt_m: float
    barometric_alt_m: float
    geometric_alt_m: float
    squawk: float
    address: float
    tentative: float
    last_report: float
    coasting: float


Row = TypeVar("Row", RadarRecord, TrackRecord)


class Decoder(Generic[Row]):
    """Decodes the categories that suit a type of record, and counts the rest."""

    def __init__(self, record: type[Row], categories: Sequence[int] = ()) -> None:
        categories = categories or ((TRACKS,) if record is TrackRecord else (PLOTS, MARKS))
        items, fields = _flatten([CATEGORIES[category] for category in categories], record._fields)
        item_of_category = table(256, np.int64, BAD)
        item_of_category[list(categories)] = range(len(categories))
        self.walk = Walk(
            items=items,
            fields=fields,
            item_of_category=item_of_category,
            sensors_heard=table(1 << 16, np.bool_),
            data=table(_BUFFER_BYTES, np.uint8),
            rows=table((_ROWS, len(record._fields)), np.float64),
        )
        self._buffer = self.walk.data.data
        self._rows = self.walk.rows.data.cast("B")
        self._row = struct.Struct(f"{len(record._fields)}d")
        self._record: Any = record
        decode_blocks(self.walk)  # compiles now, and not on the first datagram

    def datagram(self, data: bytes) -> Iterator[Row]:
        """The records in bytes that hold whole blocks."""
        if len(data) > _BUFFER_BYTES:
            return self.stream([data])
        self._buffer[: len(data)] = data
        return self._decode(len(data), len(data))

    def stream(self, chunks: Iterable[bytes]) -> Iterator[Row]:
        """The records in a run of blocks, however it is cut up."""
        size = 0
        for chunk in chunks:
            rest = memoryview(chunk)
            while rest:
                taken = min(len(rest), _BUFFER_BYTES - size)
                self._buffer[size : size + taken] = rest[:taken]
                size, rest = size + taken, rest[taken:]
                if size == _BUFFER_BYTES:
                    yield from self._decode(size, size - _LOOKAHEAD_BYTES)
                    size -= self.walk.position
                    self._buffer[:size] = self._buffer[self.walk.position :]
        yield from self._decode(size, size)

    def counters(self) -> dict[str, int]:
        return {name: getattr(self.walk, name) for name in _COUNTERS}

    def _decode(self, size: int, stop: int) -> Iterator[Row]:
        walk, as_record = self.walk, tuple.__new__
        walk.size, walk.position, walk.stop, walk.effort_left = size, 0, stop, _EFFORT_PER_BYTE * size
        while True:
            decode_blocks(walk)
            for values in self._row.iter_unpack(self._rows[: walk.row_count * self._row.size]):
                yield as_record(self._record, values)
            if walk.position >= stop:
                return


def _flatten(records: list[Item], columns: Sequence[str]) -> tuple[Array, Array]:
    """The tree of items as two tables, breadth first so that an item's parts lie together."""
    queue = list(records)
    items: list[tuple[int, ...]] = []
    fields: list[tuple[float, ...]] = []
    for item in queue:
        wanted = [field for field in item.fields if field.name in columns]
        items.append((item.shape, item.octets, len(queue), len(item.parts), len(fields), len(wanted)))
        fields += [(columns.index(f.name), f.first_bit, f.bits, f.signed, f.unit) for f in wanted]
        queue += item.parts
    return np.array(items, _ITEM), np.array(fields, _FIELD)
