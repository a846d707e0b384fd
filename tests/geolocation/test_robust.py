import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from tests.geolocation.rig import EMITTER_M, angles_deg, error_m, holds, matrix, orbit, point_m, road, run

MOVED_M = np.array([-900.0, 900.0, 0.0])


def maximum_likelihood(places_m, measured_deg, sigma_deg, unknowns=2):
    """SciPy's point, and the inverse of Fisher's information there."""

    def residuals(point_m):
        predicted_deg = angles_deg(places_m, (*point_m, 0)[:3])[: len(measured_deg)]
        return ((measured_deg - predicted_deg + 180) % 360 - 180).ravel() / sigma_deg

    fit = least_squares(residuals, EMITTER_M[:unknowns] + 1, diff_step=1e-5)
    return fit.x, np.linalg.inv(fit.jac.T @ fit.jac)


@pytest.mark.parametrize("count", [40, 1000], ids=["every look kept", "looks merged"])
@pytest.mark.parametrize(("angles", "surface_up_m"), [(1, 0), (2, 0), (2, "unknown")])
def test_the_fix_is_scipys_maximum_likelihood(angles, surface_up_m, count):
    places_m = road(count, up_m=800)
    measured_deg = angles_deg(places_m, sigma_deg=1)[:angles]
    result = run(places_m, *measured_deg, sigma_deg=1, surface_up_m=surface_up_m)
    expected_m, cov_m2 = maximum_likelihood(places_m, measured_deg, 1, 3 if surface_up_m == "unknown" else 2)
    fix = result.last("robust")
    miss_m = np.array([*point_m(fix), fix["up_m"]])[: len(expected_m)] - expected_m
    assert miss_m @ np.linalg.solve(cov_m2, miss_m) < 0.3**2
    assert_allclose(matrix(fix), cov_m2[:2, :2], atol=0.06 * cov_m2[1, 1])
    assert (result.counters["looks_merged"] > 0) == (count > 64)


@pytest.mark.parametrize("seed", range(5))
def test_outliers_among_the_first_bearings_do_no_harm(seed):
    places_m, wild = road(60), np.isin(np.arange(60), [0, 1, 2, 4, 5, 8, 20, 33])
    azimuths = angles_deg(places_m, sigma_deg=1, seed=seed)[0]
    random = np.random.default_rng(seed)
    azimuths[wild] += random.uniform(15, 90, 8) * random.choice([-1, 1], 8)
    fix = run(places_m, azimuths, sigma_deg=1).last("robust")
    expected_m = maximum_likelihood(places_m[~wild], azimuths[None, ~wild], 1)[0]
    assert error_m(fix, expected_m) < 0.3 * fix["semi_major_m"]
    assert fix["bearings_used"] + fix["bearings_rejected"] == 60
    assert 8 <= fix["bearings_rejected"] <= 9


def test_bearings_with_and_without_elevation_mix():
    places_m = road(40, up_m=800)
    azimuths, elevations = angles_deg(places_m, (300, 2000, 120))
    elevations[::2] = np.nan
    fix = run(places_m, azimuths, elevations, sigma_deg=1, surface_up_m="unknown").last("robust")
    assert_allclose([*point_m(fix), fix["up_m"]], (300, 2000, 120), atol=0.01)


@pytest.mark.parametrize("gps_sigma_m", [0, 3])
def test_an_hour_parked_keeps_the_geometry(gps_sigma_m):
    places_m = np.vstack((road(100), np.tile(road(100)[-1], (3600, 1))))
    azimuths = angles_deg(places_m, sigma_deg=2)[0]
    azimuths[100:] += 1.0  # the offset of that place
    random = np.random.default_rng(2)
    azimuths += (random.random(3700) < 0.1) * random.uniform(-90, 90, 3700)
    places_m[:, :2] += random.normal(0, gps_sigma_m, (3700, 2))
    fixes = run(places_m, azimuths, sigma_deg=2).fixes("robust")
    arrived, last = fixes[fixes["time_s"] == 99][0], fixes[-1]
    assert last["time_s"] == 3699
    assert error_m(last, point_m(arrived)) < 0.5 * arrived["semi_major_m"]
    assert_allclose(last["semi_major_m"], arrived["semi_major_m"], rtol=0.2)


@pytest.mark.parametrize("sigma", [{}, {"sigma_deg": 1}])
@pytest.mark.parametrize("step_deg", [7, 120], ids=["moving", "parked"])
def test_a_moved_emitter_is_found_again(step_deg, sigma):
    places_m = orbit(1200, step_deg)
    azimuths = angles_deg(places_m, np.repeat([EMITTER_M, MOVED_M], [1000, 200], axis=0), sigma_deg=1)[0]
    sensors = np.arange(1200) % 3 if step_deg == 120 else 1
    fixes = run(places_m, azimuths, sensors=sensors, **sigma).fixes("robust")
    assert error_m(fixes[fixes["time_s"] == 999][0]) < 30
    late = fixes[fixes["time_s"] >= 1100]
    assert len(late) == 100
    assert error_m(late[-1], MOVED_M) < 30
    assert holds(late, MOVED_M).mean() > 0.9


def test_a_burst_of_multipath_is_not_a_move():
    places_m = orbit(400)
    azimuths = angles_deg(places_m, np.repeat([EMITTER_M, MOVED_M, EMITTER_M], [300, 30, 70], axis=0), 1)[0]
    result = run(places_m, azimuths, sigma_deg=1)
    assert result.counters["robust_restarts"] == 0
    assert error_m(result.fixes("robust")[-100:]).max() < 20


@pytest.mark.parametrize("stated", [{}, {"sigma_deg": 0.1}], ids=["not given", "far too small"])
@pytest.mark.parametrize("sigma_deg", [0.5, 8])
def test_sigma_is_estimated(sigma_deg, stated):
    places_m = orbit(300)
    azimuths = angles_deg(places_m, sigma_deg=sigma_deg)[0]
    azimuths[::10] += 70
    told, untold = (
        run(places_m, azimuths, **given).last("robust") for given in ({"sigma_deg": sigma_deg}, stated)
    )
    assert 0.75 < untold["semi_major_m"] / told["semi_major_m"] < 1.4
    assert error_m(untold, point_m(told)) < told["semi_major_m"]


@pytest.mark.parametrize(("count", "sigma_deg"), [(4, 3), (4, 15), (10, 3), (10, 15), (50, 15)])
def test_ellipses_hold_when_sigma_is_estimated_from_few_bearings(count, sigma_deg):
    places_m, emitters = np.tile(orbit(count, 240 / count), (200, 1)), np.repeat(np.arange(200), count)
    fixes = run(places_m, angles_deg(places_m, sigma_deg=sigma_deg)[0], emitters=emitters).fixes("robust")
    last = fixes[fixes["time_s"] % count == count - 1]
    assert len(last) >= 170
    assert holds(last).mean() >= 0.85
