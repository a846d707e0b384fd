import json
import math

import numpy as np
import pytest

from firmware_sim.scenario import engine_config, load_scenario
from firmware_sim.simulation import Simulation
from firmware_sim.studies.geolocation import SCENARIOS, Case, study
from firmware_sim.studies.geolocation_bound import bound_m
from tests.support import run_hil

PASSES = ["pass_airborne", "pass_ground"]


def row_of(name, outlier_rate, case, runs):
    scenario = load_scenario(name)
    config = engine_config(scenario, ["bearings.region_every=0"])
    (row,) = study(name, scenario, config, outlier_rate, [case], runs, seed=2)
    assert row.runs_with_fix == runs
    return row


def check_robust(name, outlier_rate, runs):
    """The limits allow for three sigmas of Monte Carlo error."""
    row = row_of(name, outlier_rate, Case("robust", None), runs)
    assert row.rms_error_m / row.bound_m <= 1.15 + 3 / math.sqrt(2 * runs)
    assert abs(row.in_95_ellipse - 0.95) <= 0.02 + 3 * math.sqrt(0.95 * 0.05 / runs)


@pytest.mark.parametrize("name", [*PASSES, "pattern_diamond"])
def test_robust_is_near_the_bound_with_30_percent_outliers(name):
    check_robust(name, 0.3, 200)


@pytest.mark.slow
@pytest.mark.parametrize("outlier_rate", [0, 0.1, 0.3])
@pytest.mark.parametrize("name", SCENARIOS)
def test_robust_is_at_the_bound_everywhere(name, outlier_rate):
    check_robust(name, outlier_rate, 2000)


@pytest.mark.parametrize("runs", [150, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", PASSES)
def test_kalman_ends_within_twice_the_bound_with_outliers(name, runs):
    row = row_of(name, 0.1, Case("kalman", "mismatch"), runs)
    assert row.rms_error_m <= 2 * row.bound_m


def test_the_bound_of_a_circle_has_its_closed_form(tmp_path):
    """From n bearings spread evenly at range r, it is 2 r σ / √n. A fifth of these are lost as outliers."""
    path = [[t, 1000 * math.sin(t * math.tau / 50), 1000 * math.cos(t * math.tau / 50)] for t in range(50)]
    file = tmp_path / "circle.toml"
    file.write_text(f"duration_s = 49\nbearing_errors.outlier_rate = 0.2\nfinders.1.path = {path}\n")
    bound = bound_m(Simulation(load_scenario(file)), np.zeros(3), height_known=True)
    assert bound == pytest.approx(2 * 1000 * math.radians(2) / math.sqrt(40))


def test_the_command_prints_a_table_or_json_and_draws(tmp_path):
    arguments = "study", "geolocation", "pattern_parallel", "--runs", 5, "--outlier-rate", 0.1
    rows = json.loads(run_hil(*arguments, "--json", "--plot", tmp_path / "study.png").stdout)
    assert len({(row["method"], row["censoring"]) for row in rows}) == len(rows) == 10
    assert all(
        row["in_polygon"] >= 0.5
        for row in rows
        if (row["method"], row["censoring"]) == ("windowed", "mismatch")
    )
    assert (tmp_path / "study.png").read_bytes().startswith(b"\x89PNG")
    header, line = run_hil(*arguments, "--method", "robust").stdout.splitlines()
    assert "Bound m" in header
    assert f"{rows[-1]['rms_error_m']:.1f}" in line.split()


def test_a_scenario_without_bearings_is_refused():
    assert "needs a scenario with a finder" in run_hil("study", "geolocation", "sea_150", expect=2).stderr
