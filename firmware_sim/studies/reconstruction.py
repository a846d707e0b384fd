"""How often each reconstruction method is right, and the training of Doan's classifier."""

from collections.abc import Iterable, Iterator

import msgspec
import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from firmware_sim.studies.reconstruction_scene import Recipe, Scene, make_scene
from firmware_sim.studies.reconstruction_traffic import made_up_traffic
from hil.analysis.scoring.baselines import Classifier, comparisons
from hil.analysis.scoring.paths import Indices, runs
from hil.analysis.scoring.score import METHODS
from hil.analysis.scoring.trial import Trial
from hil.io.tables import PositionTable

RECIPES = {
    "shift": Recipe(),
    "polar": Recipe(bias="polar", memory=0.7, heights=False),
    "unbiased": Recipe(bias_m=0.0),
}
RIGHT_SHARE = 0.9
_JUDGING, _TRAINING = range(2)  # separate random streams, so that no seed judges what it trained on


class Tally(msgspec.Struct):
    points: int = 0
    points_right: int = 0
    tracks: int = 0
    tracks_right: int = 0

    def add(self, track: Indices, true: Indices, found: Indices) -> None:
        """A track is right if it is given its objects, in order, and nine tenths of its points are right."""
        self.points += len(true)
        self.points_right += int((true == found).sum())
        for first, end in zip(*runs(track), strict=True):
            own_true, own_found = true[first:end], found[first:end]
            same_story = np.array_equal(own_true[runs(own_true)[0]], own_found[runs(own_found)[0]])
            self.tracks += 1
            self.tracks_right += bool(same_story and np.mean(own_true == own_found) >= RIGHT_SHARE)


def scenes(traffic: PositionTable | None, recipe: Recipe, seeds: Iterable[int]) -> Iterator[Scene]:
    for seed in seeds:
        random = np.random.default_rng([_JUDGING, seed])
        yield make_scene(traffic or made_up_traffic(random), recipe, random)


def judge(judged: Iterable[Scene], methods: Iterable[str] = METHODS) -> dict[str, Tally]:
    tallies = {method: Tally() for method in methods}
    for scene in judged:
        trial = Trial.of(scene.tracks, scene.truth)
        for method, tally in tallies.items():
            tally.add(trial.tracks.owner, scene.object_of[trial.tracks.row], METHODS[method](trial).object_of)
    return tallies


def train_doan(seed: int) -> Classifier:
    """On made-up aircraft and ships, with and without bias. A pair matches if most of the track does."""
    random = np.random.default_rng([_TRAINING, seed])
    moran, matches = [], []
    for recipe in RECIPES.values():
        for speed_mps, radius_m in (200.0, 150e3), (6.0, 10e3):
            traffic = made_up_traffic(random, objects=30, speed_mps=speed_mps, radius_m=radius_m)
            scene = make_scene(traffic, recipe, random)
            trial = Trial.of(scene.tracks, scene.truth)
            for pairs in comparisons(trial):
                true = scene.object_of[trial.tracks.row[trial.tracks.rows_of(pairs.track)]]
                moran.append(pairs.moran)
                matches.append((true == pairs.objects[:, None]).mean(axis=1) > 0.5)
    features, match = Classifier.features(np.concatenate(moran)), np.concatenate(matches)
    design = np.column_stack([features, np.ones(len(match))])
    # Each class weighs the same, or the many plain non-matches would teach it to refuse.
    weight = np.where(match, 1 / match.sum(), 1 / (~match).sum())
    fit = minimize(
        lambda beta: weight @ (np.logaddexp(0, design @ beta) - match * (design @ beta)),
        np.zeros(design.shape[1]),
        jac=lambda beta: (weight * (expit(design @ beta) - match)) @ design,
        tol=1e-9,
    )
    *weights, intercept = np.round(fit.x, 3).tolist()
    return Classifier(weights, intercept)
