import socket
import subprocess
import time

import numpy as np
import pytest
import zmq

from firmware_sim.scenario import SCENARIOS, engine_config, load_scenario
from firmware_sim.simulation import Simulation
from hil.io.files import read_frames
from hil.io.recording import recorded_settings
from hil.io.tables import read_table
from hil.wire.layout import Kind
from hil.wire.settings import config_of
from tests.support import HIL, PATIENCE_S, run_hil

SHORT = "--set", "duration_s=6"


def messages(name, format_name="native", seed=None):
    simulation = Simulation(load_scenario(name, SHORT[1:]), seed)
    return [data for _, data in simulation.messages(format_name)]


@pytest.mark.parametrize("path", sorted(SCENARIOS.glob("*.toml")), ids=lambda path: path.stem)
def test_every_shipped_scenario_runs(path):
    scenario = load_scenario(path.stem)
    assert engine_config(scenario).origin == scenario.origin
    assert next(Simulation(scenario).frames()).time_s >= scenario.start_s


def test_a_recording_holds_the_frames_and_the_configuration_with_the_truth_beside_it(tmp_path):
    path, truth = tmp_path / "run.hil", tmp_path / "truth.csv"
    run_hil("sim", "demo", "-o", path, "--truth", truth, "--seed", 5, *SHORT, "--set", "bearings.sigma_deg=7")
    assert [frame.data for frame in read_frames(path) if frame.kind != Kind.SETTINGS] == messages(
        "demo", seed=5
    )
    config = config_of(recorded_settings(path), "test")
    assert (config.bearings.sigma_deg, config.radar.sigma_range_m) == (7, 8)
    assert read_table(truth).labels == [1, 2, 3, 4, 5, 6]
    assert read_table(tmp_path / "truth.emitters.csv").labels == [1, 2]


def test_frames_go_over_zeromq_at_their_pace(tmp_path):
    expected = messages("demo")
    with zmq.Context() as context, context.socket(zmq.PULL) as pull:
        pull.rcvtimeo = 1000 * PATIENCE_S
        port = pull.bind_to_random_port("tcp://127.0.0.1")
        started_s = time.monotonic()
        command = [*HIL, "sim", "demo", "--to", f"push+tcp://127.0.0.1:{port}", "--speed", "3", *SHORT]
        with subprocess.Popen(command) as sim:
            assert [pull.recv() for _ in expected] == expected
    assert sim.returncode == 0
    assert time.monotonic() - started_s >= 2


def test_radars_send_asterix_over_udp():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.settimeout(PATIENCE_S)
        receiver.bind(("127.0.0.1", 0))
        run_hil(
            "sim", "sea_150", "--to", f"udp://127.0.0.1:{receiver.getsockname()[1]}", "--speed", 0, *SHORT
        )
        expected = messages("sea_150", "asterix")
        assert [receiver.recv(2000) for _ in expected] == expected


def test_asterix_carries_the_same_plots_as_native_frames(tmp_path):
    run_hil("sim", "six_radars", "-o", tmp_path / "run.ast", "--set", "duration_s=30")
    native = [
        frame for frame in Simulation(load_scenario("six_radars", ["duration_s=30"])).frames() if frame.count
    ]
    decoded = [frame for frame in read_frames(tmp_path / "run.ast") if frame.count]
    sent, read = (np.concatenate([frame.records for frame in frames]) for frames in (native, decoded))
    assert len(sent) > 300
    for name, step in {"time_s": 0.004, "range_m": 3.7, "plot_alt_m": 0.01, "squawk": 0}.items():
        assert read[name] == pytest.approx(sent[name], abs=step, nan_ok=True)
    sites = {frame.sensor: frame.lead["position"] for frame in native}
    assert all(np.allclose(frame.lead["position"], sites[frame.sensor], 0, 2e-5) for frame in decoded)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["demo"], "give one of --to LINK and -o FILE"),
        (["dmeo", "-o", "out"], "no such file or scenario; the scenarios are demo"),
        (["demo", "-o", "out", "--set", "duration=5"], "did you mean duration_s?"),
        (["demo", "-o", "out.ast"], "ASTERIX needs a scenario of radars only"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, arguments, message):
    arguments = [tmp_path / item if item.startswith("out") else item for item in arguments]
    assert message in run_hil("sim", *arguments, expect=2).stderr
    assert not list(tmp_path.iterdir())
