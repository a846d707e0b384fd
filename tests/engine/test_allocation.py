import contextlib

import numba
import numpy as np
import pytest
from numba.core.runtime import _nrt_python, rtsys

import hil
from hil.wire.service import tick_frame
from tests.daemon.scenes import harbour

SETTINGS = [
    [],
    ["bearings.surface_up_m=unknown", "radar.tracker=false"],
    ["limits.emitters=1", "limits.tracks=4", "limits.plots_per_scan=32", "limits.prefilter_plots=256"],
]


@contextlib.contextmanager
def counting():
    """Gives a function that tells how many allocations compiled code has made."""
    _nrt_python.memsys_enable_stats()
    try:
        before = rtsys.get_allocation_stats().alloc
        yield lambda: rtsys.get_allocation_stats().alloc - before
    finally:
        _nrt_python.memsys_disable_stats()


def run(engine):
    frames = list(
        harbour("finders.2.elevation=true", "faults.clock_steps_s=[[70, -999]]", duration_s=90).frames()
    )
    with counting() as allocations:
        reports = [report for frame in frames for report in engine.feed(frame)]
        reports += engine.feed(tick_frame(frames[-1].time_s + 30)) + engine.flush()
        return allocations(), {line["type"] for line in hil.decode(reports)}


@pytest.mark.parametrize("overrides", SETTINGS)
def test_no_kernel_allocates_or_is_compiled_on_the_frame_path(overrides):
    engine = hil.Engine(hil.load_config("marine", overrides))
    engine.warm_up()
    with numba.core.event.install_recorder("numba:compiler_lock") as compilations:
        allocations, kinds = run(engine)
    assert (allocations, compilations.buffer) == (0, [])
    assert overrides or kinds == {"fix", "region", "selected_plot", "track"}


def test_a_kernel_that_allocates_would_be_noticed(monkeypatch):
    @numba.njit
    def hoarding(inbox):
        return np.ones(inbox.count + 1)

    engine = hil.Engine(hil.load_config("marine"))
    engine.warm_up()
    process = engine.bearings.process
    hoarding(engine.bearings.inbox)
    monkeypatch.setattr(engine.bearings, "process", lambda: (hoarding(engine.bearings.inbox), process()))
    assert run(engine)[0] >= engine.counters()["bearing_frames"] > 0
