"""The three decision rules, as numbers for the kernels.

Both of the dissertation's rules flag a sphere when a weighted sum of its mappings is under a threshold that
depends on its number of plots. For the intrinsic rule the sum is the trace.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from hil.core.config.cutouts import FEWEST_PLOTS_PER_SPHERE, MOST_PLOTS_PER_SPHERE, Calibration, Cutouts
from hil.core.state import Array

TRACE_WEIGHTS = (1.0, 1.0, 1.0, 0.0, 0.0, 0.0)
CLUTTER_TRACE_MEAN, CLUTTER_TRACE_VARIANCE = 3 / 5, 12 / 175  # the variance is for one plot

_MOST_SPARSE_PLOTS = 30
_COUNTS = np.maximum(np.arange(MOST_PLOTS_PER_SPHERE + 1), 1)


@dataclass(frozen=True)
class Tuning:
    """The settings whose defaults depend on the rule."""

    false_alarm_rate: float
    plots_per_cutout: int
    overlap: float


_DEFAULTS = {
    "line": Tuning(false_alarm_rate=1e-4, plots_per_cutout=200, overlap=1.0),  # a pass after every scan
    "weighted": Tuning(false_alarm_rate=0.005, plots_per_cutout=45, overlap=0.75),
    "intrinsic": Tuning(false_alarm_rate=math.nan, plots_per_cutout=45, overlap=0.75),
}


def tuning_of(settings: Cutouts) -> Tuning:
    default = _DEFAULTS[settings.rule]
    rate = settings.false_alarm_rate or default.false_alarm_rate
    if settings.rule == "intrinsic":
        rate = max(math.erfc(settings.intrinsic_sigmas / math.sqrt(2)) / 2, 1e-300)
    return Tuning(
        rate,
        settings.plots_per_cutout or default.plots_per_cutout,
        default.overlap if settings.overlap is None else settings.overlap,
    )


def sphere_rule(settings: Cutouts) -> tuple[tuple[float, ...], Array]:
    """The weights, and a threshold for each number of plots."""
    if settings.rule == "intrinsic":
        weights, thresholds = TRACE_WEIGHTS, _intrinsic_thresholds(settings)
    else:
        weights = settings.calibration.weights
        thresholds = _weighted_thresholds(settings.calibration, tuning_of(settings).false_alarm_rate)
    return weights, np.where(_COUNTS < FEWEST_PLOTS_PER_SPHERE, -np.inf, thresholds)


def _intrinsic_thresholds(settings: Cutouts) -> Array:
    sigmas = np.where(
        _COUNTS > _MOST_SPARSE_PLOTS, settings.intrinsic_sigmas, settings.intrinsic_sparse_sigmas
    )
    return np.asarray(CLUTTER_TRACE_MEAN - sigmas * np.sqrt(CLUTTER_TRACE_VARIANCE / _COUNTS))


def _weighted_thresholds(calibration: Calibration, rate: float) -> Array:
    """The sum is nearly normal, so the table is nearly linear in the normal quantile and in 1 / √count."""
    quantile = np.vectorize(NormalDist().inv_cdf)
    at_rate = _along_lines(
        quantile([rate]), quantile(calibration.rates), np.transpose(calibration.thresholds)
    )
    return _along_lines(-(_COUNTS**-0.5), -(np.array(calibration.counts) ** -0.5), at_rate[0])


def _along_lines(wanted: Array, known: Array, values: Array) -> Array:
    """Interpolate linearly, and unlike `np.interp` carry on beyond the ends."""
    low = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
    share = (wanted - known[low]) / (known[low + 1] - known[low])
    return np.asarray(values[low] + share * (values[low + 1] - values[low]))
