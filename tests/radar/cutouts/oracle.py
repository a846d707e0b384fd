"""The mappings in plain vectorised NumPy: the kernels' oracle, and their peer in the benchmarks."""

import numpy as np

EDGES = np.linspace(-1, 1, 9)[1:-1]


def six_mappings(points):
    """`points` has the axes x, y, t in its last dimension but one; the mappings come in the last."""
    count = points.shape[-1]
    eigenvalues = np.linalg.eigvalsh(points @ points.swapaxes(-1, -2) / count)
    centred = points - points.mean(axis=-1, keepdims=True)
    plane, t = centred[..., :2, :], centred[..., 2:, :]
    slopes = (plane * t).sum(axis=-1, keepdims=True) / (t * t).sum(axis=-1, keepdims=True)
    regression = ((plane - slopes * t) ** 2).sum(axis=(-1, -2)) / count
    cosines = points / np.linalg.norm(points, axis=-2, keepdims=True)
    shares = (cosines[..., None, :] <= EDGES[:, None]).mean(axis=-1)
    distances = np.abs(shares - (EDGES + 1) / 2).max(axis=-1).prod(axis=-1)
    others = np.stack([regression, distances, cosines[..., 2, :].var(axis=-1)], axis=-1)
    return np.concatenate([eigenvalues, others], axis=-1)


def line_supports(x, y, age, scan):
    """For the line from the origin through each plot, the sum over scans of the best weight in each."""
    misses = (x - np.outer(x / age, age)) ** 2 + (y - np.outer(y / age, age)) ** 2
    weights = np.maximum(1 - misses, 0)
    return sum(weights[:, scan == each].max(axis=1) for each in np.unique(scan))
