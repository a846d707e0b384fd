"""Fills the steps that a trajectory misses, as it does in the cone of silence above a radar."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from hil.radar.consolidation.steps import HALF_WINDOW_S, Step

_INTERPOLATED = ("lat_deg", "alt_m", "east_m", "north_m", "v_east_mps", "v_north_mps")


class GapFiller:
    """A window bridges a gap as long as itself, but has hits on both sides of only the middle of it.

    So steps are held back for that long, and the rest is filled in along straight lines.
    """

    def __init__(self, step_s: float) -> None:
        self._hold_s = 2 * (HALF_WINDOW_S + step_s)
        self._held: deque[Step] = deque()
        self._latest: dict[int, np.void] = {}

    def push(self, step: Step) -> Iterator[Step]:
        for point in step.points:
            if (before := self._latest.get(point["track"])) is not None:
                self._fill(before, point)
            self._latest[point["track"]] = point
        for trajectory in step.ended:
            self._latest.pop(trajectory.number, None)
        self._held.append(step)
        while step.time_s - self._held[0].time_s > self._hold_s:
            yield self._held.popleft()

    def drain(self) -> Iterator[Step]:
        while self._held:
            yield self._held.popleft()

    def _fill(self, before: np.void, after: np.void) -> None:
        for step in reversed(self._held):
            if step.time_s <= before["time_s"]:
                return
            share = (step.time_s - before["time_s"]) / (after["time_s"] - before["time_s"])
            point = np.array([before])
            point["time_s"] = step.time_s
            for name in _INTERPOLATED:
                point[name] += share * (after[name] - before[name])
            turn_deg = (after["lon_deg"] - before["lon_deg"] + 180) % 360 - 180
            point["lon_deg"] = (before["lon_deg"] + share * turn_deg + 180) % 360 - 180
            step.points = np.sort(np.concatenate((step.points, point)), order="track")
