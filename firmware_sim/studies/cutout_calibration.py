"""Fits the weighted rule's weights and thresholds, and the line rule's rate factor, by Monte Carlo."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import msgspec
import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from firmware_sim.studies.cutout_detectors import mappings_of
from firmware_sim.studies.cutout_samples import Case, batches
from firmware_sim.studies.cutout_streams import CLUTTER, Clutter, clutter_scans, flagged_share
from hil.core.config.cutouts import FEWEST_PLOTS_PER_SPHERE, MOST_PLOTS_PER_SPHERE, Calibration, Cutouts
from hil.core.state import Array

Progress = Callable[[Sequence[Any], str, int], Iterable[Any]]

COUNTS = (FEWEST_PLOTS_PER_SPHERE, 20, 30, 45, 70, 120, MOST_PLOTS_PER_SPHERE)
RATES = (0.0001, 0.001, 0.01, 0.1)

_FITTED_RATES = (0.01, 0.05, 0.1)
_SOFTNESS = 0.1  # of the step from miss to detection, in clutter σ; a hard step would stall the simplex
_LINE_BOUND = 0.001  # high enough to count false alarms, and low enough to be in the tail


def calibrate(seed: int, trials: int, progress: Progress = lambda items, *_: items) -> Calibration:
    rng = np.random.default_rng(seed)
    weights = np.round(fit_weights(trials // 2, rng), 3)
    thresholds = [
        _thresholds(weights, count, trials, rng) for count in progress(COUNTS, "Counts", len(COUNTS))
    ]
    kinds = progress(list(CLUTTER.values()), "Streams", len(CLUTTER))
    factor = max(_line_rate_factor(clutter, trials, rng) for clutter in kinds)
    return Calibration(tuple(weights.tolist()), COUNTS, RATES, tuple(thresholds), round(factor, 2) or 1.0)


def fit_weights(trials: int, rng: np.random.Generator, used: slice = slice(None)) -> Array:
    """Nelder-Mead from the linear discriminant, over the mappings in use. Clutter's sum gets a σ of 1."""
    clutter, signal = (_mappings(case, trials, rng) for case in (Case(()), Case()))
    weights = np.zeros(clutter.shape[1])
    clutter, signal = clutter[:, used], signal[:, used]
    # The mappings are strongly correlated, so the simplex works on whitened ones.
    whiten = np.linalg.inv(np.linalg.cholesky(np.cov(clutter.T))).T
    clutter, signal = clutter @ whiten, signal @ whiten

    def missed(direction: Array) -> float:
        direction = direction / np.linalg.norm(direction)
        margins = np.quantile(clutter @ direction, _FITTED_RATES)[:, None] - signal @ direction
        return float(1 - expit(margins / _SOFTNESS).mean())

    start = np.linalg.solve(np.cov(clutter.T) + np.cov(signal.T), clutter.mean(axis=0) - signal.mean(axis=0))
    start /= np.linalg.norm(start)
    simplex = np.vstack([start, start + 0.1 * np.eye(len(start))])
    best = minimize(
        missed, start, method="Nelder-Mead", options={"initial_simplex": simplex, "xatol": 0.003}
    ).x
    weights[used] = whiten @ best / np.linalg.norm(best)
    return weights


def _mappings(case: Case, trials: int, rng: np.random.Generator) -> Array:
    return np.concatenate([mappings_of(points) for points in batches(case, trials, rng)])


def _thresholds(weights: Array, count: int, trials: int, rng: np.random.Generator) -> tuple[float, ...]:
    sums = _mappings(Case((), count), trials, rng) @ weights
    return tuple(np.quantile(sums, RATES).round(3).tolist())


def _line_rate_factor(clutter: Clutter, plots: int, rng: np.random.Generator) -> float:
    """The bound takes lines to be independent, which they are not, and so is well above the true rate."""
    uncorrected = msgspec.structs.replace(Cutouts().calibration, line_rate_factor=1.0)
    settings = Cutouts(false_alarm_rate=_LINE_BOUND, calibration=uncorrected)
    return flagged_share(settings, clutter_scans(clutter, plots, rng)) / _LINE_BOUND
