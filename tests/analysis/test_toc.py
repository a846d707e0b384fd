import json

import numpy as np
import pytest
from click import BadParameter
from click.testing import CliRunner
from scipy.stats import binom, norm

from firmware_sim.studies.toc import draw_tracks, try_engine
from hil.analysis.toc.probabilities import Rule, bernoulli_sum, common_gate_history, detection_probability
from hil.cli.toc import command
from hil.core.errors import InputError
from tests.support import run_hil

GATES = 1, 51, 124, 225


def toc(arguments):
    result = CliRunner().invoke(command, [*arguments.split(), "--json"], catch_exceptions=False)
    return json.loads(result.stdout)


def test_the_published_operating_point():
    arguments = "--snr-db 12 --pfa 7.742637e-7 --confirm 2/3 --gates 1,51,124 --cells 1e5 --targets 10 --json"
    point = json.loads(run_hil("toc", *arguments.split()).stdout)
    printed = "{pd:.4f} {p_target_track:.4f} {p_false_track:.4e} {expected_false_tracks}".format(**point)
    assert printed == "0.7954 0.9581 1.6410e-12 5"


def test_the_published_point_that_just_meets_the_requirement():
    point = toc("--snr-db 12 --pfa 1.291550e-7")
    assert "{pd:.4f} {p_target_track:.2f} {p_false_track:.2e}".format(**point) == "0.6839 0.90 1.27e-13"


def test_the_published_needs_and_gates():
    sweep = toc("--snr-db 0:15:20 --pfa 1e-6 --confirm 2/4,3/4,4/4 --min-p-track 0.9")
    assert sweep["gates"] == list(GATES)
    form = "{interpolated_pd:.2f} {interpolated_snr_db:.2f} {expected_false_tracks}"
    assert [form.format(**need) for need in sweep["needed"]] == [
        "0.55 10.76 18",
        "0.81 12.03 1",
        "0.97 13.37 1",
    ]
    for need in sweep["needed"]:
        exact = toc(f"--snr-db {need['snr_db']} --pfa 1e-6 --confirm {need['confirm']}")
        assert exact["p_target_track"] == pytest.approx(0.9)


def test_requirements_pick_the_points_that_meet_them():
    sweep = toc("--snr-db 10,12 --pfa 1e-7,1e-6,1e-5 --max-pfa 1e-6 --min-p-track 0.9")
    assert [(point["snr_db"], point["pfa"]) for point in sweep["meeting"]] == [(12, 1e-6)]


def test_the_receiver_is_a_threshold_on_a_gaussian():
    assert detection_probability(9, 1e-4) == pytest.approx(norm.sf(norm.isf(1e-4) - np.sqrt(2 * 10**0.9)))


@pytest.mark.parametrize("rule", [Rule(1, 1), Rule(2, 3), Rule(3, 5), Rule(5, 5)], ids=str)
def test_without_false_alarms_both_methods_are_the_binomial_tail(rule):
    tail = binom.sf(rule.hits - 2, rule.looks - 1, 0.6)
    assert bernoulli_sum(0.6, rule) == pytest.approx(tail)
    assert common_gate_history(0.6, 1e-15, rule, GATES).target == pytest.approx(tail)


@pytest.mark.parametrize("pd", [0, 0.3, 0.8])
@pytest.mark.parametrize("rule", [Rule(2, 3), Rule(3, 4), Rule(3, 5)], ids=str)
def test_a_monte_carlo_agrees(pd, rule):
    trials = 200_000
    predicted = np.array(common_gate_history(pd, 0.02, rule, GATES))
    drawn = draw_tracks(pd, 0.02, rule, GATES, trials, np.random.default_rng(1))
    assert np.all(np.abs(drawn - predicted) <= 4 * np.sqrt(predicted * (1 - predicted) / trials))


def test_the_engine_confirms_as_predicted_in_light_clutter():
    trial = try_engine(0.7, 1e-4, Rule(2, 3), waves=30, random=np.random.default_rng(1))
    assert trial.measured.target == pytest.approx(trial.predicted.target, abs=0.05)
    assert 0.5 < trial.measured.false / trial.predicted.false < 2


def test_the_engine_confirms_as_predicted_under_a_long_rule():
    trial = try_engine(0.7, 1e-4, Rule(4, 5), waves=60, random=np.random.default_rng(1))
    assert trial.measured.target == pytest.approx(trial.predicted.target, abs=0.05)


def test_a_configuration_gives_the_gates_and_the_rule():
    settings = (
        "sigma_range_m=10",
        "sigma_azimuth_deg=0.5729578",
        "sigma_position_m=0",
        "max_speed_mps=20",
        "confirm=3/4",
    )
    point = toc(
        "--pd 0.9 --pfa 1e-4 --range-m 1000 --period-s 2" + "".join(f" --set radar.{s}" for s in settings)
    )
    # 9π (2 × 10² + (20 n)²) m² in cells of 20 m by 20 m.
    assert (point["confirm"], point["gates"]) == ("3/4", [43, 128, 269, 467])


def test_the_plot_and_the_table(tmp_path):
    text = run_hil("toc", "--max-pfa", "1e-6", "--min-p-track", "0.9", "--plot", tmp_path / "toc.svg").stdout
    assert "meet the requirements (1 of 32)" in text
    assert "Tracker operating characteristic" in (tmp_path / "toc.svg").read_text()


@pytest.mark.parametrize(
    "arguments",
    ["--pfa 0", "--snr-db nan", "--confirm 4/3", "--confirm 3/5 --gates 1,2", "--pd 0.5 --snr-db 3"],
)
def test_bad_options_are_named(arguments):
    result = CliRunner().invoke(command, arguments.split(), standalone_mode=False)
    error = result.exception
    assert isinstance(error, BadParameter | InputError)
    assert arguments.split()[-2] in (
        error.format_message() if isinstance(error, BadParameter) else str(error)
    )
