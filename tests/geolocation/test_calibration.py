"""`hil calibrate bearings`, on trials whose errors are known."""

import json

import numpy as np
import pyproj
import pytest
from scipy.signal import lfilter

import hil
from hil.analysis.bearing_calibration.calibrate import calibrate
from hil.analysis.bearing_calibration.conventions import wrong_conventions
from hil.analysis.bearing_calibration.trial import trial_of
from hil.io.tables import read_table
from tests.geolocation.rig import angles_deg, config_of, frames_of, orbit
from tests.support import run_hil

EMITTERS_M = np.random.default_rng(1).uniform((-1000, 500, 0), (1000, 2500, 0), (30, 3))


def survey(places_m, sensors=1):
    """Every emitter from every place: the places, true azimuths, sensors and emitters."""
    emitters = np.repeat(np.arange(len(EMITTERS_M)), len(places_m))
    sensors = np.resize(sensors, len(emitters))
    places_m = np.tile(places_m, (len(EMITTERS_M), 1))
    return places_m, angles_deg(places_m, EMITTERS_M[emitters])[0], sensors, emitters


def write_csv(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.12g", ",", header=header, comments="")
    return path


def write_truth(folder, emitters_m=EMITTERS_M, columns="east_m,north_m"):
    return write_csv(
        folder / "truth.csv", f"emitter,{columns}", np.arange(len(emitters_m)), emitters_m[:, :2]
    )


def write_bearings(folder, places, azimuths, sensors, emitters, columns="east_m,north_m"):
    header = f"time_s,sensor,emitter,{columns},azimuth_deg"
    return write_csv(
        folder / "trial.csv", header, np.arange(len(places)), sensors, emitters, places[:, :2], azimuths
    )


def trial(folder, places_m, azimuths, sensors, emitters, truth_m=EMITTERS_M):
    frames = frames_of(places_m, azimuths, sensors=sensors, emitters=emitters)
    return frames, trial_of(frames, "trial", read_table(write_truth(folder, truth_m)))


def test_the_parts_of_the_error_are_told_apart(tmp_path):
    places_m, azimuths, sensors, emitters = survey(orbit(120, 90), np.arange(4))
    random = np.random.default_rng(2)
    azimuths += random.normal(0, 1, len(azimuths)) + random.normal(0, 2, (30, 4))[emitters, sensors]
    azimuths += np.array([0, 10, 0, -170])[sensors]
    azimuths[::19] += 80
    fitted = calibrate(*trial(tmp_path, places_m, azimuths, sensors, emitters), config_of())
    bearings = fitted.config.bearings
    assert bearings.sigma_deg == pytest.approx(1, rel=0.15)
    assert bearings.place_sigma_deg == pytest.approx(2, rel=0.15)
    assert bearings.offsets_deg == pytest.approx({"1": 10, "3": -170}, abs=1)
    assert fitted.angles.outlier_share == pytest.approx(1 / 19, abs=0.005)
    assert fitted.held.mean() >= 0.9


def test_the_length_of_a_place_is_found_on_the_move(tmp_path):
    """An exponential correlation over 100 m makes bearings 200 m apart as good as independent."""
    places_m, azimuths, sensors, emitters = survey(orbit(400, np.degrees(10 / 3000)))
    random, kept = np.random.default_rng(3), np.exp(-10 / 100)
    azimuths += lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(0, 2, len(azimuths)))
    azimuths += random.normal(0, 1, len(azimuths))
    bearings = calibrate(*trial(tmp_path, places_m, azimuths, sensors, emitters), config_of()).config.bearings
    assert bearings.place_sigma_deg == pytest.approx(2, rel=0.15)
    assert bearings.place_length_m == pytest.approx(200, rel=0.3)


@pytest.mark.parametrize(("survey_error_m", "floors_m"), [(0, (0, 8)), (40, (35, 60))])
def test_the_floor_is_what_the_angles_do_not_explain(tmp_path, survey_error_m, floors_m):
    places_m, azimuths, sensors, emitters = survey(orbit(50))
    random = np.random.default_rng(4)
    azimuths += random.normal(0, 0.5, len(azimuths))
    truth_m = EMITTERS_M + random.normal(0, survey_error_m, EMITTERS_M.shape)
    fitted = calibrate(*trial(tmp_path, places_m, azimuths, sensors, emitters, truth_m), config_of())
    assert floors_m[0] <= fitted.config.bearings.floor_m <= floors_m[1]


@pytest.mark.parametrize(
    ("misread", "words"),
    [
        (lambda azimuths: azimuths + 90, None),
        (lambda azimuths: -azimuths, "mirrored"),
        (lambda azimuths: 90 - azimuths, "mirrored"),
        (np.radians, "radians"),
        (lambda azimuths: azimuths / 0.9, "gradians"),
        (lambda azimuths: np.pi / 2 - np.radians(azimuths), "exchanged) and to be in the wrong unit"),
    ],
)
def test_a_sensor_with_another_convention_is_named(tmp_path, misread, words):
    places_m, azimuths, sensors, emitters = survey(orbit(10, 36), [1, 2])
    azimuths = (azimuths + np.random.default_rng(5).normal(0, 2, len(azimuths))) % 360
    azimuths[sensors == 2] = misread(azimuths[sensors == 2])
    faults = wrong_conventions(trial(tmp_path, places_m, azimuths, sensors, emitters)[1])
    assert [words in fault and "of sensor 2 look" in fault for fault in faults] == [True] * bool(words)


def test_calibrate_replay_and_score_work_together_in_latitude_and_longitude(tmp_path):
    def on_earth(points_m):
        return np.column_stack(
            pyproj.Proj(proj="aeqd", lat_0=0, lon_0=9)(*points_m.T[:2], inverse=True)[::-1]
        )

    places_m, azimuths, sensors, emitters = survey(orbit(20, 12), [1, 2])
    azimuths += np.random.default_rng(6).normal(0, 1, len(azimuths)) + 12 * (sensors == 2)
    file = write_bearings(tmp_path, on_earth(places_m), azimuths, sensors, emitters, "lat_deg,lon_deg")
    truth, config = write_truth(tmp_path, on_earth(EMITTERS_M), "lat_deg,lon_deg"), tmp_path / "fitted.toml"
    assert "Mounting offset" in run_hil("calibrate", "bearings", file, "--truth", truth, "-o", config).stdout
    assert hil.load_config(config).bearings.offsets_deg == pytest.approx({"2": 12}, abs=0.2)
    (tmp_path / "fixes.jsonl").write_text(run_hil("replay", file, "--config", config).stdout)
    score = json.loads(run_hil("score", tmp_path / "fixes.jsonl", "--truth", truth, "--json").stdout)
    (robust,) = (method for method in score["methods"] if method["method"] == "robust")
    assert robust["emitters"] == 30
    assert robust["median_error_m"] < 30
    assert robust["coverage"] >= 0.9


def test_mirrored_angles_write_no_configuration(tmp_path):
    places_m, azimuths, sensors, emitters = survey(orbit(10, 36))
    file, config = write_bearings(tmp_path, places_m, -azimuths, sensors, emitters), tmp_path / "fitted.toml"
    result = run_hil("calibrate", "bearings", file, "--truth", write_truth(tmp_path), "-o", config, expect=2)
    assert "look mirrored" in result.stderr
    assert not config.exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("emitter,east_m,north_m\n99,0,0\n", "no bearing is on an emitter"),
        ("emitter,lat_deg,lon_deg\n1,0,0\n", "one has lat_deg and lon_deg"),
        ("emitter,east_m,north_m\n1,0,0\n1,5,5\n", "line 3: emitter 1 has a second position"),
        ("time_s,object,east_m,north_m\n0,1,0,0\n", "needs a column emitter"),
    ],
)
def test_truth_that_does_not_fit_is_refused(tmp_path, text, message):
    (tmp_path / "truth.csv").write_text(text)
    with pytest.raises(hil.InputError, match=message):
        trial_of(frames_of(orbit(3), [1, 2, 3]), "trial", read_table(tmp_path / "truth.csv"))
