"""Clusters by cutting the long edges of a minimum spanning tree (Park, Lee and Musaffar)."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array


def spanning_tree(points: Array) -> tuple[Array, Array, Array]:
    """The points in the order that they join the tree; and of each, its parent and the distance to it."""
    order, parents = np.arange(len(points)), np.zeros(len(points), np.int64)
    squared = np.full(len(points), math.inf)
    _grow(np.array(points.T, np.float64, order="C"), order, parents, squared)
    in_place = np.argsort(order)
    return order, parents[in_place], np.sqrt(squared[in_place])


def clusters(points: Array, longest_edge: float, sigmas: float = math.inf) -> Array:
    """Label points of three axes, each with the index of one point of its cluster.

    An edge is cut if it is longer than `longest_edge`, or than its tree's mean edge by `sigmas` standard
    deviations; and so again in each subtree, until nothing is cut.
    """
    order, parents, lengths = spanning_tree(points)
    roots, kept = np.arange(len(points)), np.isfinite(lengths)
    while True:
        _find_roots(order, parents, kept, roots)
        trees, edges = roots[kept], lengths[kept]
        counts = np.bincount(trees)[trees]
        excess = edges - np.bincount(trees, edges)[trees] / counts
        deviation = np.sqrt(np.bincount(trees, excess**2)[trees] / counts)
        cut = (edges > longest_edge) | (excess / sigmas > deviation + 1e-9)
        if not cut.any():
            return roots
        kept[np.flatnonzero(kept)[cut]] = False


@kernel
def _grow(axes: Array, order: Array, parents: Array, squared: Array) -> None:
    """Prim's algorithm. Points that have joined are swapped to the front, so the rest lie together."""
    for joined in range(len(order) - 1):
        x, y, z = axes[0, joined], axes[1, joined], axes[2, joined]
        nearest, least = joined + 1, math.inf
        for other in range(joined + 1, len(order)):
            distance2 = (axes[0, other] - x) ** 2 + (axes[1, other] - y) ** 2 + (axes[2, other] - z) ** 2
            if distance2 < squared[other]:
                squared[other], parents[other] = distance2, order[joined]
            if squared[other] < least:
                nearest, least = other, squared[other]
        for axis in range(3):
            _swap(axes[axis], joined + 1, nearest)
        _swap(squared, joined + 1, nearest)
        _swap(order, joined + 1, nearest)
        _swap(parents, joined + 1, nearest)


@kernel(inline=True)
def _swap(values: Array, first: int, second: int) -> None:
    values[first], values[second] = values[second], values[first]


@kernel
def _find_roots(order: Array, parents: Array, kept: Array, roots: Array) -> None:
    for point in order:
        roots[point] = roots[parents[point]] if kept[point] else point
