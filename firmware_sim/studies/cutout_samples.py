"""Single cut-outs of clutter, with or without trajectories, as the dissertation simulates them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hil.core.state import Array

RADIUS = 50.0  # the dissertation's unit of length; samples are divided by it
TIME_STEP, PLANE_STEP = 5.0, 4.95

_BATCH = 4096


@dataclass(frozen=True)
class Trajectory:
    offset: float = 0.0  # from the centre in y; such a trajectory runs along x, as in the dissertation
    turn_deg: float = 0.0  # of one through the centre, from the cut-out's own random course
    stride: float = 1.0  # 1 leaves about 14 points inside, and 1.8 about 8


@dataclass(frozen=True)
class Case:
    trajectories: tuple[Trajectory, ...] = (Trajectory(),)
    points: int = 50  # those of the trajectories among them
    noise_radius: float = 2.0


def batches(case: Case, trials: int, rng: np.random.Generator) -> Iterator[Array]:
    """Cut-outs of radius 1, by trial, axis (x, y, t) and point."""
    for first in range(0, trials, _BATCH):
        size = min(_BATCH, trials - first)
        points = _in_ball(size, case.points, rng)
        course = rng.uniform(0, math.tau, (size, 1))
        filled = np.zeros((size, 1), int)
        for trajectory in case.trajectories:
            line = _line(trajectory, course, rng)
            line += case.noise_radius / RADIUS * _in_ball(size, line.shape[2], rng)
            inside = (line**2).sum(axis=1) <= 1
            places = filled + inside.cumsum(axis=1) - 1
            trial, step = np.nonzero(inside)
            points[trial, :, places[trial, step]] = line[trial, :, step]
            filled = places[:, -1:] + 1
        yield points


def _in_ball(size: int, points: int, rng: np.random.Generator) -> Array:
    directions = rng.standard_normal((size, 3, points), np.float32)
    radii = np.cbrt(rng.random((size, 1, points), np.float32))
    return np.asarray(directions * (radii / np.linalg.norm(directions, axis=1, keepdims=True)))


def _line(trajectory: Trajectory, course: Array, rng: np.random.Generator) -> Array:
    reach = math.ceil(RADIUS / (TIME_STEP * trajectory.stride)) + 1
    steps = (np.arange(-reach, reach) + rng.random(course.shape)) * trajectory.stride
    if trajectory.offset:
        x, y = TIME_STEP * steps, np.full_like(steps, trajectory.offset)
    else:
        course = course + math.radians(trajectory.turn_deg)
        x, y = PLANE_STEP * steps * np.cos(course), PLANE_STEP * steps * np.sin(course)
    return np.stack([x, y, TIME_STEP * steps], axis=1) / RADIUS
