"""What the daemon knows of itself, gathered once a second for status frames and metrics."""

import mmap
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hil.daemon.budgets import load_budgets
from hil.daemon.latency import Latency
from hil.engine.engine import Engine
from hil.io.links.link import Link
from hil.wire.layout import Kind

_LOSS = re.compile(
    r"_(bad_\w+|not_\w+|no_radar_slot|damaged|malformed|missing|shed|off_clock|late"
    r"|overflowed|overwritten|evicted|refused|skipped|unreadable|incomplete|without_\w+)$"
)


def is_loss(counter: str) -> bool:
    """Whether a counter tells of data that was lost or refused."""
    return bool(_LOSS.search(counter))


def resident_bytes() -> int:
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0


@dataclass(frozen=True)
class Snapshot:
    """Never changed once made, so that another thread may read it."""

    counters: dict[str, int]
    link_counters: dict[str, dict[str, int]]
    links_up: dict[str, bool]
    tables: dict[str, tuple[int, int]]
    silence_s: dict[int, float]
    histograms: dict[str, tuple[list[int], int]]  # counts in each step, and the sum in nanoseconds
    overruns: dict[str, int]
    gauges: dict[str, float]

    def totals(self) -> dict[str, int]:
        """Every counter, those of the links added together."""
        totals = Counter(self.counters)
        for counters in self.link_counters.values():
            totals.update(counters)
        return dict(totals)

    def status_items(self) -> dict[str, float]:
        items: dict[str, float] = {**self.totals(), **self.gauges}
        items["links_down"] = sum(not up for up in self.links_up.values())
        items |= {f"overruns.{kind}": count for kind, count in self.overruns.items()}
        for name, (used, capacity) in self.tables.items():
            items |= {f"used.{name}": used, f"capacity.{name}": capacity}
        # The longest silences come first, since a frame holds only so many items.
        for sensor in sorted(self.silence_s, key=self.silence_s.__getitem__, reverse=True):
            items[f"silence_s.{sensor}"] = round(self.silence_s[sensor], 1)
        return items


class Health:
    def __init__(self, engine: Engine, links: Sequence[Link], now_s: float) -> None:
        self.counts = dict.fromkeys(("frames_from_no_sensor", "ticks", "reloads", "reloads_refused"), 0)
        self.latencies = {int(kind): Latency(budget) for kind, budget in load_budgets().items()}
        self._engine, self._links, self._started_s = engine, links, now_s
        self._heard: dict[int, tuple[int, float]] = {}
        self.update(now_s)

    def update(self, now_s: float) -> Snapshot:
        latencies = {Kind(kind).name.lower(): latency for kind, latency in self.latencies.items()}
        self.snapshot = Snapshot(
            counters=self._engine.counters() | self.counts,
            link_counters={link.name: link.counters() for link in self._links},
            links_up={link.name: link.is_up for link in self._links},
            tables=self._engine.tables(),
            silence_s=self._silences_s(now_s),
            histograms={kind: (each.counts.copy(), each.total_ns) for kind, each in latencies.items()},
            overruns={kind: latency.overruns for kind, latency in latencies.items()},
            gauges=self._gauges(latencies, now_s),
        )
        return self.snapshot

    def _gauges(self, latencies: dict[str, Latency], now_s: float) -> dict[str, float]:
        gauges = {"uptime_s": round(now_s - self._started_s, 1), "resident_bytes": resident_bytes()}
        if (frame := self._engine.local_frame).anchored:
            gauges |= {f"origin.{axis}": getattr(frame, axis) for axis in ("lat_deg", "lon_deg", "alt_m")}
        for kind, latency in latencies.items():
            figures = latency.take_recent() | {"budget_us": latency.budget.p99_us}
            gauges |= {f"{name}.{kind}": value for name, value in figures.items()}
        return gauges

    def _silences_s(self, now_s: float) -> dict[int, float]:
        """The engine has no clock, so silence is the time for which a sensor's count has stood still."""
        heard = {}
        for number, sensor in self._engine.sensors.sensors.items():
            earlier = self._heard.get(number)
            heard[number] = (
                earlier if earlier and earlier[0] == sensor.last_heard else (sensor.last_heard, now_s)
            )
        self._heard = heard
        return {number: now_s - heard_s for number, (_, heard_s) in heard.items()}
