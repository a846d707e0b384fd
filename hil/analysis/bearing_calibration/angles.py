"""The errors of angle: an offset for each sensor, a part that persists for a place, and white noise."""

import math
from dataclasses import dataclass

import numpy as np

from hil.analysis.bearing_calibration.trial import Trial, sight, wrapped_deg
from hil.core.state import Array
from hil.wire.names import Label

_OUTLIER_SIGMAS = 5.0
_SIGMA_PER_MEDIAN = 1.4826  # of a Gaussian's absolute value
_PERIODS = 5  # an offset that differs between them is less well known than its bearings suggest
_MIN_PAIRS = 20
_NEARBY = 0.01  # of the range
_LEAST_SIGMA_DEG = 1e-3


@dataclass(frozen=True)
class Mounting:
    sensor: Label
    bearings: int
    offset_deg: float  # measured less true
    uncertainty_deg: float  # one sigma; NaN with a single bearing
    correction_deg: float  # the part of the offset that stands out from its uncertainty


@dataclass(frozen=True)
class AngleErrors:
    mountings: list[Mounting]
    outlier_share: float
    sigma_deg: float
    place_sigma_deg: float | None  # None if the trial never looked twice from one place
    place_length_m: float
    sensor_sigma_deg: float


def fit_angles(trial: Trial) -> AngleErrors:
    errors_deg = wrapped_deg(trial.azimuth_deg - trial.true_azimuth_deg)
    mountings = []
    for index, label in enumerate(trial.sensors):
        own = trial.sensor == index
        mountings.append(_mounting(label, errors_deg[own], trial.emitter[own]))
        errors_deg[own] = wrapped_deg(errors_deg[own] - mountings[-1].correction_deg)
    good = _inliers(errors_deg)
    total = float(np.mean(errors_deg[good] ** 2))
    persistent, length_m = _persistence(trial, errors_deg, good)
    corrected = [mounting.uncertainty_deg**2 for mounting in mountings if mounting.correction_deg]
    return AngleErrors(
        mountings=sorted(mountings, key=lambda own: (isinstance(own.sensor, str), own.sensor)),
        outlier_share=1 - float(good.mean()),
        sigma_deg=max(math.sqrt(max(total - (persistent or 0.0), 0.01 * total)), _LEAST_SIGMA_DEG),
        place_sigma_deg=None if persistent is None else math.sqrt(persistent),
        place_length_m=length_m,
        sensor_sigma_deg=math.sqrt(np.mean(corrected)) if corrected else 0.0,
    )


def _inliers(errors_deg: Array) -> Array:
    """The median is taken again without the outliers, which would else widen it."""
    sizes_deg, good = np.abs(errors_deg), np.ones(len(errors_deg), bool)
    for _ in range(3):
        good = sizes_deg <= _OUTLIER_SIGMAS * _SIGMA_PER_MEDIAN * np.median(sizes_deg[good]) + 1e-9
    return good


def _mounting(sensor: Label, errors_deg: Array, emitters: Array) -> Mounting:
    centre_deg = float(np.degrees(np.angle(np.exp(1j * np.radians(errors_deg)).sum())))
    centre_deg += float(np.median(wrapped_deg(errors_deg - centre_deg)))
    about_deg = wrapped_deg(errors_deg - centre_deg)
    good = _inliers(about_deg)
    about_deg, emitters = about_deg[good], emitters[good]
    offset_deg = math.remainder(centre_deg + about_deg.mean(), 360)
    if len(about_deg) < 2:
        return Mounting(sensor, len(errors_deg), offset_deg, math.nan, 0.0)
    order = np.arange(len(about_deg))
    uncertainty_deg = max(
        _standard_error(about_deg, groups) for groups in (order, emitters, order * _PERIODS // len(order))
    )
    # An offset within three sigmas of nothing is left alone, and one far beyond is taken off whole.
    share = max(1 - (3 * uncertainty_deg / offset_deg) ** 4, 0.0) if offset_deg and len(order) > 3 else 0.0
    return Mounting(sensor, len(errors_deg), offset_deg, uncertainty_deg, share * offset_deg or 0.0)


def _standard_error(values: Array, groups: Array) -> float:
    """Of the mean, when the values of a group share their errors."""
    sums = np.bincount(np.unique(groups, return_inverse=True)[1], values - values.mean())
    return math.sqrt(np.sum(sums**2) * len(sums) / max(len(sums) - 1, 1)) / len(values)


def _persistence(trial: Trial, errors_deg: Array, good: Array) -> tuple[float | None, float]:
    """The variance that one bearing shares with the next, and twice the distance that halves it."""
    order = np.lexsort((trial.sensor, trial.emitter))
    order = order[good[order]]
    lag, covariances, distances_m = 1, list[float](), list[float]()
    while True:
        early, late = order[:-lag], order[lag:]
        paired = (trial.sensor[early] == trial.sensor[late]) & (trial.emitter[early] == trial.emitter[late])
        early, late = early[paired], late[paired]
        apart_m = sight(trial.position[early], trial.position[late], trial.geodetic)[1]
        if lag == 1 and np.sum(apart_m <= _NEARBY * trial.range_m[early]) < _MIN_PAIRS:
            return None, 0.0
        if len(early) < _MIN_PAIRS:
            return covariances[0], 2 * distances_m[-1]
        products = errors_deg[early] * errors_deg[late]
        covariances.append(float(products.mean()))
        distances_m.append(float(np.median(apart_m)))
        if lag == 1 and covariances[0] <= 3 * products.std() / math.sqrt(len(products)):
            return (0.0 if distances_m[0] == 0 else None), 0.0
        if covariances[-1] <= covariances[0] / 2:
            return covariances[0], 2 * float(
                np.interp(covariances[0] / 2, covariances[:-3:-1], distances_m[:-3:-1])
            )
        lag *= 2
