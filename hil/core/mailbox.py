"""How records pass between the engine and a chain of kernels."""

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record, State, table


class Inbox(State):
    """One measurement frame. A chain sees only finite values in range, and NaN for absent ones."""

    lead: Record
    records: Array
    count: int
    sensor: int
    geodetic: bool  # the lead's position is latitude, longitude, altitude
    time_s: float  # as the frame gave it

    def __init__(self, lead_dtype: np.dtype[np.void], record_dtype: np.dtype[np.void], capacity: int) -> None:
        # Lead and records lie as they do in a frame, so one copy fills both.
        payload = table(lead_dtype.itemsize + capacity * record_dtype.itemsize, np.uint8)
        super().__init__(
            lead=payload[: lead_dtype.itemsize].view(lead_dtype)[0],
            records=payload[lead_dtype.itemsize :].view(record_dtype),
        )
        self.payload = payload.data


class Outbox(State):
    """Reports of one kind, which the engine takes after each call of a chain."""

    records: Array
    count: int
    dropped: int

    def __init__(self, record_dtype: np.dtype[np.void], capacity: int) -> None:
        super().__init__(records=table(capacity + 1, record_dtype))
        self.payload = self.records.view(np.uint8).data


@kernel
def next_report(outbox: Outbox) -> Record:
    """The record to fill in, every field of it. A full outbox gives a spare one, and counts the loss."""
    if outbox.count == len(outbox.records) - 1:
        outbox.dropped += 1
        return outbox.records[outbox.count]
    outbox.count += 1
    return outbox.records[outbox.count - 1]
