"""The prefilter's inner loops."""

import re
from functools import partial

import numba
import numpy as np
import pytest

from benchmarks.peers import median_us
from firmware_sim.studies.cutout_samples import Case, batches
from hil.radar.cutouts import cone, fan, local_clutter, mappings
from hil.radar.cutouts.window import Window
from tests.radar.cutouts.oracle import six_mappings

CUTOUTS = 256  # to a call, which spares NumPy its overhead for each, and still fits the cache
SPHERE, CONE, WINDOW = mappings.Sphere(1), cone.Cone(), Window(1)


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


@pytest.mark.parametrize(
    ("kernel", "arguments"),
    [
        (mappings.map_moments, (SPHERE, 1)),
        (mappings.find_cosines, (SPHERE, 1)),
        (mappings.distance_from_uniform, (SPHERE, 1, 1)),
        (mappings.cosine_variance, (SPHERE, 1)),
        (fan.weigh_lines, (CONE.fan,)),
        (cone.find_entries, (CONE, WINDOW)),
        (local_clutter.count_sleeve, (CONE, WINDOW, 1.0)),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_inner_loops_vectorise(kernel, arguments):
    options = {name: kernel.targetoptions[name] for name in ("error_model", "fastmath")}
    fresh = numba.njit(kernel.py_func, **options)  # code from the cache cannot be inspected
    fresh.compile(tuple(map(numba.typeof, arguments)))
    blocks = fresh.inspect_llvm(fresh.signatures[0]).split("\n\n")
    loops = [block for block in blocks if block.startswith("vector.body")]  # LLVM's name for a vectorised one
    assert any(re.search(r"f(add|mul) [a-z ]*<(vscale x )?\d+ x float>", loop) for loop in loops)
