"""The two ways to divide a window's hits into pieces, each of one target.

Each gives a piece number for every hit, and says which hits are sure to be of a real target.
"""

from collections.abc import Callable

import numpy as np

from hil.core.state import Array
from hil.radar.consolidation.hits import by_group
from hil.radar.consolidation.tree import clusters
from hil.wire.layout import ABSENT

SEPARATION_M = 5 * 1852.0
HEIGHT_SCALE = SEPARATION_M / (1000 * 0.3048)  # 1,000 ft counts as 5 NM
_SIGMAS = 3.0
_LEAST_CLUSTER_HITS = 3
_CODES = 1 << 12


def by_spanning_tree(hits: Array) -> tuple[Array, Array]:
    """Coded hits group by code, and the rest by the tree.

    A code's hits are split where they are over 5 NM apart, since many aircraft may share it. Hits without
    height have trees of their own, lest they bridge aircraft at different levels; linking joins them later.
    """
    codes = np.where(hits["airframe"] != ABSENT, _CODES + hits["airframe"], hits["code"])
    heightless = np.isnan(hits["alt_m"])
    points = np.column_stack((hits["east_m"], hits["north_m"], HEIGHT_SCALE * np.nan_to_num(hits["alt_m"])))
    order, starts = by_group(_numbered(2 * codes + heightless))
    roots = np.empty(len(hits), np.int64)
    for members in np.split(order, starts[1:-1]):
        sigmas = _SIGMAS if codes[members[0]] == ABSENT else np.inf
        roots[members] = members[clusters(points[members], SEPARATION_M, sigmas)]
    pieces = _numbered(roots)
    return pieces, np.bincount(pieces)[pieces] >= _LEAST_CLUSTER_HITS


def by_track(hits: Array) -> tuple[Array, Array]:
    """A track's hits are a piece, those before it was confirmed too. A hit that no track took is alone.

    A track is cut where its address changes: the tracker allows for a garbled one, and may have moved on.
    """
    order = np.argsort(hits["serial"], kind="stable")
    serials, airframes = hits["serial"][order], hits["airframe"][order]
    cuts = (np.diff(serials, prepend=0) != 0) | (serials == 0)
    known = np.flatnonzero(airframes != ABSENT)
    cuts[known[1:]] |= (np.diff(airframes[known]) != 0) & (np.diff(serials[known]) == 0)
    return np.cumsum(cuts)[np.argsort(order)] - 1, hits["track"] > 0


def _numbered(keys: Array) -> Array:
    return np.unique(keys, return_inverse=True)[1]


METHODS: dict[str, Callable[[Array], tuple[Array, Array]]] = {"mst": by_spanning_tree, "tracker": by_track}
