"""The spatial index against SciPy's tree."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from hil.radar.tracker.grid import MOST_NEIGHBOURS, Grid, build, find_within


def grid_of(points_m, side_m):
    grid = Grid(len(points_m))
    grid.points["east_m"], grid.points["north_m"] = points_m.T
    build(grid, len(points_m), side_m)
    return grid


@pytest.mark.parametrize("side_m", [3.0, 100.0, 1e5])
@pytest.mark.parametrize("centre_m", [0.0, 5e6])
def test_a_disc_holds_what_the_tree_finds(side_m, centre_m):
    random = np.random.default_rng(1)
    points_m = centre_m + random.uniform(-1000, 1000, (500, 2))
    grid, tree = grid_of(points_m, side_m), KDTree(points_m)
    for place_m in centre_m + random.uniform(-1300, 1300, (200, 2)):
        radius_m = random.uniform(0, 300)
        found = grid.found[: find_within(grid, *place_m, radius_m)]
        assert sorted(found) == sorted(tree.query_ball_point(place_m, radius_m))


@pytest.mark.parametrize("side_m", [0.01, 100.0])
def test_the_search_of_a_crowd_is_capped(side_m):
    grid = grid_of(np.random.default_rng(1).normal(size=(1000, 2)), side_m)
    assert find_within(grid, 0.0, 0.0, 50.0) == len(set(grid.found)) == MOST_NEIGHBOURS
