"""The clutter map and the noise model against the numbers that a scene was drawn with."""

import numpy as np
import pytest

from hil.radar.tracker.clutter import _UNEVENNESS, density_at
from hil.radar.tracker.noise import configured_sigma_m, covariance_of
from tests.radar.scenes import SEA, run, scans, sea_clutter, straight, whole_frames

FLEET = [straight(2000 * np.sin(angle), 2000 * np.cos(angle), 3, 1) for angle in range(6)]


def learnt_density(result, place):
    tracker = result.engine.radar.state.tracker
    probe = tracker.clutter.probe
    probe["east_m"], probe["north_m"] = place.real, place.imag
    probe["plot_sigma_m"] = configured_sigma_m(tracker.noise, abs(place))
    return density_at(tracker.clutter, tracker.clutter.coverages[0], probe, abs(place))


def test_sea_clutter_is_learnt_at_every_range():
    result = run(whole_frames(scans([], 20, clutter=sea_clutter(300))), *SEA)
    for range_m in (600, 1200, 2400, 4000):
        learnt = np.median([learnt_density(result, range_m * np.exp(1j * angle)) for angle in range(20)])
        assert learnt == pytest.approx(300 / (4400 - 300) / (2 * np.pi * range_m), rel=0.3)


def test_a_squall_is_learnt_where_it_is():
    def clutter(random):
        return [*sea_clutter(50)(random), *(2000 + random.uniform(-400, 400, (60, 2)) @ [1, 1j])]

    result = run(whole_frames(scans([], 20, clutter=clutter)), *SEA)
    assert learnt_density(result, 2050 + 50j) == pytest.approx(_UNEVENNESS * 60 / 800**2, rel=0.3)
    assert learnt_density(result, -2000 + 0j) < 0.1 * 60 / 800**2


@pytest.mark.parametrize("sigmas", [(8, 0.3), (16, 0.2), (5, 0.6)])
def test_a_plots_covariance_is_that_of_the_true_polar_errors(sigmas):
    result = run(whole_frames(scans(FLEET, 120, sigmas=sigmas)), *SEA)
    plot = result.plots.copy()[-1]
    ee, en, nn = covariance_of(result.engine.radar.state.tracker.noise, plot)
    azimuth = np.radians(plot["azimuth_deg"])
    axes = np.array([[np.sin(azimuth), np.cos(azimuth)], [np.cos(azimuth), -np.sin(azimuth)]])
    polar_m2 = axes @ [[ee, en], [en, nn]] @ axes.T
    assert polar_m2[0, 1] == pytest.approx(0, abs=0.01)
    true_m = sigmas[0], plot["range_m"] * np.radians(sigmas[1])
    assert np.sqrt(np.diag(polar_m2)) == pytest.approx(true_m, rel=0.2)
