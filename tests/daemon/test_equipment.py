"""Radars and a KrakenSDR, simulated in their own formats, into a real daemon."""

import socket

import pytest
from pyproj import Geod

import hil
from firmware_sim.scenario import load_scenario
from firmware_sim.simulation import Simulation
from firmware_sim.truth import emitter_truth, object_truth
from hil.wire.asterix.decoder import Decoder, TrackRecord
from tests.daemon_process import EVENT_PATIENCE_S, PUB, Running, Subscriber
from tests.support import run_hil

SCENARIO = """
duration_s = 40
origin = { lat_deg = 45, lon_deg = 15 }
targets.1 = { position = [30e3, 40e3, 9000], speed_mps = 20 }
[radars]
258 = { position = [0, 0, 100], period_s = 4, sectors = 4, max_range_m = 1e5, pd = 1, replies = "mode_s" }
"""
SITE = "asterix.sites.258={lat_deg=45, lon_deg=15, alt_m=100}"
MARKS = 40


def distance_m(first, second):
    return Geod(ellps="WGS84").inv(first[1], first[0], second[1], second[0])[2]


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "radar.toml"
    path.write_text(SCENARIO)
    return path


@pytest.fixture
def display():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.settimeout(EVENT_PATIENCE_S)
        receiver.bind(("127.0.0.1", 0))
        yield receiver


@pytest.mark.parametrize(
    ("host", "options"),
    [("127.0.0.1", ["--set", SITE]), ("239.255.48.62", [])],
    ids=["unicast, site configured", "multicast on loopback, site from the north marks"],
)
def test_asterix_plots_in_give_asterix_tracks_out(scenario, display, host, options):
    outputs = "--out", PUB, "--out", f"udp://127.0.0.1:{display.getsockname()[1]}"
    with (
        Running("run", "--config", "air", *options, "--in", f"udp://{host}:0", *outputs) as daemon,
        Subscriber(daemon.tap_address) as tap,
    ):
        run_hil("sim", scenario, "--to", daemon.feed_address, "--speed", 0)
        tap.status_where(lambda counts: counts["marks"] == MARKS)
        track = next(Decoder(TrackRecord).datagram(display.recv(2000)))
        counters = daemon.stop()
    assert counters["plots_decoded"] == counters["plots"] == 10
    simulation = Simulation(load_scenario(scenario))
    _, _, position = min(object_truth(simulation), key=lambda row: abs(row[0] - track.time_of_day_s))
    assert distance_m((track.lat_deg, track.lon_deg), position) < 600  # 0.3° at 50 km is 260 m
    assert (track.address, track.squawk) == (simulation.replies.addresses[0], simulation.replies.squawks[0])


def test_a_redundant_link_that_comes_up_late_adds_only_duplicates(scenario):
    four_turns = load_scenario(scenario, ["duration_s=4", "radars.258.period_s=1"])
    datagrams = [datagram for _, datagram in Simulation(four_turns).messages("asterix")]
    links = "--in", "udp://127.0.0.1:0", "--in", "udp://127.0.0.1:0"
    with (
        Running("run", "--config", "air", "--set", SITE, *links) as daemon,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as radar,
    ):
        for link, first in zip(daemon.ready["inputs"], (0, 8), strict=True):
            for datagram in datagrams[first:]:
                radar.sendto(datagram, ("127.0.0.1", int(link.rpartition(":")[2])))
        counters = daemon.stop()
    assert (counters["plots_duplicate"], counters["sensor_restarts"]) == (2, 0)
    assert counters["marks"] + counters["marks_repeated"] == 16 + 8
    assert counters["marks"] <= 16


def test_a_second_radar_without_a_site_is_named(scenario):
    scenario.write_text("duration_s = 4\nradars.1.position = [0, 0]\nradars.2.position = [9, 9]")
    with Running("run", "--in", "udp://127.0.0.1:0") as daemon:
        run_hil(
            "sim", scenario, "--to", daemon.feed_address, "--speed", 0, "--set", "radars.2.clutter_per_scan=9"
        )
        assert daemon.wait_for("radars_without_site")["sensors"] == [2]


def test_a_kraken_log_is_followed_from_before_it_exists(tmp_path):
    log = tmp_path / "mydata.csv"
    with (
        Running("run", "--in", f"kraken:{log}", "--out", PUB) as daemon,
        Subscriber(daemon.tap_address) as tap,
    ):
        run_hil("sim", "kraken_drive", "-o", log, "--speed", 400)
        tap.status_where(lambda counts: counts["bearing_frames"] == 821)
        assert daemon.stop()["rows_without_gps"] == 20
    fix = [line for line in hil.decode(tap.frames) if line.get("method") == "robust"][-1]
    truth = emitter_truth(Simulation(load_scenario("kraken_drive")))[fix["emitter"]]
    assert distance_m((fix["lat_deg"], fix["lon_deg"]), truth) < 30
