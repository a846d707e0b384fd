"""Frames with good checksums and impossible contents are counted, and spoil nothing."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hil
from hil.wire.frame import RECORD_DTYPES, SIZES, pack_frame
from hil.wire.layout import Kind
from tests.daemon.scenes import harbour

FINDER, RADAR = 1, 10
SITE = (50.78, -1.12, 0.0)
CONFIG = hil.load_config("marine", ["bearings.sigma_deg=2", "origin.lat_deg=50.78", "origin.lon_deg=-1.12"])
FRAMES = list(harbour(duration_s=60).frames())


def bearing(sender, time_s, *, position=SITE, azimuth_deg=10.0, **more):
    return sender.bearing(time_s, position, azimuth_deg, **more)


def plot(sender, time_s, *, position=SITE, late_s=0.0, range_m=500.0, azimuth_deg=10.0, **more):
    return sender.plots(time_s, position, hil.plot_records(time_s + late_s, [range_m], azimuth_deg, **more))


def results(extra=lambda frame: []):
    engine, reports = hil.Engine(CONFIG), []
    for index, frame in enumerate(FRAMES):
        reports += engine.feed(frame)
        if index % 100 == 50:
            reports += [report for bad in extra(frame) for report in engine.feed(bad)]
    return hil.decode(reports + engine.flush()), engine.counters()


@pytest.fixture(scope="module")
def clean():
    lines, _ = results()
    assert {"fix", "track"} <= {line["type"] for line in lines}
    return lines


@pytest.mark.parametrize(
    ("sensor", "make", "values", "counter"),
    [
        (FINDER, bearing, {"azimuth_deg": math.nan}, "bearings_bad_value"),
        (FINDER, bearing, {"azimuth_deg": 1e300}, "bearings_bad_value"),
        (FINDER, bearing, {"elevation_deg": 91}, "bearings_bad_value"),
        (FINDER, bearing, {"sigma_deg": 0}, "bearings_bad_value"),
        (FINDER, bearing, {"sigma_deg": math.inf}, "bearings_bad_value"),
        (FINDER, bearing, {"position": (91, 0, 0)}, "frames_bad_position"),
        (FINDER, bearing, {"position": (-50, 170, 0)}, "frames_bad_position"),
        (FINDER, bearing, {"position": (50, math.nan, 0)}, "frames_bad_position"),
        (FINDER, bearing, {"time_s": math.nan}, "frames_bad_time"),
        (RADAR, plot, {"position": (50, -1, math.inf)}, "frames_bad_position"),
        (RADAR, plot, {"time_s": math.inf}, "frames_bad_time"),
        (RADAR, plot, {"time_s": 4e9}, "frames_off_clock"),
        (RADAR, plot, {"time_s": -4e9}, "frames_off_clock"),
        (77, plot, {"time_s": 4e9}, "frames_off_clock"),
        (RADAR, plot, {"range_m": -1}, "plots_bad_value"),
        (RADAR, plot, {"range_m": math.nan}, "plots_bad_value"),
        (RADAR, plot, {"late_s": 1e6}, "plots_bad_value"),
        (RADAR, plot, {"plot_alt_m": math.inf}, "plots_bad_value"),
        (RADAR, plot, {"squawk": 5000}, "plots_bad_value"),
    ],
)
def test_a_bad_value_changes_no_result(clean, sensor, make, values, counter):
    sender = hil.Sender(sensor, geodetic=True, boot=9)
    lines, counters = results(lambda frame: [make(sender, **{"time_s": frame.time_s} | values)])
    assert counters[counter] == sender.sequence > 5
    assert lines == clean


def test_a_flood_of_new_ids_spoils_no_working_sensor(clean):
    numbers = iter(range(1000, 10**6))

    def flood(frame):
        senders = [hil.Sender(next(numbers), geodetic=True) for _ in range(100)]
        return [bearing(sender, frame.time_s, emitter=sender.sensor) for sender in senders] + [
            plot(sender, frame.time_s, position=(51.5, -1.0, 0.0)) for sender in senders
        ]

    def final(lines):
        fixes = {line["emitter"]: line for line in lines if line["type"] == "fix" and line["emitter"] < 1000}
        return fixes, {line["track"] for line in lines if line["type"] == "track" and line["north_m"] < 1e4}

    lines, counters = results(flood)
    assert counters["sensors_evicted"] > 0 == counters["frames_missing"]
    assert final(lines)[0] == final(clean)[0]
    assert len(final(lines)[1]) == len(final(clean)[1])


def test_a_plot_heard_over_two_links_counts_once():
    engine = hil.Engine(CONFIG)
    for boot in (1, 2):
        engine.feed(plot(hil.Sender(RADAR, geodetic=True, boot=boot), 1.0))
    assert engine.counters()["plots_duplicate"] == 1


EDGES = st.sampled_from(
    [0.0, -0.0, 1e-300, 1.0, 45.0, 90.0, -90.0, 360.0, 1e6, 1e8, 1e300, math.nan, -math.inf]
)


@st.composite
def odd_frames(draw):
    kind = draw(st.sampled_from([Kind.BEARINGS, Kind.PLOTS]))
    time_s = draw(st.integers(0, 30) | EDGES)
    records = np.zeros(draw(st.integers(0, 4)), RECORD_DTYPES[kind])
    for name in records.dtype.names:
        if records.dtype[name] == np.float64:
            records[name] = [time_s if name == "time_s" else draw(EDGES | st.floats(0, 90)) for _ in records]
    lead = np.array([draw(EDGES | st.floats(0, 90)) for _ in range(3)]).tobytes()
    lead += draw(st.binary(min_size=SIZES[kind][0] - 24, max_size=SIZES[kind][0] - 24))
    header = kind, draw(st.integers(1, 2)), draw(st.integers(0, 2**32 - 1)), time_s
    return pack_frame(*header, lead + records.tobytes(), draw(st.integers(0, 1)))


@settings(max_examples=40)
@given(st.lists(odd_frames(), min_size=20, max_size=60), st.sampled_from(["0", "unknown"]))
def test_no_frames_whatever_give_a_report_that_is_not_finite(frames, surface):
    engine = hil.Engine(hil.load_config(None, [f"bearings.surface_up_m={surface}"]))
    for report in [*(report for frame in frames for report in engine.feed(frame)), *engine.flush()]:
        for name in {"east_m", "north_m", "cov_m2", "v_east_mps"} & set(report.records.dtype.names):
            assert np.isfinite(report.records[name]).all(), hil.decode([report])
