"""The dissertation's cut-outs: spheres on a lattice over the flattened window, each as tall as the window."""

import math

import numpy as np

from hil.core.config.cutouts import MOST_PLOTS_PER_SPHERE
from hil.core.jit import kernel
from hil.core.state import Array, State, table
from hil.radar.cutouts.flatten import Profiles
from hil.radar.cutouts.mappings import MAPPINGS, Sphere, map_sphere
from hil.radar.cutouts.window import Window, find_runs

SPHERE_SHARE = 2 * math.pi / 3  # of the unit square's plots, in a sphere whose radii multiply to 1

_WIDEST_RADIUS = 0.5  # a wider sphere would meet itself round the back
_MOST_SHRINKS = 8
_COLLAR_RADII = 1.25
_MOST_CHI_SQUARE = 16.0  # even clutter exceeds this in one collar of 40


class Lattice(State):
    profiles: Profiles
    sphere: Sphere
    numbers: Array  # of the sphere's plots in the history; -1 for one from the other edge of range
    weights: Array
    thresholds: Array  # by the number of plots
    wanted_plots: int
    overlap: float
    needs_even_collar: bool
    octants: Array  # scratch
    radius_x: float  # this and the next three: for the pass in hand
    radius_y: float
    columns: int
    rows: int
    x: float  # this and the rest: the sphere in hand
    y: float
    shrink: float

    def __init__(self) -> None:
        super().__init__(
            profiles=Profiles(),
            sphere=Sphere(MOST_PLOTS_PER_SPHERE),
            numbers=table(MOST_PLOTS_PER_SPHERE + 1, np.int64),
            weights=table(MAPPINGS, np.float64),
            thresholds=table(MOST_PLOTS_PER_SPHERE + 1, np.float64),
            octants=table(8, np.int64),
        )


@kernel
def lay_lattice(lattice: Lattice, window: Window) -> int:
    """Size the spheres to hold the wanted number of plots, and give the number of spheres."""
    product = min(lattice.wanted_plots / (SPHERE_SHARE * window.count), _WIDEST_RADIUS**2)
    round_radius = math.sqrt(product * lattice.profiles.aspect)  # for a sphere that is round on the ground
    lattice.radius_y = min(max(round_radius, product / _WIDEST_RADIUS), _WIDEST_RADIUS)
    lattice.radius_x = product / lattice.radius_y
    lattice.columns = math.ceil(1 / (2 * lattice.radius_x * (1 - lattice.overlap)))
    lattice.rows = math.ceil(1 / (2 * lattice.radius_y * (1 - lattice.overlap)))
    return lattice.columns * lattice.rows


@kernel
def fill_sphere(lattice: Lattice, window: Window, cutout: int) -> bool:
    """Load a sphere, shrunk if it lies in a dense patch. False if that leaves it too full to judge."""
    row, column = divmod(cutout, lattice.columns)
    lattice.x, lattice.y, lattice.shrink = (column + 0.5) / lattice.columns, (row + 0.5) / lattice.rows, 1.0
    for _ in range(_MOST_SHRINKS):
        if _gather(lattice, window):
            return True
        lattice.shrink *= 0.7
    return False


@kernel
def is_flagged(lattice: Lattice, window: Window) -> bool:
    map_sphere(lattice.sphere)
    total = 0.0
    for mapping in range(MAPPINGS):
        total += lattice.weights[mapping] * lattice.sphere.mappings[mapping]
    if total >= lattice.thresholds[lattice.sphere.count]:
        return False
    return not lattice.needs_even_collar or has_even_collar(lattice, window)


@kernel(reorder=True)
def has_even_collar(lattice: Lattice, window: Window) -> bool:
    """Whether the plots just outside the sphere are even, and as dense as its own less a target's.

    Flattening leaves patches of clutter, and a sphere at the edge of one would pass for a trajectory.
    """
    radius_x, radius_y = lattice.shrink * lattice.radius_x, lattice.shrink * lattice.radius_y
    half_x = min(_COLLAR_RADII * radius_x, _WIDEST_RADIUS)
    half_y = min(_COLLAR_RADII * radius_y, _WIDEST_RADIUS)
    octants = lattice.octants
    for octant in range(len(octants)):
        octants[octant] = 0
    find_runs(window, lattice.x, lattice.y, half_x, half_y)
    for run in range(window.run_count):
        for entry in range(window.runs[run, 0], window.runs[run, 1]):
            x, y = _wrapped(window.x[entry] - lattice.x), _wrapped(window.y[entry] - lattice.y)
            outside = (x / radius_x) ** 2 + (y / radius_y) ** 2 + window.t[entry] ** 2 > 1
            if outside and abs(x) <= half_x and abs(y) <= half_y:
                octants[4 * (x > 0) + 2 * (y > 0) + (abs(x) / half_x > abs(y) / half_y)] += 1
    total = squares = 0.0
    for plots in octants:
        total, squares = total + plots, squares + plots * plots
    collar_per_sphere = 4 * half_x * half_y / (SPHERE_SHARE * radius_x * radius_y) - 1
    expected = collar_per_sphere * max(lattice.sphere.count - window.scans, 0)
    dense_enough = total >= expected - 2 * math.sqrt(expected * (1 + collar_per_sphere))
    return dense_enough and len(octants) * squares - total * total <= _MOST_CHI_SQUARE * total


@kernel(inline=True)
def _wrapped(difference: float) -> float:
    return float(difference - np.rint(difference))


@kernel(reorder=True)
def _gather(lattice: Lattice, window: Window) -> bool:
    """Take the plots that are in the sphere, unless more than twice the wanted number are."""
    radius_x, radius_y = lattice.shrink * lattice.radius_x, lattice.shrink * lattice.radius_y
    points, count = lattice.sphere.points, 0
    find_runs(window, lattice.x, lattice.y, radius_x, radius_y)
    for run in range(window.run_count):
        for entry in range(window.runs[run, 0], window.runs[run, 1]):
            across, along, t = window.x[entry] - lattice.x, window.y[entry] - lattice.y, window.t[entry]
            x, y = _wrapped(across) / radius_x, _wrapped(along) / radius_y
            points[0, count], points[1, count], points[2, count] = x, y, t
            lattice.numbers[count] = window.number[entry] if abs(along) <= _WIDEST_RADIUS else -1
            count += x * x + y * y + t * t <= 1
            if count > 2 * lattice.wanted_plots:
                return False
    lattice.sphere.count = count
    return True
