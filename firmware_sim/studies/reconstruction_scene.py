"""What a flawed tracker behind a biased radar makes of some traffic, with each point's true object."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.signal import lfilter

from firmware_sim.studies.reconstruction_traffic import with_wingmen
from hil.analysis.scoring.cleaning import Truth, clean_truth
from hil.analysis.scoring.measures import is_airborne
from hil.analysis.scoring.paths import NO_OBJECT, Floats, Indices, length
from hil.analysis.scoring.plane import Plane
from hil.analysis.scoring.trial import common_plane
from hil.io.tables import PositionTable

LONGEST_UNSEEN_S = 60.0  # where the traffic goes unreported for longer, the radar sees nothing either
HEIGHT_SIGMA_M = 30.0
SWAP_MARGIN_POINTS = 5


@dataclass(frozen=True)
class Recipe:
    scan_s: float = 4.0
    sigma_m: float | None = None  # on each axis; by default 50 m for aircraft and 15 m for ships
    memory: float = 0.0  # the correlation of a track's error from one point to the next
    bias_m: float = 300.0
    bias: Literal["shift", "polar"] = "shift"  # polar: in range and azimuth, as the noise then is
    lag_s: float = 0.0
    wingmen: float = 0.4  # the share of moving objects that have one
    wingman_m: float = 400.0
    swaps: float = 0.5  # the share of wingmen whose track swaps with the leader's
    mean_points: float = 100.0  # of a track that is not short
    short: float = 0.3  # the share of tracks that have two to four points
    duals: float = 0.1  # for each track
    false: float = 0.1
    heights: bool = True


@dataclass(frozen=True)
class Scene:
    tracks: PositionTable
    truth: PositionTable
    object_of: Indices  # for each row of `tracks`, an index into the truth's labels, or `NO_OBJECT`
    swaps: int


class _Track(NamedTuple):
    time_s: Floats
    position_m: Floats  # (points, 3), before the radar's errors
    object_of: Indices

    def part(self, first: int, end: int | None) -> "_Track":
        return _Track(self.time_s[first:end], self.position_m[first:end], self.object_of[first:end])

    def then(self, other: "_Track") -> "_Track":
        return _Track(*(np.concatenate(columns) for columns in zip(self, other, strict=True)))


def make_scene(traffic: PositionTable, recipe: Recipe, random: np.random.Generator) -> Scene:
    plane = common_plane(traffic, traffic)
    paths = clean_truth(traffic, plane, []).paths
    moving = [i for i in paths.present if length(np.ptp(paths.position_m[paths.rows_of(i)], axis=0)) > 1000]
    leaders = random.permutation(np.array(moving, int))[: round(recipe.wingmen * len(moving))].tolist()
    table = with_wingmen(traffic, plane, {i: recipe.wingman_m * _direction(random) for i in leaders})
    truth = clean_truth(table, plane, [])

    phase_s = random.uniform(0, recipe.scan_s, len(table.labels))
    phase_s[len(traffic.labels) :] = phase_s[leaders]
    followed = {i: _follow(truth, i, phase_s[i], recipe.scan_s) for i in truth.paths.present}
    swaps = 0
    for wingman, leader in enumerate(leaders, len(traffic.labels)):
        one, other = followed[leader], followed[wingman]
        points = min(len(one.time_s), len(other.time_s))
        if random.random() < recipe.swaps and points > 2 * SWAP_MARGIN_POINTS:
            at = int(random.integers(SWAP_MARGIN_POINTS, points - SWAP_MARGIN_POINTS))
            followed[leader] = one.part(0, at).then(other.part(at, None))
            followed[wingman] = other.part(0, at).then(one.part(at, None))
            swaps += 1
    tracks = [piece for whole in followed.values() for piece in _pieces(whole, recipe, random)]
    speed_mps = float(np.quantile(length(truth.paths.chord_velocity_mps), 0.9))
    duals = [_dual(track, random) for track in tracks if random.random() < recipe.duals]
    false = [_false(t, speed_mps, recipe, random) for t in tracks if random.random() < recipe.false]
    tracks += duals + false
    sigma_m = recipe.sigma_m or (50.0 if is_airborne(truth.paths) else 15.0)
    return Scene(_as_seen(tracks, plane, sigma_m, recipe, random), table, _joined(tracks).object_of, swaps)


def _follow(truth: Truth, owner: int, phase_s: float, scan_s: float) -> _Track:
    """An object at each scan, on a curve through its sound reports: not the scorer's straight lines."""
    paths = truth.paths
    rows = np.arange(paths.bounds[owner], paths.bounds[owner + 1])
    rows = rows[~truth.frozen[rows]]
    report_s = paths.time_s[rows]
    time_s = np.arange(report_s[0] + phase_s, report_s[-1], scan_s)
    time_s = time_s[np.diff(report_s)[report_s.searchsorted(time_s, "right") - 1] <= LONGEST_UNSEEN_S]
    position_m = np.zeros((len(time_s), 3))
    if len(time_s):
        position_m[:, :2] = PchipInterpolator(report_s, paths.position_m[rows])(time_s)
        position_m[:, 2] = np.interp(time_s, report_s, paths.height_m[rows])
    return _Track(time_s, position_m, np.full(len(time_s), owner))


def _pieces(whole: _Track, recipe: Recipe, random: np.random.Generator) -> Iterator[_Track]:
    """The tracker loses the object now and then, and takes it up again under a new number."""
    first = 0
    for unseen in [*np.flatnonzero(np.diff(whole.time_s) > 1.5 * recipe.scan_s) + 1, len(whole.time_s)]:
        while unseen - first >= 2:
            short = random.random() < recipe.short
            points = random.integers(2, 5) if short else 5 + int(random.exponential(recipe.mean_points))
            yield whole.part(first, int(min(first + points, unseen)))
            first += int(points + random.integers(0, 4))
        first = unseen


def _dual(track: _Track, random: np.random.Generator) -> _Track:
    first = int(random.integers(0, len(track.time_s) - 1))
    return track.part(first, first + int(random.integers(2, 40)))


def _false(beside: _Track, speed_mps: float, recipe: Recipe, random: np.random.Generator) -> _Track:
    """A straight run that starts 1 to 10 km from a real track, at a likely speed."""
    elapsed_s = recipe.scan_s * np.arange(random.integers(2, 20))
    start_m = beside.position_m[0, :2] + random.uniform(1e3, 1e4) * _direction(random)
    position_m = start_m + np.outer(elapsed_s, random.uniform(0, speed_mps) * _direction(random))
    height_m = np.full(len(elapsed_s), beside.position_m[0, 2])
    nothing = np.full(len(elapsed_s), NO_OBJECT)
    return _Track(beside.time_s[0] + elapsed_s, np.column_stack([position_m, height_m]), nothing)


def _as_seen(
    tracks: list[_Track], plane: Plane, sigma_m: float, recipe: Recipe, random: np.random.Generator
) -> PositionTable:
    """The tracks with the radar's errors. East and north are worked as one complex number."""
    time_s, true_m, _ = _joined(tracks)
    position_m = true_m[:, :2] @ [1, 1j]
    white = random.normal(0, sigma_m, (len(time_s), 2)) @ [1, 1j]
    noise_m = lfilter([np.sqrt(1 - recipe.memory**2)], [1, -recipe.memory], white)
    bias_m = recipe.bias_m * (_direction(random) @ [1, 1j])
    if recipe.bias == "shift":
        position_m += bias_m + noise_m
    else:  # what is across the beam grows with range, and has its nominal size at the RMS range
        from_site_m = position_m - np.median(position_m.real) - 1j * np.median(position_m.imag) - 2e3
        range_m, error_m = np.abs(from_site_m), bias_m + noise_m
        across = range_m / np.sqrt(np.mean(range_m**2))
        position_m += from_site_m / range_m * (error_m.real + 1j * across * error_m.imag)
    height_m = true_m[:, 2] + random.normal(0, HEIGHT_SIGMA_M, len(time_s))
    seen = plane.unproject(np.column_stack([position_m.real, position_m.imag]))
    return PositionTable(
        source="scene",
        labels=(random.permutation(len(tracks)) + 1).tolist(),
        label_index=np.repeat(np.arange(len(tracks)), [len(track.time_s) for track in tracks]),
        position=np.column_stack([seen, np.where(recipe.heights, height_m, np.nan)]),
        geodetic=plane.centre_deg is not None,
        lines=np.arange(len(time_s)) + 2,
        time_s=time_s + recipe.lag_s,
        label_column="track",
    )


def _joined(tracks: list[_Track]) -> _Track:
    return _Track(*(np.concatenate(columns) for columns in zip(*tracks, strict=True)))


def _direction(random: np.random.Generator) -> Floats:
    angle = random.uniform(0, 2 * np.pi)
    return np.array([np.sin(angle), np.cos(angle)])
