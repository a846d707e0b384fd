"""Single frames of each kind, from bytes in to report bytes out."""

import itertools

import pytest

import hil
from firmware_sim.workloads import budget_frames
from hil.daemon.budgets import BUDGETED_KINDS, load_budgets


@pytest.fixture(scope="module")
def frames():
    return list(budget_frames())


@pytest.mark.parametrize("name", BUDGETED_KINDS)
def test_budget(judge, frames, name):
    kind, engine = BUDGETED_KINDS[name], hil.Engine()
    engine.warm_up()
    for frame in itertools.takewhile(lambda frame: frame.kind != kind, frames):
        engine.feed(frame)
    latencies_us = judge.time_each_us(engine.feed, [frame.data for frame in frames if frame.kind == kind])
    assert engine.counters()["frames_missing"] == engine.counters()["frames_off_clock"] == 0
    judge.within_budget(name, latencies_us, load_budgets().get(kind))
