import json
from dataclasses import replace

import numpy as np
import pytest

from firmware_sim.studies.reconstruction import RECIPES, Tally, judge, scenes, train_doan
from firmware_sim.studies.reconstruction_scene import Recipe, make_scene
from firmware_sim.studies.reconstruction_traffic import made_up_traffic
from hil.analysis.scoring.baselines import Classifier
from hil.analysis.scoring.moran import morans_i
from hil.analysis.scoring.score import METHODS, score_tracks
from hil.io.tables import read_table
from tests.analysis.tables import TIMES_S, course, table
from tests.support import run_hil

LEAD, WING = course((0, 0), (200, 0)), course((0, 400), (200, 0))
OTHER = course((9000, -20000), (-50, 150))
TRUTH = table({"lead": LEAD, "wing": WING, "other": OTHER})


def stories(score):
    told = {}
    for part in score.assignments:
        told.setdefault(part.track, []).append((part.object, part.role))
    return told


def test_morans_i_equals_the_papers_double_sum():
    a, b = np.random.default_rng(1).normal(size=(2, 30)).cumsum(axis=1) + 4e6
    weights = np.block([[np.zeros((30, 30)), np.eye(30)], [np.eye(30), np.zeros((30, 30))]])
    y = np.concatenate([a, b]) - np.mean([a, b])
    assert morans_i(a, b) == pytest.approx(60 / weights.sum() * (y @ weights @ y) / (y @ y))
    assert np.isnan(morans_i(np.full(5, 0.1), np.full(5, 0.1)))


@pytest.mark.parametrize("sigma_m", [0, 5, 50])
def test_a_swap_a_dual_a_short_track_and_a_false_one_under_bias(sigma_m):
    tracks = {
        1: np.concatenate([LEAD[:40], WING[40:]]),
        2: np.concatenate([WING[:40], LEAD[40:]]),
        3: OTHER[:90],
        4: OTHER[20:35],
        5: OTHER[95:97],
        6: course((5000, 3000), (0, 90), TIMES_S[10:20]),
    }
    score = score_tracks(table(tracks, sigma_m, bias_m=(0, 300)), TRUTH)
    assert stories(score) == {
        1: [("lead", "primary"), ("wing", "primary")],
        2: [("wing", "primary"), ("lead", "primary")],
        3: [("other", "primary")],
        4: [("other", "dual")],
        5: [("other", "primary")],
        6: [(None, "primary")],
    }
    assert [(event.kind, event.time_s, event.tracks) for event in score.events] == [("swap", 120, [1, 2])]
    assert (score.bias.east_m, score.bias.north_m) == pytest.approx((0, 300), abs=10)


def test_a_fracture():
    score = score_tracks(table({1: np.concatenate([LEAD[:70], WING[70:]]), 2: OTHER}, 30), TRUTH)
    assert [(e.kind, e.time_s, e.objects) for e in score.events] == [("fracture", 210, ["lead", "wing"])]


def test_a_smooth_track_keeps_its_object_while_it_settles_and_turns():
    rough = LEAD.copy()
    rough[:15, -1] += np.linspace(300, 30, 15)
    rough[50:70, -1] -= 250 * np.hanning(20)
    score = score_tracks(table({1: rough, 2: OTHER}, 2), table({"lead": LEAD, "other": OTHER}))
    assert stories(score) == {1: [("lead", "primary")], 2: [("other", "primary")]}


def test_a_track_that_runs_on_after_its_object_turns_becomes_false():
    turned = np.concatenate([LEAD[:50], course((30000, -30000), (0, 200))[50:]])
    score = score_tracks(table({1: LEAD, 2: OTHER}, 30), table({"a": turned, "b": OTHER}))
    assert stories(score)[1] == [("a", "primary"), (None, "primary")]
    assert score.assignments[0].end_s == pytest.approx(150, abs=6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "track",
    [course((50e3, 50e3), (0, 10)), course((50e3, 50e3), (200, 0)), LEAD + np.array([1000, 0, 0])],
    ids=["elsewhere", "same course far away", "later"],
)
def test_a_track_on_nothing_is_false(track, method):
    assert stories(score_tracks(table({1: track}, 20), TRUTH, method)) == {1: [(None, "primary")]}


@pytest.mark.parametrize("points", [1, 2, 3])
def test_a_lone_short_track(points):
    assert stories(score_tracks(table({1: WING[10 : 10 + points]}, 20), TRUTH)) == {1: [("wing", "primary")]}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
def test_any_small_files_give_every_point_one_assignment(method):
    random = np.random.default_rng(1)

    def paths():
        times_s = (random.choice([0.01, 1, 500]) * np.arange(random.choice([1, 2, 3, 40])) for _ in range(3))
        starts_m, velocities_mps = random.choice([0, 10, 200], (2, 3, 2))
        return dict(enumerate(map(course, starts_m, velocities_mps, times_s)))

    for _ in range(25):
        tracks = table(paths(), sigma_m=random.choice([0, 50]))
        score = score_tracks(tracks, table(paths()), method)
        assert sum(part.points for part in score.assignments) == len(tracks.lines)


def test_moored_boats_are_told_apart():
    boats = {name: course(at_m, (0, 0)) for name, at_m in enumerate([(0, 0), (30, 0), (0, 45), (500, 90)])}
    score = score_tracks(table(boats, 8, bias_m=(25, 10)), table(boats))
    assert stories(score) == {name: [(name, "primary")] for name in boats}


def test_an_azimuth_error_and_a_lag_are_measured():
    random = np.random.default_rng(1)
    truth = {i: course(random.normal(0, 50e3, 2), random.normal(0, 150, 2)) for i in range(20)}
    sin, cos = np.sin(np.radians(0.3)), np.cos(np.radians(0.3))
    clockwise = np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
    late = np.array([1.5, 0, 0])
    bias = score_tracks(
        table({i: path @ clockwise + late for i, path in truth.items()}, 30), table(truth)
    ).bias
    assert (bias.azimuth_deg, bias.lag_s) == pytest.approx((0.3, 1.5), rel=0.03)


def test_the_tally_counts_a_missed_swap_as_a_wrong_track():
    tally = Tally()
    tally.add(np.repeat([0, 1], 20), np.repeat([5, 6, 7], [19, 1, 20]), np.repeat([5, 7], 20))
    assert tally == Tally(points=40, points_right=39, tracks=2, tracks_right=1)


@pytest.mark.parametrize("name", ["aircraft_uk", "ships_solent"])
def test_real_traffic_is_reconstructed_to_99_percent(data, name):
    traffic = read_table(data / "trajectories" / f"{name}.csv")
    tallies = judge(scenes(traffic, RECIPES["shift"], [1, 2]), ["segments", "nearest"])
    default, nearest = tallies.values()
    assert default.points_right / default.points >= 0.99
    assert default.tracks_right / default.tracks >= 0.99
    assert nearest.points_right / nearest.points < 0.9


@pytest.mark.parametrize(
    "recipe",
    [
        Recipe(bias="polar", memory=0.9, heights=False),
        Recipe(wingmen=1.0, bias_m=200),
        Recipe(bias_m=2000),
        Recipe(lag_s=2.0),
        Recipe(scan_s=12),
        Recipe(short=0.95),
    ],
    ids=["polar", "all wingmen", "large bias", "lag", "slow scan", "short tracks"],
)
@pytest.mark.parametrize(("speed_mps", "radius_m"), [(200, 100e3), (5, 5e3)], ids=["aircraft", "boats"])
def test_other_traffic_and_radars(recipe, speed_mps, radius_m):
    random = np.random.default_rng(7)
    scene = make_scene(made_up_traffic(random, 25, 900, speed_mps, radius_m), recipe, random)
    tally = judge([scene], ["segments"])["segments"]
    assert tally.points_right / tally.points >= 0.99
    assert tally.tracks_right / tally.tracks >= 0.99


def test_every_swap_is_listed():
    scene = next(scenes(None, replace(RECIPES["shift"], short=0, mean_points=1e4, duals=0), [1]))
    kinds = [event.kind for event in score_tracks(scene.tracks, scene.truth).events]
    assert kinds == ["swap"] * scene.swaps
    assert scene.swaps > 5


@pytest.mark.parametrize("method", ["doan", "nearest"])
def test_the_baselines_are_right_where_nothing_is_hard(method):
    recipe = Recipe(bias_m=0, wingmen=0, short=0, false=0)
    tally = judge(scenes(None, recipe, [1]), [method])[method]
    assert tally.points_right / tally.points > 0.98


def test_the_shipped_weights_are_those_that_training_gives():
    trained, shipped = train_doan(seed=1), Classifier.shipped()
    assert [*trained.weights, trained.intercept] == pytest.approx(
        [*shipped.weights, shipped.intercept], abs=0.02
    )


@pytest.mark.slow
def test_the_study_command():
    rows = json.loads(run_hil("study", "reconstruction", "--runs", 1, "--json").stdout)
    assert [row["bias"] for row in rows] == list(RECIPES)
    right = {method: tally["points_right"] for method, tally in rows[0]["methods"].items()}
    assert right["segments"] > max(right["doan"], right["nearest"])


@pytest.mark.slow
def test_a_thousand_tracks_on_five_hundred_objects_for_an_hour():
    random = np.random.default_rng(1)
    recipe = Recipe(wingmen=0.25, mean_points=1700, short=0.1)
    tally = judge([make_scene(made_up_traffic(random, 400, 3600), recipe, random)], ["segments"])["segments"]
    assert tally.tracks_right / tally.tracks >= 0.99
    assert tally.tracks > 950
