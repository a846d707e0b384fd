import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter
from numpy.testing import assert_allclose

from tests.geolocation.rig import EMITTER_M, angles_deg, error_m, holds, matrix, orbit, point_m, road, run


@pytest.mark.parametrize("process_noise", [0, 4])
@pytest.mark.parametrize("angles", [1, 2])
def test_the_running_filter_equals_filterpys(angles, process_noise):
    places_m = orbit(120, up_m=1500)
    measured_deg = angles_deg(places_m, sigma_deg=1)[:angles]
    fixes = run(
        places_m, *measured_deg, sigma_deg=1, censoring="none", process_noise_m2_per_s=process_noise
    ).fixes("kalman")
    first, *later = fixes[fixes["time_s"] >= 40]

    def predicted(state_m, place_m):
        return np.radians(angles_deg(place_m[None], (*state_m, 0))[:angles, 0])

    def jacobian(state_m, place_m):
        steps_m = 1e-2 * np.eye(2)
        return np.column_stack(
            [
                difference(predicted(state_m + d, place_m), predicted(state_m - d, place_m)) / 2e-2
                for d in steps_m
            ]
        )

    def difference(a, b):
        return (a - b + np.pi) % (2 * np.pi) - np.pi

    oracle = ExtendedKalmanFilter(dim_x=2, dim_z=angles)
    oracle.x, oracle.P = point_m(first), matrix(first)
    oracle.Q, oracle.R = process_noise * np.eye(2), np.radians(1) ** 2 * np.eye(angles)
    assert len(later) == 79
    for fix, place_m, measured in zip(later, places_m[41:], np.radians(measured_deg.T[41:]), strict=True):
        oracle.predict()
        oracle.update(measured, jacobian, predicted, args=(place_m,), hx_args=(place_m,), residual=difference)
        assert_allclose(point_m(fix), oracle.x, atol=1e-4)
        assert_allclose(matrix(fix), oracle.P, atol=1e-4)


@pytest.mark.parametrize("wild", [0, 1, 5, 19])
def test_an_early_outlier_does_no_lasting_harm(wild):
    places_m = road(200)
    azimuths = angles_deg(places_m, sigma_deg=2)[0]
    clean = run(places_m, azimuths, sigma_deg=2).last("kalman")
    azimuths[wild] += 70
    fix = run(places_m, azimuths, sigma_deg=2).last("kalman")
    assert error_m(fix, point_m(clean)) < 0.5 * clean["semi_major_m"]


@pytest.mark.parametrize(("censoring", "rejected"), [("none", False), ("soft", True), ("mismatch", True)])
def test_the_gate_keeps_out_a_late_outlier(censoring, rejected):
    places_m = orbit(100)
    azimuths = angles_deg(places_m, sigma_deg=1)[0]
    azimuths[-1] += 40
    before, after = run(places_m, azimuths, sigma_deg=1, censoring=censoring).fixes("kalman")[-2:]
    assert after["newest_rejected"] == rejected
    assert (error_m(after, point_m(before)) == 0) == rejected


def test_the_filter_restarts_when_the_emitter_is_elsewhere():
    places_m, moved_m = orbit(400), np.array([-900.0, 900.0, 0.0])
    azimuths = angles_deg(places_m, np.repeat([EMITTER_M, moved_m], 200, axis=0), sigma_deg=1)[0]
    result = run(places_m, azimuths, sigma_deg=1)
    assert result.counters["kalman_restarts"] == 1
    assert error_m(result.last("kalman"), moved_m) < 20


def test_process_noise_follows_a_drifting_emitter():
    places_m, track_m = orbit(600, 37), EMITTER_M + np.outer(np.arange(600), (0.3, 0, 0))
    azimuths = angles_deg(places_m, track_m, sigma_deg=1)[0]
    fixed, following = (
        run(places_m, azimuths, sigma_deg=1, process_noise_m2_per_s=noise).last("kalman") for noise in (0, 10)
    )
    assert holds(following, track_m[-1])
    assert error_m(following, track_m[-1]) < 0.5 * error_m(fixed, track_m[-1])
