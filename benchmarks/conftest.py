"""Times the product with pytest-benchmark, beside a peer or a floor in the same run."""

import numpy as np
import pytest

from benchmarks.peers import median_us
from hil.analysis.text_table import text_table
from hil.analysis.timing import Timing, timing_table
from hil.daemon.host import collector_paused
from tests.conftest import data  # noqa: F401

timings, comparisons = [], []


class Judge:
    """With --benchmark-disable everything runs once and nothing is judged."""

    def __init__(self, benchmark):
        self.benchmark = benchmark
        self.enabled = not benchmark.disabled

    def size(self, full, once=1):
        return full if self.enabled else once

    def time_each_us(self, function, arguments):
        """One round for each argument."""
        pending = iter(arguments)
        with collector_paused():
            self.benchmark.pedantic(function, setup=lambda: ((next(pending),), {}), rounds=len(arguments))
        if not self.enabled:
            for argument in pending:
                function(argument)
            return [1.0] * len(arguments)
        return [1e6 * seconds for seconds in self.benchmark.stats.stats.data]

    def time_in_turns_us(self, functions, turns, calls):
        """Each function's median time a call. They take turns, so that all meet the same load on the host."""
        turns_us = []
        self.time_each_us(
            lambda _: turns_us.append([median_us(function, calls) for function in functions]), range(turns)
        )
        return np.median(turns_us, axis=0)

    def within_budget(self, name, latencies_us, budget):
        assert budget, f"{name} has no budget"
        if self.enabled:
            timings.append(timing := Timing.of(name, latencies_us, budget))
            assert timing.verdict == "ok", timing

    def at_most(self, times, work, ours, peer, theirs, unit="µs"):
        """Ours may be at most `times` theirs."""
        if self.enabled:
            ratio = ours / theirs
            shown, target = (f"{r:.2f}" if times >= 1 else f"1/{1 / r:,.0f}" for r in (ratio, times))
            figures = (f"{value:,.1f} {unit}" for value in (ours, theirs))
            verdict = "ok" if ratio <= times else "missed"
            comparisons.append((work, next(figures), peer, next(figures), shown, target, verdict))
            assert ratio <= times, comparisons[-1]

    def note(self, work, figure):
        if self.enabled:
            comparisons.append((work, figure, "", "", "", "", ""))


@pytest.fixture
def judge(benchmark):
    return Judge(benchmark)


def pytest_terminal_summary(terminalreporter):
    if timings:
        terminalreporter.write_line("\n" + timing_table(timings))
    if comparisons:
        header = ("work", "hil", "peer or floor", "", "ratio", "at most", "")
        terminalreporter.write_line("\n" + text_table(header, comparisons))
