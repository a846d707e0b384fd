"""Times single frames, from bytes in to report bytes out, and judges them against the budgets."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from time import perf_counter_ns

import numpy as np

from hil.analysis.text_table import figure, text_table
from hil.daemon.budgets import BUDGETED_KINDS, Budget
from hil.wire.frame import Frame, parse_frame
from hil.wire.layout import Kind

_FRAMES_FOR_A_P99 = 100


@dataclass(frozen=True)
class Timing:
    name: str
    frames: int
    median_us: float
    p99_us: float
    p999_us: float
    worst_us: float
    budget_us: float | None

    @classmethod
    def of(cls, name: str, latencies_us: Sequence[float], budget: Budget | None) -> "Timing":
        median_us, p99_us, p999_us, worst_us = np.percentile(latencies_us, (50, 99, 99.9, 100)).tolist()
        return cls(
            name, len(latencies_us), median_us, p99_us, p999_us, worst_us, budget.p99_us if budget else None
        )

    @property
    def verdict(self) -> str:
        if self.budget_us is None:
            return "no budget"
        judged_us = self.p99_us if self.frames >= _FRAMES_FOR_A_P99 else self.median_us
        return "ok" if judged_us <= self.budget_us else "over"


def time_frames(
    feed: Callable[[Frame], object], frames: Iterable[Frame], budgets: Mapping[Kind, Budget]
) -> list[Timing]:
    """The time of a frame with more records than its budget's is divided down to that size."""
    latencies_us: dict[Kind, array[float]] = defaultdict(lambda: array("d"))
    kinds = {int(kind): kind for kind in BUDGETED_KINDS.values()}
    for frame in frames:
        start_ns = perf_counter_ns()
        feed(parse_frame(frame.data))
        latency_us = (perf_counter_ns() - start_ns) / 1000
        if kind := kinds.get(frame.kind):
            latencies_us[kind].append(
                latency_us / (budgets[kind].scale(frame.count) if kind in budgets else 1)
            )
    return [Timing.of(kind.name.lower(), times, budgets.get(kind)) for kind, times in latencies_us.items()]


def timing_table(timings: Iterable[Timing]) -> str:
    return text_table(
        ("frame", "count", "median µs", "99 % µs", "99.9 % µs", "worst µs", "budget µs", ""),
        (
            (
                timing.name,
                timing.frames,
                *(f"{us:.1f}" for us in (timing.median_us, timing.p99_us, timing.p999_us, timing.worst_us)),
                figure(timing.budget_us, "g"),
                timing.verdict,
            )
            for timing in timings
        ),
    )
