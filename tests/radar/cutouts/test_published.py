"""The dissertation's Monte Carlo results, and the calibration."""

import json

import msgspec
import numpy as np
import pytest

from firmware_sim.studies.cutout_detectors import mappings_of
from firmware_sim.studies.cutout_samples import Case, Trajectory, batches
from firmware_sim.studies.cutout_study import EIGHT_POINTS, TABLES, Study, analytic_trace
from hil.core.config.cutouts import SHIPPED_CALIBRATION, Cutouts
from hil.core.config.load import load_config
from hil.radar.cutouts.rules import sphere_rule
from tests.support import run_hil


@pytest.fixture(scope="module")
def study():
    return Study(Cutouts().calibration, seed=1, trials=50_000)


def test_moments_of_the_trace(study):
    rows = study.trace().rows
    assert rows["clutter"][:2] == pytest.approx([1500.0, 92.7], abs=2)
    assert rows["with trajectory"][:2] == pytest.approx([1310.5, 78.9], abs=2)
    analytic = analytic_trace(14.3, 50)
    assert [2500 * analytic.mean, 2500 * analytic.stdev] == pytest.approx([1309.33, 78.24], abs=0.02)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("smallest + middle", [87.5, 77.5, 24]),
        ("trace", [80, 71, 23]),
        ("smallest", [74, 61, 32.5]),
        ("middle", [71, 59, 13]),
    ],
)
def test_detection_against_offset(study, name, published):
    measured = [study.detection_percent(name, Case((Trajectory(offset),)), 0.1) for offset in (0, 10, 25)]
    assert measured == pytest.approx(published, abs=3)


@pytest.mark.parametrize(
    ("name", "rate", "published"),
    [
        ("regression", 0.1, 80),
        ("eigenvalues weighted", 0.1, 90.0),
        ("all six weighted", 0.012, 71.5),
        ("all six weighted", 0.05, 90.4),
        ("all six weighted", 0.1, 96.0),
    ],
)
def test_detection_at_the_centre(study, name, rate, published):
    assert study.detection_percent(name, Case(), rate) == pytest.approx(published, abs=3)


def test_line_support_finds_eight_points_where_the_eigenvalues_do_not(study):
    assert 35 < study.detection_percent("smallest + middle", EIGHT_POINTS, 0.1) < 50
    shorter = Study(study.calibration, seed=1, trials=4000)
    assert shorter.detection_percent("line support", EIGHT_POINTS, 0.001) >= 99


@pytest.mark.parametrize(("count", "rate"), [(17, 0.02), (37, 0.005), (90, 0.05), (180, 0.2)])
def test_thresholds_hold_between_the_calibrated_counts_and_rates(count, rate):
    weights, thresholds = sphere_rule(Cutouts("weighted", rate))
    samples = batches(Case((), count), round(400 / rate), np.random.default_rng(2))
    sums = np.concatenate([mappings_of(points) @ weights for points in samples])
    assert np.mean(sums < thresholds[count]) == pytest.approx(rate, rel=0.2)


def test_the_intrinsic_rule_is_the_published_one():
    weights, thresholds = sphere_rule(Cutouts("intrinsic"))
    assert weights == (1, 1, 1, 0, 0, 0)
    assert 2500 * thresholds[50] == pytest.approx(1500 - 3 * 92.58, abs=0.1)
    assert thresholds[14] == -np.inf < thresholds[30] < 0 < thresholds[31]


def test_a_short_calibration_gives_a_configuration_near_the_shipped_one(tmp_path):
    run_hil("calibrate", "cutouts", "--trials", 20_000, "--seed", 5, "-o", tmp_path / "fitted.toml")
    fitted, shipped = load_config(tmp_path / "fitted.toml").cutouts.calibration, Cutouts().calibration
    assert fitted != shipped
    assert fitted.weights == pytest.approx(shipped.weights, rel=0.25)
    assert 0.5 < fitted.line_rate_factor / shipped.line_rate_factor < 2


@pytest.mark.slow
def test_the_shipped_calibration_is_the_commands_output(tmp_path):
    output = run_hil("calibrate", "cutouts", "-o", tmp_path / "fitted.toml").stdout
    assert output.splitlines()[0] == SHIPPED_CALIBRATION.read_text().splitlines()[0]
    fitted = msgspec.structs.asdict(load_config(tmp_path / "fitted.toml").cutouts.calibration)
    for key, shipped in msgspec.structs.asdict(Cutouts().calibration).items():
        np.testing.assert_allclose(fitted[key], shipped, rtol=0.02, atol=0.05)  # processors round differently


def test_the_study_command_gives_every_table_and_a_picture(tmp_path):
    result = run_hil("study", "cutouts", "--trials", 200, "--json", "--plot", tmp_path / "study.svg")
    tables = json.loads(result.stdout)
    assert list(tables) == list(TABLES)
    assert all(
        len(row) == len(table["columns"]) for table in tables.values() for row in table["rows"].values()
    )
    assert tables["parallel"]["rows"]["trace"][0] > 95
    assert "line support" in (tmp_path / "study.svg").read_text()
