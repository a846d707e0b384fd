"""A ring buffer for kernels."""

from numpy.typing import DTypeLike

from hil.core.jit import kernel
from hil.core.state import Array, State, table


class Ring(State):
    """Holds items number `start` up to `end`. The numbers only rise, so one names an item for good."""

    items: Array
    start: int
    end: int
    overwritten: int

    def __init__(self, capacity: int, dtype: DTypeLike) -> None:
        super().__init__(items=table(capacity, dtype))


@kernel(inline=True)
def slot_of(ring: Ring, number: int) -> int:
    """Where an item lies in `ring.items`."""
    return number % len(ring.items)


@kernel
def push(ring: Ring) -> int:
    """The slot for a new item. In a full ring it is the oldest item's, and that is counted."""
    if ring.end - ring.start == len(ring.items):
        ring.start += 1
        ring.overwritten += 1
    ring.end += 1
    return slot_of(ring, ring.end - 1)
