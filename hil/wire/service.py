"""The frames in which the daemon speaks of itself."""

import math
from collections.abc import Mapping

import numpy as np

from hil.wire.frame import Frame, pack_frame
from hil.wire.layout import GAP_DTYPE, MAX_PAYLOAD_BYTES, STATUS_ITEM_DTYPE, Kind

MAX_STATUS_ITEMS = MAX_PAYLOAD_BYTES // STATUS_ITEM_DTYPE.itemsize


def status_frame(time_s: float, sequence: int, items: Mapping[str, float]) -> Frame:
    records = np.array([(name.encode(), value) for name, value in items.items()], STATUS_ITEM_DTYPE)
    return pack_frame(Kind.STATUS, 0, sequence, time_s, records[:MAX_STATUS_ITEMS].tobytes())


def status_items(frame: Frame) -> dict[str, float]:
    """What a status frame says, by name."""
    return {
        name.decode(errors="replace"): int(value) if value.is_integer() else value
        for name, value in frame.records.tolist()
        if math.isfinite(value)
    }


def gap_frame(time_s: float, frames_lost: int) -> Frame:
    return pack_frame(Kind.GAP, 0, 0, time_s, np.array([frames_lost], GAP_DTYPE).tobytes())


def tick_frame(time_s: float) -> Frame:
    return pack_frame(Kind.TICK, 0, 0, time_s)
