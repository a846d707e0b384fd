"""The six mappings of a cut-out, beside NumPy."""

from functools import partial

import numpy as np

from firmware_sim.studies.cutout_samples import Case, batches
from hil.radar.cutouts import mappings
from tests.radar.cutouts.oracle import six_mappings

CUTOUTS = 256  # to a call, which spares NumPy its overhead for each, and still fits the cache


def test_six_mappings_beside_numpy(judge):
    points = next(batches(Case(), CUTOUTS, np.random.default_rng(1)))
    sphere, mapped = mappings.Sphere(points.shape[2]), np.empty((CUTOUTS, mappings.MAPPINGS))
    ours, theirs = partial(mappings.map_spheres, sphere, points, mapped), partial(six_mappings, points)
    ours()
    np.testing.assert_allclose(mapped, theirs(), rtol=1e-3, atol=1e-6)
    ours_ns, theirs_ns = 1000 * judge.time_in_turns_us((ours, theirs), judge.size(100), calls=5) / CUTOUTS
    judge.at_most(1 / 10, "six mappings of a cut-out", ours_ns, "vectorised NumPy", theirs_ns, "ns")
