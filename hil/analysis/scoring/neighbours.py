"""The objects nearest to track points, found without comparing each point with every object."""

import numpy as np

from hil.analysis.scoring.cleaning import Truth
from hil.analysis.scoring.pairing import space_time_tree
from hil.analysis.scoring.paths import Floats, Indices, length

SLICE_S = 4.0  # objects are sorted by where they are at the middle of each such slice of time
NEIGHBOURS = 8
LAYERS_APART_M = 1e8


def neighbours(truth: Truth, time_s: Floats, position_m: Floats) -> tuple[Indices, Indices, Floats, Floats]:
    """Each point paired with its nearest few objects: the point, the object, their distance and its doubt."""
    slices, layer = np.unique(np.round(time_s / SLICE_S), return_inverse=True)
    paths, middle_s = truth.paths, slices * SLICE_S
    owner, object_layer = paths.alive_at(middle_s, truth.margin_s + SLICE_S / 2)
    object_m = paths.locate(owner, middle_s[object_layer]).position_m
    tree = space_time_tree(object_m, object_layer, LAYERS_APART_M)
    points = np.column_stack([position_m, layer * LAYERS_APART_M])
    found = tree.query(points, NEIGHBOURS, distance_upper_bound=LAYERS_APART_M / 2)[1]
    point, rank = np.nonzero(found < len(owner))
    objects = owner[found[point, rank]]
    at = paths.locate(objects, time_s[point])
    distance_m = length(at.position_m - position_m[point])
    distance_m[np.abs(at.beyond_s) > truth.margin_s[objects]] = np.inf
    return point, objects, distance_m, truth.doubt_m(at)
