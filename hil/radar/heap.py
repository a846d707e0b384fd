"""A binary min-heap of table slots."""

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, State, table

_ENTRY = np.dtype([("key", "f8"), ("tie", "f4"), ("slot", "i4")])


class Heap(State):
    """Ordered by key, and then by tie. The least is `entries[0]`."""

    entries: Array
    count: int

    def __init__(self, capacity: int) -> None:
        super().__init__(entries=table(capacity, _ENTRY))


@kernel
def insert(heap: Heap, key: float, tie: float, slot: int) -> None:
    """The caller sees to it that there is room."""
    entries, place = heap.entries, heap.count
    heap.count += 1
    while place > 0:
        parent = entries[(place - 1) // 2]
        if (parent.key, parent.tie) <= (key, tie):
            break
        entries[place] = parent
        place = (place - 1) // 2
    entries[place].key, entries[place].tie, entries[place].slot = key, tie, slot


@kernel
def take_least(heap: Heap) -> int:
    """Remove the least entry, and give its slot."""
    entries, place = heap.entries, 0
    slot: int = entries[0].slot
    heap.count -= 1
    last = entries[heap.count]
    while 2 * place + 1 < heap.count:
        child = 2 * place + 1
        left, right = entries[child], entries[child + 1]
        child += child + 1 < heap.count and (right.key, right.tie) < (left.key, left.tie)
        if (last.key, last.tie) <= (entries[child].key, entries[child].tie):
            break
        entries[place] = entries[child]
        place = child
    entries[place] = last
    return slot
