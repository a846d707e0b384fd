"""Ten times the work may take twelve times as long, in ten times the memory."""

import statistics

import pytest
from msgspec.structs import asdict

import hil
from benchmarks.test_peers import SEA
from firmware_sim.workloads import bearing_frames, sector_frames
from hil.core.config.limits import Limits

SECTORS, SETTLING_SCANS = 32, 30
ROUNDS_A_TURN = 3  # the median of three leaves out the first, which finds the caches cold
SIZES = ("emitters", "tracks", "plots_per_scan", "prefilter_plots")
TENFOLD = [f"limits.{key}={10 * value}" for key, value in asdict(Limits()).items() if key in SIZES]


def chunks(frames, size):
    frames = [frame.data for frame in frames]
    return [frames[first : first + size] for first in range(0, len(frames), size)]


def emitter_rounds(times, rounds):
    """A round is one bearing of each emitter."""
    return chunks(bearing_frames(100 * times * rounds, emitters=100 * times), 100 * times)


def plot_scans(times, scans):
    return chunks(sector_frames(scans, clutter=1000 * times, area=times), SECTORS)


def track_scans(times, scans):
    return chunks(sector_frames(scans, clutter=0, boats=100 * times, area=times), SECTORS)


def settled(overrides, rounds, timed):
    """A function that feeds a round to an engine that has had all but the last `timed` of them."""
    engine = hil.Engine(hil.load_config(None, [*SEA, *overrides]))
    engine.warm_up()

    def feed(frames):
        for data in frames:
            engine.feed(data)

    for frames in rounds[:-timed]:
        feed(frames)
    return engine, feed, rounds[-timed:]


@pytest.mark.parametrize(
    ("what", "make"),
    [("1,000 emitters", emitter_rounds), ("10,000 plots", plot_scans), ("1,000 tracks", track_scans)],
)
def test_ten_times_the_work(judge, what, make):
    turns = judge.size(15)
    timed = ROUNDS_A_TURN * turns
    count = timed + judge.size(SETTLING_SCANS)
    _, feed_usual, usual = settled([], make(1, count), timed)
    engine, feed_tenfold, tenfold = settled(TENFOLD, make(10, count), timed)
    next_rounds = lambda: feed_usual(usual.pop(0)), lambda: feed_tenfold(tenfold.pop(0))
    usual_us, tenfold_us = judge.time_in_turns_us(next_rounds, turns, ROUNDS_A_TURN)
    assert all(used < capacity for used, capacity in engine.tables().values())
    judge.at_most(12, f"a round of {what}", tenfold_us / 1000, "a tenth of them", usual_us / 1000, "ms")


def test_a_scan_of_1000_plots(judge):
    timed = judge.size(30)
    _, feed, scans = settled([], plot_scans(1, timed + judge.size(SETTLING_SCANS)), timed)
    scan_ms = statistics.median(judge.time_each_us(feed, scans)) / 1000
    judge.at_most(1, "scan of 1,000 plots", scan_ms, "its budget", 30, "ms")


@pytest.mark.filterwarnings("ignore:Benchmark fixture was not used")
def test_ten_times_the_memory(judge):
    usual_mb, tenfold_mb = (
        sum(hil.Engine(hil.load_config(None, overrides)).memory_plan().values()) / 1e6
        for overrides in ([], TENFOLD)
    )
    judge.at_most(10, "planned memory, tenfold limits", tenfold_mb, "default limits", usual_mb, "MB")
