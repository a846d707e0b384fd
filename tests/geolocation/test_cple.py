"""CPLE and its censoring, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.geolocation.rig import EMITTER_M, angles_deg, orbit, point_m, run

WINDOWS = pytest.mark.parametrize("window", [20, "all"])


def least_squares(places_m, azimuths_deg, elevations_deg=None):
    azimuths = np.radians(azimuths_deg)
    if elevations_deg is None:
        across = np.column_stack((np.cos(azimuths), -np.sin(azimuths)))
        return np.linalg.lstsq(across, (across * places_m[:, :2]).sum(axis=1), rcond=None)[0]
    along = directions(azimuths_deg, elevations_deg)
    projectors = np.eye(3) - along[:, :, None] * along[:, None, :]
    return np.linalg.solve(projectors.sum(axis=0), np.einsum("kij,kj->i", projectors, places_m))


def directions(azimuths_deg, elevations_deg):
    azimuths, elevations = np.radians(azimuths_deg), np.radians(elevations_deg)
    level = np.cos(elevations)
    return np.column_stack((level * np.sin(azimuths), level * np.cos(azimuths), np.sin(elevations)))


def hits_m(places_m, azimuths_deg, elevations_deg):
    along = directions(azimuths_deg, elevations_deg)
    return (places_m - along * (places_m[:, 2] / along[:, 2])[:, None])[:, :2]


@WINDOWS
@pytest.mark.parametrize(("emitter_m", "surface_up_m"), [((1, 1, 1), "unknown"), ((3, 5, 1), 1)])
@pytest.mark.parametrize("sigma", [{}, {"sigma_deg": 1}])
def test_the_noise_free_cases_are_exact_from_any_three_receivers(emitter_m, surface_up_m, window, sigma):
    for places_m in np.random.default_rng(1).uniform((-10, -10, 2), (10, 10, 10), (25, 3, 3)):
        angles = angles_deg(places_m, emitter_m)
        fix = run(places_m, *angles, sensors=[1, 2, 3], surface_up_m=surface_up_m, window=window, **sigma)
        last = fix.last("cple")
        assert last["time_s"] == 2
        assert_allclose(point_m(last), emitter_m[:2], atol=1e-9)
        assert_allclose(last["up_m"], 1 if surface_up_m == "unknown" else np.nan, atol=1e-9)


@WINDOWS
@pytest.mark.parametrize("form", ["2-D", "projection", "3-D"])
def test_every_estimate_equals_numpys(form, window):
    places_m = orbit(100, up_m=1500)
    azimuths, elevations = angles_deg(places_m, sigma_deg=1)
    fixes = run(
        *(places_m, azimuths, np.nan if form == "2-D" else elevations),
        surface_up_m="unknown" if form == "3-D" else 0,
        **{"window": window, "censoring": "none", "sigma_deg": 1},
    ).fixes("cple")
    assert len(fixes) >= 97
    for fix in fixes:
        end = int(fix["time_s"]) + 1
        own = slice(0 if window == "all" else max(end - window, 0), end)
        if form == "projection":
            expected_m = hits_m(places_m[own], azimuths[own], elevations[own]).mean(axis=0)
        else:
            expected_m = least_squares(
                places_m[own], azimuths[own], elevations[own] if form == "3-D" else None
            )
        assert_allclose([*point_m(fix), fix["up_m"]][: len(expected_m)], expected_m, atol=1e-6)


def projected_with_an_outlier(**settings):
    """Bearing 30 of 31 is wild. Gives the last fix, the counters, and where the rays meet the ground."""
    places_m = orbit(31, up_m=1500)
    azimuths, elevations = angles_deg(places_m, sigma_deg=1)
    azimuths[30] += 60
    result = run(places_m, azimuths, elevations, sigma_deg=1, **settings)
    return result.last("cple"), result.counters, hits_m(places_m, azimuths, elevations)


@pytest.mark.parametrize(
    ("censoring", "kept"),
    [("none", [*range(11, 31)]), ("mismatch", [*range(11, 30)]), ("soft", [*range(11, 30), 29])],
)
def test_a_window_is_censored_by_the_thesis_rules(censoring, kept):
    fix, counters, hits = projected_with_an_outlier(censoring=censoring)
    assert_allclose(point_m(fix), hits[kept].mean(axis=0), atol=1e-6)
    assert fix["newest_rejected"] == fix["bearings_rejected"] == (censoring != "none")
    assert (counters["cple_censored"] > 0) == (censoring != "none")


@pytest.mark.parametrize("censoring", ["soft", "mismatch"])
def test_running_sums_are_censored_by_the_thesis_rules(censoring):
    fix, counters, hits = projected_with_an_outlier(censoring=censoring, window="all")
    taken = hits.copy()
    for newest in range(4, len(hits)):
        buffer = hits[max(newest - 9, 0) : newest + 1]
        distances2 = ((buffer - buffer.mean(axis=0)) ** 2).sum(axis=1)
        if censoring == "mismatch" and distances2.argmax() == len(buffer) - 1:
            taken[newest] = buffer[:-1].mean(axis=0)
        if censoring == "soft" and distances2[-1] > 2.5**2 * distances2.mean():
            taken[newest] = buffer[-2]
    assert fix["newest_rejected"]
    assert_allclose(point_m(fix), taken.mean(axis=0), atol=1e-6)
    assert fix["bearings_rejected"] == counters["cple_censored"] == (taken != hits).any(axis=1).sum()


def test_without_elevation_the_largest_residual_is_left_out():
    places_m = orbit(31)
    azimuths = angles_deg(places_m, sigma_deg=1)[0]
    azimuths[25] += 60
    kept = [index for index in range(11, 31) if index != 25]
    fix = run(places_m, azimuths, sigma_deg=1).last("cple")
    assert_allclose(point_m(fix), least_squares(places_m[kept], azimuths[kept]), atol=1e-6)


def test_a_ray_into_the_sky_has_no_point_on_the_surface():
    places_m = orbit(4, up_m=1500)
    azimuths, elevations = angles_deg(places_m)
    elevations[3] = 10
    assert_allclose(point_m(run(places_m, azimuths, elevations, sigma_deg=1).last("cple")), EMITTER_M[:2])
