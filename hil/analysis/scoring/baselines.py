"""The two reconstructions that the default is compared with: nearest neighbour, and Doan's."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from hil.analysis.scoring.moran import morans_i
from hil.analysis.scoring.neighbours import neighbours
from hil.analysis.scoring.paths import NO_OBJECT, Floats, Indices, Paths, runs
from hil.analysis.scoring.plane import Plane
from hil.analysis.scoring.reconstruction import Reconstruction
from hil.analysis.scoring.trial import Trial

NEAREST_GATE_M = 1000.0
GRID_S = 1.0
MOST_GRID_POINTS = 100_000  # an overlap of more than a day gets a coarser grid
PROBE_POINTS = 32
WEIGHTS_FILE = Path(__file__).with_name("doan_weights.json")


def nearest_neighbour(trial: Trial) -> Reconstruction:
    """Each point goes to the object that is nearest at its time."""
    tracks = trial.tracks
    point, objects, distance_m, _ = neighbours(trial.truth, tracks.time_s, tracks.position_m)
    nearest = np.lexsort((distance_m, point))[runs(point)[0]]
    nearest = nearest[distance_m[nearest] <= NEAREST_GATE_M]
    object_of = np.full(len(tracks), NO_OBJECT)
    object_of[point[nearest]] = objects[nearest]
    return Reconstruction(object_of)


class Classifier(msgspec.Struct):
    """Logistic regression on Moran's I of x, y, z, vx and vy. `hil calibrate doan` fits it."""

    weights: list[float]
    intercept: float

    @classmethod
    def shipped(cls) -> "Classifier":
        return msgspec.json.decode(WEIGHTS_FILE.read_bytes(), type=cls)

    @staticmethod
    def features(moran: Floats) -> Floats:
        """Fisher's transform spreads the values that crowd near 1; an undefined I counts as 0."""
        return np.arctanh(0.999999 * np.nan_to_num(moran))

    def log_odds(self, moran: Floats) -> Floats:
        log_odds: Floats = self.features(moran) @ np.array(self.weights) + self.intercept
        return log_odds


class Comparison(NamedTuple):
    track: int
    objects: Indices
    moran: Floats  # (objects, 5)


def doan(trial: Trial) -> Reconstruction:
    """Each whole track goes to the object that the classifier is surest of, if it accepts any."""
    classifier = Classifier.shipped()
    object_of = np.full(len(trial.tracks), NO_OBJECT)
    for track, objects, moran in comparisons(trial):
        log_odds = classifier.log_odds(moran)
        if log_odds.max() > 0:
            object_of[trial.tracks.rows_of(track)] = objects[np.argmax(log_odds)]
    return Reconstruction(object_of)


def comparisons(trial: Trial) -> Iterator[Comparison]:
    """Moran's I of each track against each object that is at some time among its nearest."""
    tracks, objects = trial.tracks, trial.truth.paths
    with_height = bool(np.isfinite(tracks.height_m).any() and np.isfinite(objects.height_m).any())
    track_states, object_states = (_states(paths, trial.plane, with_height) for paths in (tracks, objects))
    probes = np.flatnonzero((np.arange(len(tracks)) - tracks.bounds[tracks.owner]) % PROBE_POINTS == 0)
    probe, near = neighbours(trial.truth, tracks.time_s[probes], tracks.position_m[probes])[:2]
    for first, end in zip(*runs(tracks.owner[probes[probe]]), strict=True):
        track, candidates = int(tracks.owner[probes[probe[first]]]), np.unique(near[first:end])
        own = tracks.rows_of(track)
        moran = [
            _aligned_moran(tracks.time_s[own], track_states[own], objects.time_s[rows], object_states[rows])
            for rows in map(objects.rows_of, candidates)
        ]
        yield Comparison(track, candidates, np.array(moran))


def _states(paths: Paths, plane: Plane, with_height: bool) -> Floats:
    """ECEF x, y, z, vx and vy of each row."""
    height_m = np.zeros(len(paths))
    if with_height:
        known = np.flatnonzero(np.isfinite(paths.height_m))
        height_m = np.interp(np.arange(len(paths)), known, paths.height_m[known])
    position_m = plane.cartesian(paths.position_m, height_m)
    a_second_on_m = plane.cartesian(paths.position_m + paths.best_velocity_mps, height_m)
    return np.column_stack([position_m, (a_second_on_m - position_m)[:, :2]])


def _aligned_moran(a_time_s: Floats, a: Floats, b_time_s: Floats, b: Floats) -> Floats:
    start_s, end_s = max(a_time_s[0], b_time_s[0]), min(a_time_s[-1], b_time_s[-1])
    if end_s < start_s:
        return np.full(a.shape[1], np.nan)
    grid_s = np.arange(start_s, end_s + 1e-3, max(GRID_S, (end_s - start_s) / MOST_GRID_POINTS))
    a_grid = np.array([np.interp(grid_s, a_time_s, column) for column in a.T])
    b_grid = np.array([np.interp(grid_s, b_time_s, column) for column in b.T])
    return morans_i(a_grid, b_grid, axis=1)
