"""Each part of the error model, against generalised least squares."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hil.wire.bearing_reports import METHODS
from tests.geolocation.rig import EMITTER_M, angles_deg, error_m, matrix, orbit, road, run


def expected_cov_m2(places_m, errors_deg2):
    east_m, north_m = (EMITTER_M - places_m).T[:2]
    jacobian = np.degrees(np.column_stack((north_m, -east_m)) / (east_m**2 + north_m**2)[:, None])
    return np.linalg.inv(jacobian.T @ np.linalg.solve(errors_deg2, jacobian))


def parked(count):
    return orbit(count, 120), np.arange(count) % 3


def test_an_offset_persists_for_a_place():
    places_m, sensors = parked(60)
    fix = run(places_m, angles_deg(places_m)[0], sensors=sensors, sigma_deg=2, place_sigma_deg=1).last(
        "robust"
    )
    expected_m2 = expected_cov_m2(places_m, 4 * np.eye(60) + (sensors == sensors[:, None]))
    assert_allclose(matrix(fix), expected_m2, rtol=0.05)


def test_an_offset_persists_for_a_sensor():
    places_m, sensors = road(60), np.arange(60) % 2
    fix = run(places_m, angles_deg(places_m)[0], sensors=sensors, sigma_deg=2, sensor_sigma_deg=1).last(
        "robust"
    )
    expected_m2 = expected_cov_m2(places_m, 4 * np.eye(60) + (sensors == sensors[:, None]))
    assert_allclose(matrix(fix), expected_m2, rtol=0.05)


@pytest.mark.parametrize("method", ["kalman", "robust"])
@pytest.mark.parametrize("count", [400, 4000])
def test_bearings_closer_than_the_place_length_share_their_offset(method, count):
    places_m = road(count)
    fix = run(places_m, angles_deg(places_m)[0], sigma_deg=0.5, place_sigma_deg=1, place_length_m=200).last(
        method
    )
    assert_allclose(np.diag(matrix(fix)), np.diag(expected_cov_m2(road(20, 1900), np.eye(20))), rtol=0.15)


@pytest.mark.parametrize("method", METHODS)
def test_by_default_parked_receivers_cannot_shrink_the_ellipse_to_nothing(method):
    places_m, sensors = parked(6000)
    azimuths = angles_deg(places_m, sigma_deg=2)[0]
    fix = run(places_m, azimuths, sensors=sensors, sigma_deg=2, window="all").last(method)
    first_m2 = expected_cov_m2(places_m[:3], 4 * np.eye(3))
    assert 0.2 < np.trace(matrix(fix)) / np.trace(first_m2) < 0.5


def test_a_creeping_receiver_is_not_taken_for_a_parked_one():
    places_m = road(4000, 500)  # steps of 0.25 m, and it may stray by 0.4 m without having moved
    fix = run(places_m, angles_deg(places_m)[0], sigma_deg=0.2).last("kalman")
    sparse_m2 = expected_cov_m2(road(1000, 500), 0.04 * np.eye(1000))
    assert np.trace(matrix(fix)) < np.trace(sparse_m2)


@pytest.mark.parametrize("method", METHODS)
def test_the_floor_is_added_to_the_covariance(method):
    places_m = orbit(50)
    bare, floored = (
        run(places_m, angles_deg(places_m)[0], sigma_deg=1, floor_m=m).last(method) for m in (0, 30)
    )
    assert_allclose(matrix(floored), matrix(bare) + 900 * np.eye(2))


def test_mounting_offsets_are_taken_off():
    places_m, sensors = orbit(60), np.arange(60) % 3
    azimuths = angles_deg(places_m)[0] + np.array([5, 0, -20])[sensors]
    result = run(places_m, azimuths, sensors=sensors, sigma_deg=1, offsets_deg="{0 = 5, 2 = -20}")
    assert max(error_m(result.last(method)) for method in METHODS) < 1e-3
