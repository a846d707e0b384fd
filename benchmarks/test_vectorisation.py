"""The code that LLVM generates for the inner loops."""

import re

import numba
import pytest

from hil.geolocation import likelihood, rays
from hil.radar.cutouts import cone, fan, local_clutter, mappings
from hil.radar.cutouts.window import Window

SPHERE, CONE, WINDOW = mappings.Sphere(1), cone.Cone(), Window(1)
RAYS = rays.Workspace(64), rays.Rays(1, 64), 0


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
        (rays.measure, (*RAYS, (1.0, 2.0, 0.0))),
        (likelihood.assign_trust, (*RAYS, 1.0)),
        (likelihood.normal_equations, (*RAYS, (1.0, 2.0, 0.0))),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_inner_loops_vectorise(kernel, arguments):
    options = {name: kernel.targetoptions[name] for name in ("error_model", "fastmath")}
    fresh = numba.njit(kernel.py_func, **options)  # code from the cache cannot be inspected
    fresh.compile(tuple(map(numba.typeof, arguments)))
    blocks = fresh.inspect_llvm(fresh.signatures[0]).split("\n\n")
    loops = [block for block in blocks if block.startswith("vector.body")]  # LLVM's name for a vectorised one
    assert any(re.search(r"f(add|mul) [a-z ]*<(vscale x )?\d+ x (float|double)>", loop) for loop in loops)
    assert not any("llvm.masked.store" in loop for loop in loops)  # many times slower than a store, on AMD
