"""The optimal assignment of tracks to objects, at many times at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hil.analysis.scoring.paths import Floats, Indices, Mask, runs

_Pairs = NDArray[Any]  # records of an object's row "i", a track's row "j" and their distance "v"


def best_pairs(
    object_m: Floats, object_time: Indices, track_m: Floats, track_time: Indices, gate_m: float
) -> tuple[Indices, Indices]:
    """The pairs that make GOSPA least at each time, as rows of the objects, in order, and of the tracks."""
    pairs = space_time_tree(object_m, object_time, 2 * gate_m).sparse_distance_matrix(
        space_time_tree(track_m, track_time, 2 * gate_m), gate_m, output_type="ndarray"
    )
    least_m = np.full(len(object_m), np.inf)
    np.minimum.at(least_m, pairs["i"], pairs["v"])
    nearest = pairs["v"] == least_m[pairs["i"]]
    in_dispute = _in_dispute(pairs, nearest, len(object_m), len(track_m))
    disputed = pairs[in_dispute]
    disputed = disputed[np.argsort(object_time[disputed["i"]], kind="stable")]
    at_one_time = (disputed[first:end] for first, end in zip(*runs(object_time[disputed["i"]]), strict=True))

    track_of = np.full(len(object_m), -1)
    for chosen in pairs[nearest & ~in_dispute], *(_settle(group, gate_m) for group in at_one_time):
        track_of[chosen["i"]] = chosen["j"]
    held = np.flatnonzero(track_of >= 0)
    return held, track_of[held]


def _in_dispute(pairs: _Pairs, nearest: Mask, objects: int, tracks: int) -> Mask:
    """The pairs linked to a track that is the nearest of two objects. Elsewhere the nearest is the best."""
    links = np.ones(len(pairs)), (pairs["i"], objects + pairs["j"])
    cluster = connected_components(coo_array(links, shape=(objects + tracks,) * 2), directed=False)[1]
    wanted_twice = np.flatnonzero(np.bincount(pairs["j"][nearest]) > 1)
    return np.isin(cluster[pairs["i"]], cluster[objects + wanted_twice], kind="table")


def _settle(pairs: _Pairs, gate_m: float) -> _Pairs:
    row, column = (np.unique(pairs[side], return_inverse=True)[1] for side in "ij")
    cost_m = np.full((row.max() + 1, column.max() + 1), gate_m, float)
    pair = np.full(cost_m.shape, -1)
    cost_m[row, column], pair[row, column] = pairs["v"], np.arange(len(pairs))
    best = pair[linear_sum_assignment(cost_m)]
    chosen: _Pairs = pairs[best[best >= 0]]
    return chosen


def space_time_tree(position_m: Floats, time_index: Indices, apart_m: float) -> KDTree:
    """One tree for all times, each on a layer `apart_m` from the next."""
    points = np.column_stack([position_m, time_index * apart_m])
    return KDTree(points, leafsize=16, balanced_tree=False, compact_nodes=False)
