"""A fixed histogram of frame latencies."""

import math
from bisect import bisect_left
from itertools import accumulate

from hil.daemon.budgets import Budget
from hil.wire.frame import Frame

# Ten steps a decade, from 1 µs to 1 s.
_STEPS = (1.0, 1.25, 1.6, 2.0, 2.5, 3.2, 4.0, 5.0, 6.3, 8.0)
BOUNDS_NS = [round(1000 * step * 10**decade) for decade in range(6) for step in _STEPS] + [10**9]


class Latency:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.counts = [0] * (len(BOUNDS_NS) + 1)
        self.total_ns = 0
        self.overruns = 0
        self._budget_ns = 1000 * budget.p99_us
        self._worst_ns = 0
        self._earlier_counts = self.counts.copy()

    def add(self, frame: Frame, latency_ns: int) -> None:
        self.counts[bisect_left(BOUNDS_NS, latency_ns)] += 1
        self.total_ns += latency_ns
        if latency_ns > self._worst_ns:
            self._worst_ns = latency_ns
        if latency_ns > self._budget_ns and latency_ns > self._budget_ns * self.budget.scale(frame.count):
            self.overruns += 1

    def take_recent(self) -> dict[str, float]:
        """The figures since the last call; a percentile is the upper bound of its step."""
        recent = list(accumulate(map(int.__sub__, self.counts, self._earlier_counts)))
        worst_ns, self._worst_ns, self._earlier_counts = self._worst_ns, 0, self.counts.copy()
        if not recent[-1]:
            return {}
        bounds_ns = [*BOUNDS_NS, math.inf]
        return {
            name: min(bounds_ns[bisect_left(recent, share * recent[-1])], worst_ns) / 1000
            for name, share in (("median_us", 0.5), ("p99_us", 0.99), ("worst_us", 1.0))
        }
