from types import SimpleNamespace

import pytest

from firmware_sim.scenario import engine_config, load_scenario
from firmware_sim.simulation import Simulation
from firmware_sim.truth import write_truth
from hil.io.recording import RecordingWriter
from hil.io.replay import Replay
from hil.io.tables import read_table
from hil.view.files import load_scene
from hil.wire.jsonl import JsonLines


@pytest.fixture(scope="session")
def harbour(tmp_path_factory):
    """A minute of the demo's scenario: its recording, reports and truth, and the scene of them."""
    folder = tmp_path_factory.mktemp("harbour")
    scenario = load_scenario("demo", ["duration_s=60"])
    recording, reports = folder / "harbour.rec", folder / "harbour.jsonl"
    with RecordingWriter(recording, engine_config(scenario)) as writer:
        writer.write_all(Simulation(scenario).frames())
    reports.write_bytes(JsonLines().encode(list(Replay([recording]).reports())))
    objects, emitters = write_truth(Simulation(scenario), folder / "truth.csv")
    return SimpleNamespace(
        scenario=scenario,
        recording=recording,
        reports=reports,
        objects=objects,
        emitters=emitters,
        truth_options=("--truth", objects, "--truth", emitters),
        scene=load_scene([recording], [read_table(objects), read_table(emitters)]),
    )
