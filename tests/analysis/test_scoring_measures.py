from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from hil.analysis.scoring.measures import measure_tracks
from hil.analysis.scoring.pairing import best_pairs
from hil.analysis.scoring.score import score_tracks
from hil.analysis.scoring.trial import Trial
from hil.io.tables import read_table
from tests.analysis.tables import TIMES_S, course, table

BOAT, FERRY = course((0, 0), (5, 0)), course((0, 900), (0, -2))


def test_measures_worked_by_hand():
    beside = np.array([0, 0, 12])
    tracks = {1: BOAT[4:50] + beside, 2: BOAT[60:] + beside, 3: course((5e3, 0), (0, 0))[:25]}
    measures = measure_tracks(table(tracks), table({"boat": BOAT, "ferry": FERRY}))
    assert (measures.gate_m, measures.held, measures.other, measures.switches) == (50, 86 / 200, 0.25, 1)
    assert (measures.false_tracks, measures.objects_never_held, measures.time_to_first_track_s) == (1, 1, 12)
    assert (measures.position_rms_m, measures.velocity_rms_mps) == pytest.approx((12, 0))
    assert measures.gospa_m == pytest.approx((86 * 12 + 114 * 25 + 25 * 25) / 100)


def test_the_assignment_is_optimal_and_not_greedy():
    truth = {1: course((0, 0), (0, 0)), 2: course((20, 0), (0, 0))}
    tracks = {1: course((11, 0), (0, 0)), 2: course((32, 0), (0, 0))}
    assert measure_tracks(table(tracks), table(truth)).gospa_localisation_m == pytest.approx(11 + 12)


@pytest.mark.parametrize("side_m", [3, 100, 400])
def test_the_pairs_save_as_much_as_a_full_assignment_at_each_time(side_m):
    random, gate_m = np.random.default_rng(1), 50.0
    object_m, track_m = random.integers(0, side_m, (2, 600, 2)).astype(float)  # whole metres make ties
    object_time, track_time = random.integers(0, 40, (2, 600))
    saving_m = np.maximum(gate_m - cdist(object_m, track_m), 0) * (object_time[:, None] == track_time)
    objects, tracks = best_pairs(object_m, object_time, track_m, track_time, gate_m)
    assert len(set(objects)) == len(set(tracks)) == len(tracks)
    most_m = saving_m[linear_sum_assignment(saving_m, maximize=True)].sum()
    assert saving_m[objects, tracks].sum() == pytest.approx(most_m)


def test_tracks_between_truth_times_are_brought_to_them():
    airliner = (0, 0), (250, 0)
    measures = measure_tracks(table({1: course(*airliner, TIMES_S + 1)}), table({1: course(*airliner)}))
    assert (measures.gate_m, measures.held) == (1000, 1)
    assert measures.position_rms_m < 1e-6


def test_objects_that_keep_their_own_times_score_perfectly_against_themselves():
    paths = table({i: course((0, 500 * i), (5, 0), TIMES_S[i : 20 + 9 * i] + 0.37 * i) for i in range(8)})
    measures = measure_tracks(paths, paths)
    assert (measures.held, measures.other, measures.gospa_m) == pytest.approx((1, 0, 0))


def _stone_soup_paths(positions, path_type, state_type):
    for index in range(len(positions.labels)):
        own = positions.label_index == index
        times = [datetime(2024, 1, 1) + timedelta(seconds=time_s) for time_s in positions.time_s[own]]
        states = zip(positions.position[own, :2], times, strict=True)
        yield path_type([state_type(at_m, timestamp=time) for at_m, time in states])


def test_gospa_agrees_with_stone_soup_in_a_crowd():
    from stonesoup.metricgenerator.ospametric import GOSPAMetric
    from stonesoup.types.groundtruth import GroundTruthPath, GroundTruthState
    from stonesoup.types.state import State
    from stonesoup.types.track import Track

    random = np.random.default_rng(1)
    paths = {i: course(random.normal(0, 60, 2), random.normal(0, 1, 2), TIMES_S[:20]) for i in range(8)}
    truth = table({i: paths[i] for i in range(6)})
    tracks = table({i: paths[i][i:] for i in range(1, 8)}, sigma_m=20)
    their_tracks = [state for path in _stone_soup_paths(tracks, Track, State) for state in path]
    their_truth = [s for path in _stone_soup_paths(truth, GroundTruthPath, GroundTruthState) for s in path]
    theirs = [
        GOSPAMetric(p=1, c=50)
        .compute_gospa_metric(
            *([s for s in side if s.timestamp == time] for side in (their_tracks, their_truth))
        )[0]
        .value
        for time in sorted({state.timestamp for state in their_truth})
    ]
    ours = measure_tracks(tracks, truth)
    parts = ours.gospa_m, ours.gospa_localisation_m, ours.gospa_missed_m, ours.gospa_false_m
    names = "distance", "localisation", "missed", "false"
    assert parts == pytest.approx([np.mean([at_time[name] for at_time in theirs]) for name in names])


def test_completeness_and_errors_agree_with_stone_soups_siap():
    from stonesoup.dataassociator.tracktotrack import TrackToTruth
    from stonesoup.measures import Euclidean
    from stonesoup.metricgenerator.manager import MultiManager
    from stonesoup.metricgenerator.tracktotruthmetrics import SIAPMetrics
    from stonesoup.types.groundtruth import GroundTruthPath, GroundTruthState
    from stonesoup.types.state import State
    from stonesoup.types.track import Track

    truth = table({"boat": BOAT[:30], "ferry": FERRY[:30]})
    tracks = table({1: BOAT[4:30], 2: FERRY[:12], 3: course((5e3, 0), (0, 0))[5:15]}, sigma_m=8)
    manager = MultiManager([SIAPMetrics(Euclidean(), Euclidean())], TrackToTruth(association_threshold=50))
    their_truth = set(_stone_soup_paths(truth, GroundTruthPath, GroundTruthState))
    manager.add_data(
        {"tracks": set(_stone_soup_paths(tracks, Track, State)), "groundtruth_paths": their_truth}
    )
    siap = {name: metric.value for name, metric in manager.generate_metrics()["siap_generator"].items()}

    ours = measure_tracks(tracks, truth)
    held_a_scan = ours.held * ours.truth_positions / ours.times
    assert ours.held == pytest.approx(siap["SIAP Completeness"])
    assert ours.other / (ours.other + held_a_scan) == pytest.approx(siap["SIAP Spuriousness"])
    assert ours.gospa_localisation_m / held_a_scan == pytest.approx(siap["SIAP Position Accuracy"])


def problems_of(score):
    return {problem.kind: problem.count for problem in score.problems}


@pytest.mark.parametrize("rows", [[0], [40], [40, 41, 42], [99]])
def test_corrupt_truth_is_left_out_and_reported(rows):
    corrupt = BOAT.copy()
    corrupt[rows, 1] += 80_000
    score = score_tracks(table({1: BOAT}), table({"boat": corrupt, "ferry": FERRY}))
    assert problems_of(score)["corrupt_position"] == len(rows)
    assert f"line {rows[0] + 2}, object boat" in score.problems[0].message
    assert [part.object for part in score.assignments] == ["boat"]
    assert score.measures.position_rms_m < 1e-6


def test_repeated_and_shuffled_truth():
    shuffled = np.random.default_rng(1).permutation(np.concatenate([BOAT, BOAT[10:13]]))
    score = score_tracks(table({1: BOAT}), table({"boat": shuffled}))
    assert problems_of(score) == {"repeated_time": 3}
    assert (score.measures.held, score.measures.truth_positions) == (1, 100)


def test_nothing_is_measured_in_a_gap_but_the_track_keeps_its_object():
    detour = BOAT.copy()
    detour[30:70, 2] += 200 * np.sin(np.linspace(0, np.pi, 40))
    truth = table({"boat": np.delete(detour, np.s_[30:70], axis=0), "ferry": FERRY})
    score = score_tracks(table({1: detour, 2: FERRY}, sigma_m=5), truth)
    assert problems_of(score) == {"gap": 1}
    assert [part.object for part in score.assignments] == ["boat", "ferry"]
    assert (score.measures.held, score.measures.other, score.measures.truth_positions) == (1, 0, 160)
    assert score.assignments[0].position_rms_m < 10


def test_frozen_truth_is_not_measured_against():
    airliner = course((0, 0), (250, 0))
    frozen = airliner.copy()
    frozen[40:50, 1:] = frozen[39, 1:]
    score = score_tracks(table({1: airliner}, sigma_m=20), table({"a": frozen}))
    assert problems_of(score) == {"frozen_position": 10}
    assert [part.object for part in score.assignments] == ["a"]
    assert score.measures.position_rms_m < 40


def test_times_of_day_meet_dated_truth():
    score = score_tracks(table({1: BOAT}), table({"boat": BOAT + np.array([19000 * 86400, 0, 0])}))
    assert (list(problems_of(score)), score.measures.held) == (["time_of_day"], 1)


def test_the_faults_of_the_real_traffic_are_found(data):
    ships, aircraft = (
        read_table(data / f"trajectories/{name}.csv") for name in ("ships_solent", "aircraft_uk")
    )
    trial = Trial.of(ships, ships)
    assert {"corrupt_position", "repeated_time", "gap"} <= problems_of(trial).keys()
    assert np.abs(trial.truth.paths.position_m).max() < 100e3
    assert problems_of(Trial.of(aircraft, aircraft))["frozen_position"] > 500
