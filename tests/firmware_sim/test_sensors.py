"""The sensor models, against geometry and statistics worked out apart from them."""

import math

import numpy as np
import pytest
from pyproj import Geod, Transformer
from scipy import stats

from firmware_sim.rotating_radar import CLUTTER
from firmware_sim.truth import emitter_truth, object_truth
from hil.wire.layout import END_OF_SCAN, Kind
from tests.firmware_sim.scenarios import all_records, simulation_of

FINDER = {"duration_s": 4000, "emitters": {"1": {"position": [300, 400, 500]}}}
TRUE_AZIMUTH_DEG = math.degrees(math.atan2(3, 4))


def bearings(**errors):
    finders = {"1": {"position": [0, 0], "elevation": True}}
    return all_records(simulation_of(**FINDER, finders=finders, bearing_errors=errors))


def test_angle_noise_is_normal_about_the_true_direction():
    records = bearings(sigma_deg=2)
    assert stats.kstest(records["azimuth_deg"], "norm", (TRUE_AZIMUTH_DEG, 2)).pvalue > 0.01
    assert stats.kstest(records["elevation_deg"], "norm", (45, 2)).pvalue > 0.01


def test_cartesian_noise_grows_with_the_square_of_each_component():
    scale = 1e-5
    across_m = math.hypot(0.8 * scale * 300**2, 0.6 * scale * 400**2)
    azimuths_deg = bearings(model="cartesian", cartesian_scale=scale)["azimuth_deg"]
    assert azimuths_deg.std() == pytest.approx(math.degrees(across_m / 500), rel=0.05)


def test_outliers_come_at_their_rate():
    errors_deg = bearings(sigma_deg=0, outlier_rate=0.3)["azimuth_deg"] - TRUE_AZIMUTH_DEG
    assert np.mean(abs(errors_deg) > 1e-9) == pytest.approx(0.3, abs=0.025)


def test_a_finder_follows_its_waypoints_and_is_silent_beyond_them():
    finders = {"1": {"path": [[2, 0, 0], [4, 20, 0], [6, 20, 40]]}}
    frames = simulation_of(**FINDER | {"duration_s": 10}, finders=finders).frames()
    assert [(frame.time_s, *frame.lead["position"][:2]) for frame in frames] == [
        *((2, 0, 0), (3, 10, 0), (4, 20, 0), (5, 20, 20), (6, 20, 40))
    ]


def test_a_geodetic_bearing_is_the_geodesic_azimuth():
    simulation = simulation_of(
        duration_s=1,
        origin={"lat_deg": 60, "lon_deg": 10},
        bearing_errors={"sigma_deg": 0},
        emitters={"1": {"position": [60e3, 30e3]}},
        finders={"1": {"position": [50e3, 0]}},
    )
    frame, emitter = next(simulation.frames()), emitter_truth(simulation)[1]
    expected_deg = Geod(ellps="WGS84").inv(*frame.lead["position"][1::-1], *emitter[1::-1])[0]
    assert frame.records["azimuth_deg"][0] == pytest.approx(expected_deg, abs=1e-5)


def test_a_radar_sends_every_sector_and_meets_a_target_as_the_beam_passes():
    radar = {"position": [0, 0], "period_s": 4, "sectors": 8, "pd": 0.8}
    simulation = simulation_of(duration_s=4000, radars={"1": radar}, targets={"1": {"position": [1000, 0]}})
    frames = list(simulation.frames())
    assert [frame.lead["sector_flags"] == END_OF_SCAN for frame in frames] == ([False] * 7 + [True]) * 1000
    plots = np.concatenate([frame.records for frame in frames])
    assert len(plots) == pytest.approx(800, abs=40)
    assert plots["time_s"] % 4 == pytest.approx(1)
    assert stats.kstest(plots["range_m"], "norm", (1000, 8)).pvalue > 0.01
    assert stats.kstest(plots["azimuth_deg"], "norm", (90, 0.3)).pvalue > 0.01


@pytest.mark.parametrize(("falloff", "median_m"), [(0, math.sqrt(8.005e6)), (1, 2050), (2, math.sqrt(4e5))])
def test_clutter_thins_with_range(falloff, median_m):
    radar = {"position": [0, 0], "clutter_per_scan": 2000, "clutter_falloff": falloff}
    simulation = simulation_of(duration_s=30, radars={"1": radar})
    plots = all_records(simulation)
    assert len(plots) == pytest.approx(20_000, rel=0.03)
    assert np.median(plots["range_m"]) == pytest.approx(median_m, rel=0.04)
    assert (simulation.radars[1].origins == CLUTTER).all()


def test_a_secondary_radar_measures_slant_range_and_sees_nothing_under_its_horizon():
    radar = {"position": [-200e3, 0, 100], "max_range_m": 500e3, "pd": 1, "sigma_range_m": 0}
    simulation = simulation_of(
        duration_s=3,
        origin={"lat_deg": 52, "lon_deg": 0},
        radars={"1": radar | {"replies": "mode_s", "min_elevation_deg": 0}},
        targets={"1": {"position": [100e3, 50e3, 10668]}, "2": {"position": [100e3, 0, 3000]}},
    )
    (frame,) = (frame for frame in simulation.frames() if frame.count)
    (plot,), (_, target, position) = frame.records, next(object_truth(simulation))
    to_ecef = Transformer.from_crs("EPSG:4979", "EPSG:4978").transform
    assert target == 1
    assert plot["range_m"] == pytest.approx(math.dist(to_ecef(*position), to_ecef(*frame.lead["position"])))
    assert (plot["plot_alt_m"], plot["squawk"]) == (10668, simulation.replies.squawks[0])
    assert plot["address"] == simulation.replies.addresses[0]


def test_a_seed_fixes_the_run_and_another_sensor_changes_nothing():
    def first_finder(seed, sensors):
        finders = {sensor: {"position": [0, 0]} for sensor in sensors}
        frames = simulation_of(**FINDER | {"duration_s": 20}, finders=finders, seed=seed).frames()
        return [frame.data for frame in frames if frame.sensor == 1 and frame.kind == Kind.BEARINGS]

    assert first_finder(1, "1") == first_finder(1, "12") != first_finder(2, "1")
