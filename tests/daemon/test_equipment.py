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
radars.258 = { position = [0, 0, 100], period_s = 4, sectors = 4, max_range_m = 1e5, pd = 1, replies = "mode_s" }
"""


def distance_m(first, second):
    return Geod(ellps="WGS84").inv(first[1], first[0], second[1], second[0])[2]


@pytest.mark.parametrize("host", ["127.0.0.1", "239.255.48.62"], ids=["unicast", "multicast on loopback"])
def test_asterix_plots_in_give_asterix_tracks_out(tmp_path, host):
    scenario = tmp_path / "radar.toml"
    scenario.write_text(SCENARIO + "faults.repeated_frame_rate = 1")  # as over a redundant link
    simulation = Simulation(load_scenario(scenario))
    site = simulation.world.reported(simulation.radars[258].motion.at(simulation.targets.ids * 0.0))[0]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as display:
        display.settimeout(EVENT_PATIENCE_S)
        display.bind(("127.0.0.1", 0))
        links = (
            "--in",
            f"udp://{host}:0",
            "--out",
            PUB,
            "--out",
            f"udp://127.0.0.1:{display.getsockname()[1]}",
        )
        place = f"asterix.sites.258={{lat_deg={site[0]}, lon_deg={site[1]}, alt_m={site[2]}}}"
        with Running("run", "--config", "air", "--set", place, *links) as daemon:
            with Subscriber(daemon.tap_address) as status:
                run_hil("sim", scenario, "--to", daemon.feed_address, "--speed", 0)
                status.status_where(lambda counts: counts["plots_duplicate"] == 10)
            track = next(Decoder(TrackRecord).datagram(display.recv(2000)))
            daemon.stop()
    _, _, position = min(object_truth(simulation), key=lambda row: abs(row[0] - track.time_of_day_s))
    assert distance_m((track.lat_deg, track.lon_deg), position) < 600  # 0.3° at 50 km is 260 m
    assert (track.address, track.squawk) == (simulation.replies.addresses[0], simulation.replies.squawks[0])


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
