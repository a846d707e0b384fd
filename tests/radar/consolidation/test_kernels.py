import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree
from scipy.spatial import distance_matrix

from hil.core.config.radar import Radar
from hil.radar.consolidation.fit import Fit, fit_at
from hil.radar.consolidation.hits import HIT, borrow_heights
from hil.radar.consolidation.tree import clusters, spanning_tree


def blobs(seed, count):
    random = np.random.default_rng(seed)
    return random.uniform(0, 100, (8, 3))[random.integers(8, size=count)] + random.normal(0, 2, (count, 3))


@pytest.mark.parametrize("count", [2, 3, 50, 400])
def test_the_tree_is_that_of_scipy(count):
    points = blobs(count, count)
    _, parents, lengths = spanning_tree(points)
    theirs = minimum_spanning_tree(distance_matrix(points, points)).tocoo()
    edges = {frozenset((point, parents[point])): lengths[point] for point in range(1, count)}
    expected = dict(zip(map(frozenset, zip(theirs.row, theirs.col, strict=True)), theirs.data, strict=True))
    assert edges == pytest.approx(expected)


def clusters_as_published(points, members, longest):
    tree = minimum_spanning_tree(distance_matrix(points[members], points[members]))
    if tree.nnz:
        tree.data[tree.data > min(longest, tree.data.mean() + 3 * tree.data.std() + 1e-9)] = 0
        tree.eliminate_zeros()
    count, labels = connected_components(tree, directed=False)
    if count == 1:
        return {frozenset(members)}
    return set().union(*(clusters_as_published(points, members[labels == n], longest) for n in range(count)))


@pytest.mark.parametrize(("seed", "longest"), [(1, 5), (2, 20), (3, 1000)])
def test_clusters_are_those_of_the_recursion_on_scipys_trees(seed, longest):
    points = blobs(seed, 300)
    labels = clusters(points, longest, 3)
    ours = {frozenset(np.flatnonzero(labels == label)) for label in labels}
    assert ours == clusters_as_published(points, np.arange(300), longest)
    assert len(ours) >= 8


def test_a_single_point_and_points_that_coincide_are_one_cluster():
    assert clusters(np.zeros((1, 3)), 5, 3).tolist() == [0]
    assert clusters(np.ones((4, 3)), 5, 3).tolist() == [0] * 4


def test_the_fit_is_weighted_least_squares():
    random, hits = np.random.default_rng(1), np.zeros(20, HIT)
    hits["time_s"], hits["range_m"] = np.sort(random.uniform(-30, 30, 20)), random.uniform(1e4, 3e5, 20)
    beams = random.uniform(0, 2 * np.pi, 20)
    hits["ahead_east"], hits["ahead_north"] = np.sin(beams), np.cos(beams)
    hits["east_m"], hits["north_m"] = np.outer((200, -50), hits["time_s"]) + random.normal(1e5, 100, (2, 20))
    fit = Fit(Radar(sigma_range_m=50, sigma_azimuth_deg=0.1, max_speed_mps=350, manoeuvre_mps2=4))
    fit_at(fit, hits, 0.0)

    drift_m = 0.5 * (abs(hits["time_s"]) - abs(hits["time_s"]).min()) ** 2
    rows, values = [[0, 0, 2 / 350, 0], [0, 0, 0, 2 / 350]], [0, 0]
    for hit, beam, extra_m in zip(hits, beams, drift_m, strict=True):
        for angle, sigma_m in (beam, 50), (beam + np.pi / 2, hit["range_m"] * np.radians(0.1)):
            axis = np.array((np.sin(angle), np.cos(angle))) / np.hypot(sigma_m, extra_m)
            rows.append([*axis, *(axis * hit["time_s"])])
            values.append(axis @ (hit["east_m"], hit["north_m"]))
    expected = np.linalg.lstsq(rows, values)[0]
    assert [fit.east_m, fit.north_m, fit.v_east_mps, fit.v_north_mps] == pytest.approx(expected, abs=0.01)
    assert fit.cov_en_m2 == pytest.approx(np.linalg.inv(np.transpose(rows) @ rows)[0, 1], rel=1e-4)


def test_a_hit_without_height_borrows_that_of_its_own_group_and_moves_nearer():
    hits = np.zeros(6, HIT)
    hits["time_s"], hits["range_m"], hits["ahead_east"], hits["east_m"] = np.arange(6), 5000, 1, 5000
    hits["alt_m"] = hits["height_m"] = np.nan, 2000, np.nan, 4000, np.nan, np.nan
    borrow_heights(hits, np.array([0, 5, 6]))
    assert hits["height_m"] == pytest.approx([2000, 2000, 3000, 4000, 4000, np.nan], nan_ok=True)
    assert hits["east_m"][[2, 4, 5]] == pytest.approx([4000, 3000, 5000])
