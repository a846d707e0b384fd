"""Plots in order of time, and the ends of scans, however they arrive."""

import numpy as np
import pytest

from firmware_sim.workloads import sector_frames
from hil.engine.engine import Engine
from hil.wire.layout import Kind
from hil.wire.sender import Sender
from tests.radar.scenes import (
    PERIOD_S,
    SEA,
    following,
    run,
    scans,
    sea_clutter,
    seen_from,
    straight,
    swept_frames,
    whole_frames,
)

BOAT = straight(1000, 1500, 4, -2)
ACROSS_NORTH = straight(-200, 1500, 4, 0)


def test_a_lone_radar_that_marks_its_scans_is_not_delayed():
    engine = Engine()
    reports = [engine.feed(frame) for frame in whole_frames(scans([BOAT], 10))]
    tracks = [frame.records for frame in reports[-1] if frame.kind == Kind.TRACKS]
    assert tracks[0]["time_s"].tolist() == [27]


@pytest.mark.parametrize("options", [{"size": 7}, {"marks": False}], ids=["split", "unmarked"])
def test_the_framing_of_a_scan_changes_no_track(options):
    scene = list(scans([BOAT], 20, clutter=sea_clutter(30)))
    whole, other = (
        run(whole_frames(scene, **framing), *SEA, "radar.prefilter=false") for framing in ({}, options)
    )
    assert len(whole.tracks) > 15
    assert other.tracks.tobytes() == whole.tracks.tobytes()


@pytest.mark.parametrize("clutter", [0, 30])
def test_scans_are_found_from_azimuth_and_time(clutter):
    result = run(swept_frames(scans([BOAT], 30, clutter=sea_clutter(clutter))), *SEA)
    assert result.count("scans") == 30
    assert result.engine.radar.state.sequencer.radars["period_s"][0] == pytest.approx(PERIOD_S, rel=0.05)
    assert len(following(result.tracks, BOAT)) >= 25


def test_a_boat_keeps_its_track_across_north():
    result = run(swept_frames(scans([ACROSS_NORTH], 40, clutter=sea_clutter(30))), *SEA)
    tracks = following(result.tracks, ACROSS_NORTH)
    assert len(set(tracks["track"])) == 1
    assert len(tracks) >= 35


def test_the_period_is_the_median_interval():
    arriving = [scan for number, scan in enumerate(scans([BOAT], 30)) if number not in (22, 25, 26)]
    assert run(whole_frames(arriving)).engine.radar.state.sequencer.radars["period_s"][0] == PERIOD_S


def delayed(frames, delays_s):
    """The frames in the order of their arrival, and numbered so."""
    sender = Sender(1)
    order = np.argsort([frame.time_s for frame in frames] + delays_s, kind="stable")
    return [sender.frame(Kind.PLOTS, frames[index].time_s, frames[index].payload) for index in order]


def test_plots_that_are_late_within_the_bound_change_nothing():
    frames = list(swept_frames(scans([BOAT], 20, clutter=sea_clutter(30))))
    shuffled = delayed(frames, np.random.default_rng(1).uniform(0, 1.9, len(frames)))
    prompt, late = (run(each, *SEA, "radar.prefilter=false") for each in (frames, shuffled))
    assert late.count("plots_late") == 0
    assert late.plots["time_s"].tolist() == sorted(frame.time_s for frame in frames)
    assert late.tracks.tobytes() == prompt.tracks.tobytes()


def test_sectors_share_the_work_of_a_scan():
    engine = Engine()
    log, tracked = engine.radar.keep_plot_log(), []
    for frame in sector_frames(5, clutter=320):
        engine.feed(frame)
        tracked.append(log.count)
        log.count = 0
    assert sum(tracked) > 1500
    assert max(tracked) < 320 / 4


def test_a_late_sector_is_waited_for():
    frames = sector_frames(10, clutter=100)
    shuffled = delayed(frames, np.isin(np.arange(len(frames)), [40, 100, 101, 200]) * 1.5)
    prompt, late = (run(each, *SEA, "radar.prefilter=false") for each in (frames, shuffled))
    assert (np.diff(late.plots["time_s"]) >= 0).all()
    assert late.tracks.tobytes() == prompt.tracks.tobytes() != b""


def test_plots_beyond_the_bound_are_counted():
    frames = list(swept_frames(scans([BOAT], 20, clutter=sea_clutter(30))))
    delays_s = np.zeros(len(frames))
    delays_s[[100, 200, 300]] = 3.5
    shuffled = delayed(frames, delays_s)
    result = run(shuffled, *SEA)
    assert (result.count("plots_late"), len(result.plots)) == (3, len(frames) - 3)
    assert run(shuffled, *SEA, "radar.max_delay_s=4").count("plots_late") == 0


def test_a_full_queue_hurries_plots_and_loses_none():
    frames = list(whole_frames(scans([], 3, clutter=sea_clutter(3000)), size=200))
    result = run(frames, *SEA, "limits.plots_per_scan=500", "radar.prefilter=false")
    assert result.count("plots_hurried") > 0
    assert len(result.plots) == sum(len(frame.records) for frame in frames)


def test_a_radar_too_many_is_counted_until_a_slot_falls_idle():
    first, second = Sender(1), Sender(2)
    frames = [
        sender.plots(time_s, (0, 0, 0), seen_from(0j, [BOAT(time_s)], time_s), end_of_scan=True)
        for time_s in PERIOD_S * np.arange(40)
        for sender in ([first, second] if time_s < 30 else [second])
    ]
    result = run(frames, "limits.radars=1")
    admitted = result.plots["time_s"][result.plots["sensor"] == 2]
    assert admitted.tolist() == list(range(90, 120, 3))
    assert result.count("plots_no_radar_slot") == 30
