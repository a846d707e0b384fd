"""The six mappings of a cut-out, beside NumPy."""

from functools import partial

import numpy as np

from benchmarks.peers import median_us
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
    turns_us = []  # in turns, so that both meet the same load on the host
    judge.time_each_us(
        lambda calls: turns_us.append([median_us(ours, calls), median_us(theirs, calls)]),
        [5] * judge.size(100),
    )
    ours_ns, theirs_ns = 1000 * np.median(turns_us, axis=0) / CUTOUTS
    judge.at_most(1 / 10, "six mappings of a cut-out", ours_ns, "vectorised NumPy", theirs_ns, "ns")
