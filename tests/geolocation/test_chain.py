"""What holds for all three methods."""

from collections import OrderedDict

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import hil
from hil.geolocation.emitters import EmitterIndex, row_of
from hil.wire.bearing_reports import METHODS
from tests.geolocation.rig import (
    EMITTER_M,
    angles_deg,
    collect,
    config_of,
    error_m,
    frames_of,
    matrix,
    orbit,
    point_m,
    road,
    run,
)

NOISE_DEG = np.random.default_rng(1).normal(0, 1, 200)
PARKED_M = np.tile((5e5, 5e6, 0), (200, 1))
APPROACH_M = np.linspace((0, -3000, 0), (0, -1000, 0), 200)


@pytest.mark.parametrize("sigma", [{}, {"sigma_deg": 1}])
@pytest.mark.parametrize(
    ("places_m", "azimuths_deg", "reason"),
    [
        (road(200), np.full(200, 30.0), "parallel"),
        (APPROACH_M, np.zeros(200), "parallel"),
        (PARKED_M, 30 + NOISE_DEG, "parked"),
        (road(200), angles_deg(road(200))[0] + 180, "behind"),
    ],
)
def test_where_there_is_no_position_a_counter_says_why(places_m, azimuths_deg, reason, sigma):
    result = run(places_m, azimuths_deg, **sigma)
    assert len(result.all_fixes) == len(result.all_regions) == 0
    reasons = {name: count for name, count in result.counters.items() if name.startswith("no_fix_")}
    assert sum(reasons.values()) == 3 * 200
    assert max(reasons, key=reasons.get) == f"no_fix_{reason}"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("geometry", ["parked with a jittering GPS", "driving at the emitter"])
def test_noise_alone_gives_next_to_no_fixes(geometry, seed):
    random = np.random.default_rng(seed)
    places_m = APPROACH_M if geometry.startswith("driving") else random.normal(0, (3, 3, 0), (200, 3))
    assert len(run(places_m, random.normal(0, 2, 200), sigma_deg=2).all_fixes) <= 6


COORDINATE = st.sampled_from([0.0, 1.0, 1e-9, 1e6]) | st.floats(-1e4, 1e4)
ANGLE = st.sampled_from([0.0, 90.0, -90.0, 45.0]) | st.floats(-90, 90)
BEARING = st.tuples(COORDINATE, COORDINATE, COORDINATE, ANGLE, ANGLE | st.just(np.nan), st.integers(1, 3))


@settings(max_examples=150)
@given(
    st.lists(BEARING, min_size=2, max_size=12),
    st.sampled_from([1, 12]),
    st.fixed_dictionaries(
        {},
        optional={
            "sigma_deg": st.sampled_from([1e-6, 2, 180]),
            "surface_up_m": st.just("unknown"),
            "window": st.sampled_from([2, "all"]),
            "censoring": st.sampled_from(["none", "soft"]),
            "sensor_sigma_deg": st.just(1),
            "place_sigma_deg": st.sampled_from([0, 5]),
            "place_length_m": st.just(10),
        },
    ),
)
def test_no_bearings_give_a_nan_or_an_impossible_ellipse(bearings, repeats, options):
    rows = np.tile(bearings, (repeats, 1))
    result = run(rows[:, :3], 2 * rows[:, 3], rows[:, 4], sensors=rows[:, 5], **options)
    fixes, regions = result.all_fixes, result.all_regions
    assert np.isfinite(point_m(fixes)).all()
    assert np.isfinite(fixes["cov_m2"]).all()
    assert (fixes["semi_minor_m"] > 0).all()
    assert np.isfinite(regions["parallelogram_m"]).all()


def test_the_axes_of_the_ellipse_are_those_of_the_covariance():
    places_m = orbit(60)
    fixes = run(places_m, angles_deg(places_m, sigma_deg=1)[0], sigma_deg=1).all_fixes
    variances_m2, axes = np.linalg.eigh(matrix(fixes))
    assert_allclose(np.sqrt(5.991 * variances_m2.T), [fixes["semi_minor_m"], fixes["semi_major_m"]])
    assert_allclose(np.degrees(np.arctan2(axes[:, 0, 1], axes[:, 1, 1])) % 180, fixes["orientation_deg"])


@pytest.mark.parametrize("window", [20, "all"])
def test_utm_sized_coordinates_keep_their_precision(window):
    places_m, shift_m = orbit(100) / 1000, np.array([6e5, 9e6, 0])
    azimuths = angles_deg(places_m, EMITTER_M / 1000, sigma_deg=1)[0]
    near, far = (
        run(places_m + by_m, azimuths, sigma_deg=1, window=window).all_fixes for by_m in (0, shift_m)
    )
    assert_allclose(point_m(far) - shift_m[:2], point_m(near), atol=1e-6)


@pytest.mark.parametrize(("lat_deg", "lon_deg"), [(52, 0), (-17, 179.99), (80, 20)])
def test_geodetic_fixes_agree_with_pyproj(lat_deg, lon_deg):
    geod, count = pyproj.Geod(ellps="WGS84"), 60
    ones = np.ones(count)
    lons, lats, back_deg = geod.fwd(lon_deg * ones, lat_deg * ones, 4.0 * np.arange(count), 50e3 * ones)
    result = run(np.column_stack((lats, lons, 300 * ones)), back_deg, geodetic=True, sigma_deg=1)
    for fix in map(result.last, METHODS):
        assert geod.inv(lon_deg, lat_deg, fix["lon_deg"], fix["lat_deg"])[2] < 2  # at 50 km


def test_emitters_do_not_disturb_one_another():
    places_m = orbit(200)
    azimuths = angles_deg(places_m, np.tile([EMITTER_M, -EMITTER_M], (100, 1)), sigma_deg=1)[0]
    both, alone = run(places_m, azimuths, emitters=np.arange(200) % 2), run(places_m[::2], azimuths[::2])
    own = both.all_fixes[both.all_fixes["emitter"] == 0]
    assert_allclose(point_m(own), point_m(alone.all_fixes), atol=1e-9)


def test_an_emitter_inherits_nothing_from_the_one_that_made_room():
    places_m, emitters = np.tile(orbit(70), (65, 1)), np.repeat(np.arange(65), 70)
    azimuths = np.tile(angles_deg(orbit(70), sigma_deg=1)[0], 65)
    result = run(places_m, azimuths, emitters=emitters)
    first, last = (result.all_fixes[result.all_fixes["emitter"] == emitter] for emitter in (0, 64))
    assert result.counters["emitters_evicted"] == 1
    assert np.array_equal(first["cov_m2"], last["cov_m2"])


def test_the_index_of_emitters_equals_an_ordered_dict():
    index, rows = EmitterIndex(16), OrderedDict()
    for emitter in (np.random.default_rng(1).integers(-15, 15, 3000) << 40).tolist():
        row, fresh = row_of(index, emitter)
        assert fresh == (emitter not in rows)
        if fresh:
            rows[emitter] = rows.popitem(last=False)[1] if len(rows) == 16 else len(rows)
        rows.move_to_end(emitter)
        assert row == rows[emitter]


def test_more_receivers_than_slots_all_count_in_the_fix():
    places_m = orbit(300, 12)
    result = run(places_m, angles_deg(places_m, sigma_deg=1)[0], sensors=np.arange(300) % 30, sigma_deg=1)
    assert result.counters["receivers_evicted"] == 300 - 8
    assert result.last("robust")["bearings_used"] > 290
    assert error_m(result.last("robust")) < 15


@pytest.mark.parametrize("method", METHODS)
def test_a_method_alone_gives_what_it_gives_among_the_others(method):
    places_m = orbit(100)
    azimuths = angles_deg(places_m, sigma_deg=1)[0]
    alone, among = run(places_m, azimuths, methods=f'["{method}"]'), run(places_m, azimuths)
    assert np.array_equal(point_m(alone.all_fixes), point_m(among.fixes(method)))


@pytest.mark.parametrize("change", [{"window": "all"}, {"surface_up_m": "unknown"}, {"floor_m": 5}])
def test_settings_change_while_running(change):
    places_m = orbit(100, up_m=1000)
    engine, frames = hil.Engine(config_of(sigma_deg=1)), frames_of(places_m, *angles_deg(places_m))
    collect(engine, frames[:50])
    engine.retune(config_of(sigma_deg=1, **change))
    fixes = collect(engine, frames[50:]).all_fixes
    assert len(fixes) > 140
    assert error_m(fixes).max() < 0.01


def test_a_window_longer_than_its_table_is_refused():
    with pytest.raises(hil.InputError, match=r"bearings\.window exceeds limits\.bearings_per_emitter"):
        hil.Engine(config_of(window=65))
