"""Many targets at once: recorded trajectories, cleaned, or generated flights."""

import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from firmware_sim.scenario import Traffic
from firmware_sim.world import Ellipsoid, Plane
from hil.core.errors import InputError
from hil.core.state import Array
from hil.io.tables import read_table

MAX_SPEED_MPS, MAX_CLIMB_MPS = 400.0, 50.0  # a step beyond either is a fault in the recording
_POSITION_SLACK_M, _HEIGHT_SLACK_M = 100.0, 30.0
_GENERATED_STEP_S = 2.0
_LIGHT_AIRCRAFT_SHARE = 0.25


class Trajectories:
    """Rows of time, east, north and up. A target is absent where its rows are over `max_gap_s` apart."""

    def __init__(self, paths: Mapping[int, Array], max_gap_s: float) -> None:
        self.ids = np.array(list(paths), np.int64)
        rows = np.concatenate([*paths.values(), np.zeros((1, 4))])
        # All paths lie end to end on one axis of time, so that one search serves every target.
        self._span_s = rows[:, 0].min() - 1, rows[:, 0].max() + 1
        self._offsets_s = np.arange(len(paths)) * (self._span_s[1] - self._span_s[0] + max_gap_s)
        offsets_s = np.repeat(self._offsets_s, [len(path) for path in paths.values()])
        self._times_s = np.concatenate(([-1e18], rows[:-1, 0] + offsets_s, [1e18]))
        self._positions_m = np.concatenate((rows[-1:, 1:], rows[:, 1:]))
        self._max_gap_s = max_gap_s + 1e-6

    def at(self, times_s: Array) -> Array:
        times_s = np.clip(times_s, *self._span_s) + self._offsets_s
        after = np.searchsorted(self._times_s, times_s, "right")
        step_s = self._times_s[after] - self._times_s[after - 1]
        share = np.where(step_s <= self._max_gap_s, (times_s - self._times_s[after - 1]) / step_s, np.nan)
        before_m = self._positions_m[after - 1]
        positions_m: Array = before_m + share[:, np.newaxis] * (self._positions_m[after] - before_m)
        return positions_m


def recorded_paths(traffic: Traffic, world: Plane, dropped: Counter[str]) -> tuple[float, dict[int, Array]]:
    """The file's first time, and each object's path from then. Objects with names are numbered from 1."""
    table = read_table(Path(traffic.file or ""))
    if table.time_s is None or not len(table.time_s):
        raise InputError(f"{traffic.file}: trajectories need rows of time_s, object and a position")
    if table.geodetic and not isinstance(world, Ellipsoid):
        raise InputError(f"{traffic.file}: latitudes and longitudes need an `origin` in the scenario")
    airborne = bool(np.isfinite(table.position[:, 2]).any())
    positions = table.position if airborne else np.column_stack((table.position[:, :2], table.time_s * 0))
    positions_m = world.on_map(positions) if table.geodetic and isinstance(world, Ellipsoid) else positions
    start_s = float(table.time_s.min())
    rows = np.column_stack((table.time_s - start_s, positions_m))
    numbered = all(isinstance(label, int) and 0 <= label < 2**31 for label in table.labels)
    paths = {}
    for index, label in enumerate(table.labels):
        path = _cleaned(rows[table.label_index == index], airborne, traffic.max_gap_s, dropped)
        paths[int(label) if numbered else index + 1] = path
    return start_s, paths


def _cleaned(path: Array, airborne: bool, max_gap_s: float, dropped: Counter[str]) -> Array:
    def kept(rows: Array, keep: Array | np.bool_, cause: str) -> Array:
        dropped[cause] += int((~keep).sum())
        rest: Array = rows[keep]
        return rest

    path = kept(path, np.isfinite(path).all(axis=1), "rows_incomplete")
    path = path[np.argsort(path[:, 0], kind="stable")]
    path = kept(path, np.diff(path[:, 0], prepend=-math.inf) > 0, "rows_repeated")
    if airborne:  # a ship may well lie still
        path = kept(path, np.diff(path[:, 1:3], axis=0, prepend=math.inf).any(axis=1), "rows_frozen")
    while (run := _shortest_stray_run(path, max_gap_s)) is not None:
        path = kept(path, ~run, "rows_jumped")
    return path


def _shortest_stray_run(path: Array, max_gap_s: float) -> Array | None:
    """Of the runs of rows that begin or end with an impossible step, the shortest is the likeliest fault."""
    step_s, east_m, north_m, up_m = np.diff(path, axis=0).T
    is_gap = step_s > max_gap_s
    too_fast = np.hypot(east_m, north_m) > MAX_SPEED_MPS * step_s + _POSITION_SLACK_M
    impossible = ~is_gap & (too_fast | (abs(up_m) > MAX_CLIMB_MPS * step_s + _HEIGHT_SLACK_M))
    if not impossible.any():
        return None
    run_of_row = np.cumsum(np.concatenate(([False], is_gap | impossible)))
    suspects = np.union1d(run_of_row[:-1][impossible], run_of_row[1:][impossible])
    run: Array = run_of_row == suspects[np.argmin(np.bincount(run_of_row)[suspects])]
    return run


def generated_paths(traffic: Traffic, duration_s: float, random: np.random.Generator) -> dict[int, Array]:
    return {number: _flight(traffic, duration_s, random) for number in range(1, traffic.aircraft + 1)}


def _flight(traffic: Traffic, duration_s: float, random: np.random.Generator) -> Array:
    """Ten to thirty minutes of legs, turns and climbs, by an airliner or a light aircraft."""
    light = random.random() < _LIGHT_AIRCRAFT_SHARE
    speeds_mps, heights_m, climb_mps = ((35, 70), (200, 1500), 3) if light else ((120, 250), (1500, 12e3), 12)
    steps = int(random.uniform(600, 1800) / _GENERATED_STEP_S)
    turn_deg_per_s, climbs_mps = np.zeros((2, steps))
    step = 0
    while step < steps:
        leg, turn = (random.uniform((40, 10), (300, 50)) / _GENERATED_STEP_S).astype(int)
        climbs_mps[step : step + leg + turn] = random.choice((-1, 0, 0, 1)) * climb_mps * random.random()
        turn_deg_per_s[step + leg : step + leg + turn] = random.uniform(-3, 3)
        step += leg + turn
    courses = np.radians(random.uniform(0, 360) + np.cumsum(turn_deg_per_s) * _GENERATED_STEP_S)
    step_m = random.uniform(*speeds_mps) * _GENERATED_STEP_S
    ground_m = np.cumsum(step_m * np.column_stack((np.sin(courses), np.cos(courses))), axis=0)
    up_m = np.clip(random.uniform(*heights_m) + np.cumsum(climbs_mps) * _GENERATED_STEP_S, *heights_m)
    # The flight's middle is put anywhere in the disc, at any time in the scenario.
    distance_m, direction = traffic.radius_m * math.sqrt(random.random()), random.uniform(0, 2 * math.pi)
    ground_m += distance_m * np.array((math.sin(direction), math.cos(direction))) - ground_m[steps // 2]
    times_s = random.uniform(0, duration_s) + (np.arange(steps) - steps // 2) * _GENERATED_STEP_S
    return np.column_stack((times_s, ground_m, up_m))
