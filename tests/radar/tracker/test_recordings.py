"""The figures of docs/tracking.md, on the recordings and on fresh seeds."""

import json

import numpy as np
import pytest

from hil.io.files import read_frames
from tests.radar.scenes import SEA, run
from tests.radar.tracker.judging import airborne, measured, measures, simulated
from tests.support import run_hil


def test_joyride_as_a_user_scores_it(data, tmp_path):
    tracks = tmp_path / "tracks.jsonl"
    tracks.write_text(run_hil("replay", data / "plots/joyride.csv", "--config", "marine").stdout)
    score = run_hil("score", tracks, "--truth", data / "plots/joyride.truth.csv", "--json")
    found = json.loads(score.stdout)["measures"]
    assert found["held"] >= 0.94
    assert found["other"] <= 0.68
    assert found["switches"] <= 1


def test_autoferry(data):
    found = [measured(data, f"autoferry{number}") for number in (2, 4, 6, 16)]
    assert np.mean([each.held for each in found]) >= 0.86
    assert np.mean([each.other for each in found]) <= 2.59
    assert sum(each.switches for each in found) <= 2


@pytest.mark.parametrize(("clutter", "least_held"), [(150, 0.92), (1000, 0.88)])
def test_the_simulated_sea(data, clutter, least_held):
    found = measured(data, f"simulated_sea_{clutter}", *SEA)
    assert found.held >= least_held
    assert found.other <= 0.1


@pytest.mark.parametrize("seeds", [range(1, 3), pytest.param(range(3, 21), marks=pytest.mark.slow)])
@pytest.mark.parametrize(("scenario", "least_held"), [("sea_150", 0.92), ("sea_1000", 0.88)])
def test_other_seeds(scenario, least_held, seeds):
    scenes = (simulated(scenario, seed) for seed in seeds)
    found = [measures(run(frames, *SEA, preset="marine").tracks, truth) for frames, truth in scenes]
    assert np.mean([each.held for each in found]) >= least_held
    assert np.mean([each.other for each in found]) <= 0.1


@pytest.mark.parametrize(("use_identity", "least_pure"), [("false", 0.995), ("true", 0.999)])
def test_barcelona(data, use_identity, least_pure):
    frames = read_frames(data / "asterix/barcelona.ast")
    found = airborne(run(frames, f"radar.use_identity={use_identity}", preset="air"))
    assert found.updating >= 0.95
    assert found.pure >= least_pure
    assert np.median(found.tracks_a_flight) == 1
