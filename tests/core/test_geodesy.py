import math

import numpy as np
import pyproj
import pytest

from hil.core import geodesy

ORIGINS = [(50.8, -1.1, 0.0), (-33.9, 151.2, 120.0), (78.2, 15.6, 10.0), (0.0, 179.9, 0.0)]


def frame_at(origin):
    frame = geodesy.LocalFrame()
    geodesy.anchor(frame, *origin)
    return frame


def topocentric(origin):
    lat, lon, alt = origin
    return pyproj.Transformer.from_pipeline(
        "+proj=pipeline +step +proj=cart +ellps=WGS84 "
        f"+step +proj=topocentric +ellps=WGS84 +lat_0={lat} +lon_0={lon} +h_0={alt}"
    )


@pytest.mark.parametrize("origin", ORIGINS)
def test_local_and_geodetic_agree_with_pyproj_to_a_millimetre(origin):
    frame, oracle = frame_at(origin), topocentric(origin)
    for east, north, up in np.random.default_rng(1).uniform(-1, 1, (200, 3)) * (5e5, 5e5, 1e4):
        lat, lon, alt = geodesy.to_geodetic(frame, east, north, up)
        assert oracle.transform(lon, lat, alt) == pytest.approx((east, north, up), abs=1e-3)
        assert geodesy.to_local(frame, lat, lon, alt) == pytest.approx((east, north, up), abs=1e-3)


@pytest.mark.parametrize("origin", ORIGINS)
def test_up_at_altitude_follows_the_curve_of_the_earth(origin):
    frame, oracle = frame_at(origin), topocentric(origin)
    for east, north, alt in np.random.default_rng(2).uniform((-4e5, -4e5, 0), (4e5, 4e5, 1.3e4), (100, 3)):
        up = geodesy.up_at_altitude(frame, east, north, alt)
        assert oracle.transform(east, north, up, direction="INVERSE")[2] == pytest.approx(alt, abs=0.01)


def test_a_direction_at_another_site_is_rotated():
    here, there = ORIGINS[0], (52.0, 3.0, 50.0)
    lon, lat, alt = topocentric(there).transform(30.0, 40.0, 5.0, direction="INVERSE")
    oracle = topocentric(here)
    expected = np.subtract(oracle.transform(lon, lat, alt), oracle.transform(there[1], there[0], there[2]))
    rotated = geodesy.rotate_between(frame_at(there), frame_at(here), 30.0, 40.0, 5.0)
    assert rotated == pytest.approx(expected, abs=1e-5)


def test_a_frame_without_an_origin_has_no_latitude():
    assert math.isnan(geodesy.to_geodetic(geodesy.LocalFrame(), 1.0, 2.0, 3.0)[0])
