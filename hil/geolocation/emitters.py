"""Each emitter's row of the tables: a fixed hash, in which the least recently heard makes room."""

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, State, table

_NONE = -1
_ENTRY = np.dtype([("emitter", "i8"), ("next_in_bucket", "i4"), ("older", "i4"), ("newer", "i4")], align=True)


class EmitterIndex(State):
    """Entries form a circular list by age. The last entry is its head, and belongs to no emitter."""

    entries: Array
    buckets: Array
    count: int
    evicted: int

    def __init__(self, capacity: int) -> None:
        entries = table(capacity + 1, _ENTRY)
        entries["older"][capacity] = entries["newer"][capacity] = capacity
        super().__init__(entries=entries, buckets=table(2 << capacity.bit_length(), np.int32, _NONE))


@kernel
def row_of(index: EmitterIndex, emitter: int) -> tuple[int, bool]:
    """The emitter's row, and whether it has only now been given it."""
    entries, bucket = index.entries, _bucket_of(index, emitter)
    row = int(index.buckets[bucket])
    while row != _NONE and entries[row].emitter != emitter:
        row = entries[row].next_in_bucket
    fresh = row == _NONE
    if fresh:
        row = _free_row(index)
        entries[row].emitter, entries[row].next_in_bucket = emitter, index.buckets[bucket]
        index.buckets[bucket] = row
    else:
        _unlink(entries, row)
    head = len(entries) - 1
    entries[row].older, entries[row].newer = entries[head].older, head
    entries[entries[head].older].newer = row
    entries[head].older = row
    return row, fresh


@kernel(inline=True)
def _bucket_of(index: EmitterIndex, emitter: int) -> int:
    mixed = np.uint64(emitter) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
    return int(np.int64(mixed >> np.uint64(32))) & (len(index.buckets) - 1)


@kernel(inline=True)
def _unlink(entries: Array, row: int) -> None:
    entries[entries[row].older].newer = entries[row].newer
    entries[entries[row].newer].older = entries[row].older


@kernel
def _free_row(index: EmitterIndex) -> int:
    entries = index.entries
    if index.count < len(entries) - 1:
        index.count += 1
        return index.count - 1
    index.evicted += 1
    row = int(entries[len(entries) - 1].newer)
    _unlink(entries, row)
    bucket = _bucket_of(index, entries[row].emitter)
    before = index.buckets[bucket]
    if before == row:
        index.buckets[bucket] = entries[row].next_in_bucket
        return row
    while entries[before].next_in_bucket != row:
        before = entries[before].next_in_bucket
    entries[before].next_in_bucket = entries[row].next_in_bucket
    return row
