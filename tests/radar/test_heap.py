"""The heap against `heapq`."""

import heapq

from hypothesis import given
from hypothesis import strategies as st

from hil.radar.heap import Heap, insert, take_least

SMALL = st.integers(0, 5).map(float)


@given(st.lists(st.none() | st.tuples(SMALL, SMALL), max_size=60))
def test_entries_leave_as_from_heapq(steps):
    heap, oracle = Heap(60), []
    for slot, entry in enumerate(steps):
        if entry:
            insert(heap, *entry, slot)
            heapq.heappush(oracle, entry)
        elif oracle:
            assert steps[take_least(heap)] == heapq.heappop(oracle)
        assert heap.count == len(oracle)
