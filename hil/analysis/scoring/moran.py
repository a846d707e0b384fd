"""Moran's I of two time-aligned series, with each sample's twin as its only neighbour (Doan, 2020)."""

import numpy as np

from hil.analysis.scoring.paths import Floats


def morans_i(a: Floats, b: Floats, axis: int | tuple[int, ...] = 0) -> Floats:
    """I = 2 Σ(a − m)(b − m) / (Σ(a − m)² + Σ(b − m)²), m the mean of both; NaN for constant series.

    Time runs along the first of `axis`. Naming the coordinate axis too pools the coordinates' sums,
    which gives a value that does not depend on how the axes are turned.
    """
    time_axis = axis if isinstance(axis, int) else axis[0]
    origin = a.take([0], axis=time_axis)  # so that rounding cannot make a constant series vary
    a, b = a - origin, b - origin
    mean = (a + b).mean(axis=time_axis, keepdims=True) / 2
    a, b = a - mean, b - mean
    spread = (a * a + b * b).sum(axis=axis)
    index: Floats = 2 * (a * b).sum(axis=axis) / np.where(spread > 0, spread, np.nan)
    return index
