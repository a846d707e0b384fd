import numpy as np
import pytest

import hil
from hil.analysis.bearing_calibration.calibrate import calibrate
from hil.analysis.bearing_calibration.trial import trial_of
from hil.io.tables import read_table
from hil.wire.bearing_reports import METHODS
from tests.geolocation.rig import collect, config_of, error_m, holds, point_m


def last_fixes(frames, config, method):
    return {fix["emitter"]: fix for fix in collect(hil.Engine(config), frames).fixes(method)}


def recording(data, name):
    truth = np.loadtxt(data / "bearings" / f"{name}.truth.csv", delimiter=",", skiprows=1, ndmin=2)
    return list(hil.read_frames(data / "bearings" / f"{name}.csv")), {int(row[0]): row[1:] for row in truth}


def test_the_thesis_methods_fix_every_mrclam_landmark(data):
    frames, truth = recording(data, "mrclam6")
    cple, kalman = (last_fixes(frames, config_of(sigma_deg=1), method) for method in ("cple", "kalman"))
    assert cple.keys() == kalman.keys() == truth.keys()
    assert np.median([error_m(kalman[emitter], truth[emitter]) for emitter in truth]) <= 0.1


@pytest.mark.parametrize("name", ["bluetooth_rectangular", "hare_vhf", "lenth"])
def test_the_other_files_give_fixes_with_no_settings(data, name):
    frames, truth = recording(data, name)
    result = collect(hil.Engine(config_of()), frames)
    for method in METHODS:
        assert len(set(result.fixes(method)["emitter"])) >= 0.8 * len(truth)


def test_lenths_example_gives_andrews_estimate(data):
    fix = last_fixes(recording(data, "lenth")[0], config_of(sigma_deg=3), "robust")[1]
    assert np.linalg.norm(point_m(fix) - (7.21, 1.97)) < 0.1
    assert (fix["bearings_used"], fix["bearings_rejected"]) == (7, 1)


@pytest.mark.parametrize("seed", [None, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(10))])
@pytest.mark.parametrize(
    ("name", "most_error_m"), [("bluetooth_rectangular", 0.30), ("mrclam6", 0.035), ("hare_vhf", 125)]
)
def test_a_calibration_holds_on_the_other_half_of_the_emitters(data, tmp_path, name, most_error_m, seed):
    frames, truth = recording(data, name)
    emitters = list(truth) if seed is None else np.random.default_rng(seed).permutation(list(truth)).tolist()
    fixes, file = [], tmp_path / "half.csv"
    for known, others in (emitters[::2], emitters[1::2]), (emitters[1::2], emitters[::2]):
        file.write_text(
            "emitter,east_m,north_m\n" + "".join(f"{e},{truth[e][0]},{truth[e][1]}\n" for e in known)
        )
        trial = trial_of(frames, name, read_table(file))
        last = last_fixes(frames, calibrate(frames, trial, config_of(methods='["robust"]')).config, "robust")
        fixes += [(last[emitter], truth[emitter]) for emitter in others]
    median_error_m = np.median([error_m(*pair) for pair in fixes])
    radii_m = [np.sqrt(fix["semi_major_m"] * fix["semi_minor_m"]) for fix, _ in fixes]
    assert median_error_m <= most_error_m
    assert np.mean([holds(*pair) for pair in fixes]) >= 0.85
    assert np.median(radii_m) <= 4 * median_error_m
