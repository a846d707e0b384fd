"""Fisher's regions, against shapely and NumPy."""

import functools

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from hil.geolocation.polygons import enclose, intersect
from tests.geolocation.rig import angles_deg, matrix, orbit, point_m, run


def random_outline(random, scale=3.0):
    root, centre_m, corners_m = random.normal(size=(2, 2)), random.normal(size=2), np.empty((4, 2))
    enclose(corners_m, *centre_m, tuple((root @ root.T)[[0, 0, 1], [0, 1, 1]]), scale)
    turns = np.linspace(0, 2 * np.pi, 2000)
    return corners_m, shapely.Polygon(centre_m + np.sqrt(scale) * (root @ [np.cos(turns), np.sin(turns)]).T)


def test_the_parallelogram_just_encloses_its_ellipse():
    random = np.random.default_rng(1)
    for _ in range(50):
        corners_m, ellipse = random_outline(random)
        parallelogram = shapely.Polygon(corners_m)
        assert parallelogram.exterior.is_ccw
        assert parallelogram.buffer(1e-9).contains(ellipse)
        assert parallelogram.area == pytest.approx(4 / np.pi * ellipse.area, rel=1e-4)


def test_intersections_equal_shapelys():
    random, empty = np.random.default_rng(2), 0
    for _ in range(200):
        first_m, *others_m = (random_outline(random)[0] for _ in range(random.integers(2, 6)))
        polygon_m, count, expected = np.resize(first_m, (32, 2)), 4, shapely.Polygon(first_m)
        for corners_m in others_m:
            count = intersect(polygon_m, count, corners_m, np.empty((32, 2)))
            expected &= shapely.Polygon(corners_m)
        assert (shapely.Polygon(polygon_m[:count]) ^ expected).area < 1e-9
        assert (count == 0) == expected.is_empty
        empty += count == 0
    assert 20 < empty < 180


def test_a_parallelogram_cut_by_itself_is_unchanged():
    corners_m = random_outline(np.random.default_rng(3))[0]
    polygon_m = np.resize(corners_m, (32, 2))
    count = intersect(polygon_m, 4, corners_m, np.empty((32, 2)))
    assert (shapely.Polygon(polygon_m[:count]) ^ shapely.Polygon(corners_m)).area < 1e-9


@pytest.mark.parametrize(
    ("method", "window", "scale"), [("cple", 20, 35), ("cple", "all", 200), ("kalman", 20, 6.5)]
)
def test_a_region_is_the_scatter_of_the_estimates(method, window, scale):
    places_m = orbit(100)
    result = run(places_m, angles_deg(places_m, sigma_deg=1)[0], sigma_deg=1, window=window, region_every=1)
    estimates_m, region = point_m(result.fixes(method)), result.regions(method)[-1]
    if (method, window) == ("cple", 20):
        estimates_m = estimates_m[-20:]
    assert region["scale"] == scale
    assert_allclose(point_m(region), estimates_m.mean(axis=0), atol=1e-3)
    assert_allclose(matrix(region, "scatter_m2"), np.cov(estimates_m.T), rtol=1e-3)


@pytest.mark.parametrize("method", ["cple", "kalman"])
def test_the_reported_polygon_is_the_intersection_over_receivers(method):
    places_m, sensors = orbit(150, 123), np.arange(150) % 3
    azimuths = angles_deg(places_m, sigma_deg=1)[0]
    regions = run(places_m, azimuths, sensors=sensors, sigma_deg=1, region_every=1, region_scale=50).regions(
        method
    )
    assert regions["sensor"][-3:].tolist() == [0, 1, 2]
    assert (regions[-1]["receivers"], regions[-1]["scale"]) == (3, 50)
    expected = functools.reduce(shapely.intersection, map(shapely.Polygon, regions["parallelogram_m"][-3:]))
    vertices_m = regions[-1]["intersection_m"]
    assert expected.area > 100
    assert (shapely.Polygon(vertices_m[~np.isnan(vertices_m[:, 0])]) ^ expected).area < 1e-6


def test_regions_can_be_turned_off():
    places_m = orbit(100)
    azimuths = angles_deg(places_m, sigma_deg=1)[0]
    assert [len(run(places_m, azimuths, region_every=every).all_regions) > 0 for every in (0, 32)] == [
        False,
        True,
    ]
