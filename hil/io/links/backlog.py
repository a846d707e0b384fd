"""Frames that have arrived and wait for the engine."""

from collections import Counter, deque

from hil.wire.frame import Frame

_KEPT_SHARE = 0.75  # shedding a quarter at once makes its cost a constant for each frame


def shed(backlog: deque[Frame], capacity_bytes: float) -> int:
    """Drop the stalest frames of the sensors that hold more than a fair share. Gives the bytes left."""
    held: Counter[int] = Counter()
    for frame in backlog:
        held[frame.sensor] += len(frame.data)
    total_bytes, target_bytes = held.total(), _KEPT_SHARE * capacity_bytes
    share_bytes = _fair_share(sorted(held.values()), target_bytes)
    for _ in range(len(backlog)):
        frame = backlog.popleft()
        if total_bytes > target_bytes and held[frame.sensor] > share_bytes:
            held[frame.sensor] -= len(frame.data)
            total_bytes -= len(frame.data)
        else:
            backlog.append(frame)
    return total_bytes


def _fair_share(rising_demands: list[int], supply: float) -> float:
    """Max-min fairness: the cap on each demand at which they all add up to the supply."""
    for served, demand in enumerate(rising_demands):
        share = supply / (len(rising_demands) - served)
        if demand > share:
            return share
        supply -= demand
    return supply
