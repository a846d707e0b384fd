import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.view.live import Follower
from hil.view.scene import Scene
from hil.view.snapshot import LiveSource, Query
from hil.wire.frame import SIZES, pack_frame
from hil.wire.layout import Kind
from hil.wire.names import SENSOR_BITS, id_of, names_frames
from hil.wire.sender import Sender, plot_records
from hil.wire.service import status_frame
from tests.view.scenes import unpack


@pytest.fixture
def follower():
    return Follower(Scene("link", live=True))


def shown(follower):
    return unpack(LiveSource(follower).snapshot(Query()))


def sector(time_s, sensor=1, plots=1):
    return Sender(sensor).plots(time_s, (0, 0, 0), plot_records(time_s, np.full(plots, 100.0), 90))


def test_before_any_frame_there_is_an_empty_picture(follower):
    snapshot = shown(follower)
    assert (snapshot["live"]["silent_s"], snapshot["extent_m"], len(snapshot["plots"])) == (None, None, 0)


def test_memory_stays_level_however_much_comes_and_nobody_looks(follower):
    for time_s in range(80):
        follower.take([sector(time_s, plots=1500)])
    tracemalloc.start()
    for time_s in range(80, 90):
        follower.take([sector(time_s, plots=1500)])
    grown_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert len(follower.scene.layers["plot"]) < 90 * 1500
    assert grown_bytes < 10 * 1500 * 8
    assert len(shown(follower)["plots"]) == 31 * 1500


def test_one_radar_on_a_wrong_clock_does_not_blank_the_scope(follower):
    for time_s in range(20):
        follower.take([sector(time_s), sector(time_s + 1e6, sensor=2)])
    assert shown(follower)["time_s"] == 19
    assert len(shown(follower)["plots"]) == 20


def test_a_file_played_again_does_not_bring_back_its_first_playing(follower):
    for time_s in [*range(100), *range(20)]:
        follower.take([sector(time_s)])
    assert shown(follower)["time_s"] == 19
    assert shown(follower)["plots"]["time_s"].tolist() == list(range(7, 20))


def test_a_restarted_daemon_starts_a_new_picture(follower):
    follower.take([status_frame(0, 0, {"uptime_s": 50}), sector(5)])
    follower.take([status_frame(0, 0, {"uptime_s": 0}), sector(6)])
    assert shown(follower)["plots"]["time_s"].tolist() == [6]


def test_the_map_follows_the_daemons_origin(follower):
    bearing = Sender(geodetic=True).bearing(0, (50.01, 0, 0), 90)
    follower.take([bearing])
    follower.take([status_frame(0, 0, {"origin.lat_deg": 50, "origin.lon_deg": 0}), bearing])
    assert shown(follower)["bearings"]["at_m"] == pytest.approx(np.array([[0, 1112.3]]), abs=0.1)


def test_health_names_drops_silent_sensors_and_reports_lost_on_the_way(follower):
    mast = id_of("mast", SENSOR_BITS)
    status = {"frames_missing": 3, "frames_damaged": 0, "plots": 9, f"silence_s.{mast}": 40, "silence_s.2": 1}
    latency = {"p99_us.plots": 700, "budget_us.plots": 5000, "budget_us.bearings": 100}
    reports = [pack_frame(Kind.TRACKS, 0, sequence, 0.0) for sequence in (4, 5, 8)]
    follower.take([*names_frames(0, [(mast, "mast")]), status_frame(0, 0, status | latency), *reports])
    health = shown(follower)["health"]
    assert (health["drops"], health["silent"]) == ({"frames_missing": 3}, [["mast", 40]])
    assert [(each["kind"], each["p99_us"], each["budget_us"]) for each in health["latency"]] == [
        ("plots", 700, 5000)
    ]
    assert shown(follower)["problems"] == {"reports_missing": 2}


@st.composite
def any_frame(draw):
    """Its checksum is right, and its numbers are anything at all."""
    kind = draw(st.sampled_from(sorted(SIZES)))
    words = (SIZES[kind][0] + draw(st.integers(0, 2)) * SIZES[kind][1]) // 8
    values = np.resize(draw(st.lists(st.floats() | st.floats(-90, 90), min_size=1, max_size=9)), words)
    return pack_frame(kind, 1, 0, draw(st.floats()), values.tobytes(), flags=draw(st.integers(0, 1)))


@settings(max_examples=150)
@given(st.lists(any_frame(), max_size=6))
@pytest.mark.filterwarnings("error")
def test_no_frame_stops_the_view_or_puts_anything_off_the_map(frames):
    follower = Follower(Scene("link", live=True))
    follower.take(frames)
    snapshot = shown(follower)
    assert all(np.isfinite(snapshot[table["name"]]["at_m"]).all() for table in snapshot["tables"])
