"""Where things are at a given time, as east, north and up on the scenario's map. NaN means not there."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Protocol

import numpy as np

from firmware_sim.path_file import read_paths
from firmware_sim.scenario import Mover
from hil.core.errors import InputError
from hil.core.state import Array


class Motion(Protocol):
    def at(self, times_s: Array) -> Array:
        """A row of east, north and up for each time."""


class Course:
    """Constant speed and rate of turn: a point, a line or a circle."""

    def __init__(self, mover: Mover) -> None:
        self._start_m = np.array((*(mover.position or ()), 0.0)[:3])
        self._mover = mover

    def at(self, times_s: Array) -> Array:
        # The chord of an arc lies along the mean course, and is shorter than the arc by a sinc.
        half_turn = math.radians(self._mover.turn_deg_per_s) * times_s / 2
        chord_m = self._mover.speed_mps * times_s * np.sinc(half_turn / np.pi)
        mean_course = math.radians(self._mover.course_deg) + half_turn
        moved_m = np.zeros((len(times_s), 3))
        moved_m[:, 0], moved_m[:, 1] = chord_m * np.sin(mean_course), chord_m * np.cos(mean_course)
        positions_m: Array = self._start_m + moved_m
        return positions_m


class Waypoints:
    """Straight legs between rows of time, east, north and up. Absent before the first and after the last."""

    def __init__(self, waypoints: Array) -> None:
        self._times_s, *self._axes_m = np.ascontiguousarray(waypoints.T)

    def at(self, times_s: Array) -> Array:
        return np.stack([np.interp(times_s, self._times_s, axis, np.nan, np.nan) for axis in self._axes_m], 1)


def motion_of(mover: Mover) -> Motion:
    if mover.path:
        return Waypoints(np.array([(*waypoint, 0.0)[:4] for waypoint in mover.path]))
    if mover.path_file is None:
        return Course(mover)
    paths = read_paths(Path(mover.path_file))
    if mover.path_number > len(paths):
        raise InputError(f"{mover.path_file}: no path {mover.path_number}; the file has {len(paths)}")
    return Waypoints(paths[mover.path_number - 1])


class Targets(Protocol):
    """What the radars look at."""

    ids: Array

    def at(self, times_s: Array) -> Array:
        """Each target's position at its own time."""


class ListedTargets:
    def __init__(self, movers: Mapping[int, Mover]) -> None:
        self.ids = np.array(list(movers), np.int64)
        self._motions = [motion_of(mover) for mover in movers.values()]

    def at(self, times_s: Array) -> Array:
        rows = [motion.at(times_s[index : index + 1]) for index, motion in enumerate(self._motions)]
        return np.reshape(rows, (-1, 3))
