import json

import numpy as np

from firmware_sim.studies.reconstruction_scene import Recipe, make_scene
from firmware_sim.studies.reconstruction_traffic import made_up_traffic
from tests.analysis.tables import write_csv
from tests.support import run_hil

LIMIT_S = 10.0


def test_scoring_a_thousand_tracks_against_five_hundred_objects_over_an_hour(judge, tmp_path):
    """The whole command, from the start of Python to the last byte of JSON."""
    random, leaders = np.random.default_rng(1), judge.size(400, 8)
    recipe = Recipe(wingmen=0.25, mean_points=1500, short=0.1)
    scene = make_scene(made_up_traffic(random, leaders, duration_s=3600), recipe, random)
    assert len(scene.truth.labels) == 1.25 * leaders
    assert len(scene.tracks.labels) >= judge.size(1000)
    tracks = write_csv(tmp_path / "tracks.csv", scene.tracks, "track")
    truth = write_csv(tmp_path / "truth.csv", scene.truth, "object")

    def score(_):
        return run_hil("score", tracks, "--truth", truth, "--json").stdout

    assert sum(part["points"] for part in json.loads(score(None))["assignments"]) == len(scene.tracks.lines)
    seconds = np.median(judge.time_each_us(score, range(judge.size(3)))) / 1e6
    judge.at_most(1, "score, 1,000 tracks, 500 objects, an hour", seconds, "limit", LIMIT_S, "s")
