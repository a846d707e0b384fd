"""The whole fit: the errors of angle first, then the floor that makes the trial's own ellipses hold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from scipy.optimize import brentq
from scipy.stats import chi2

from hil.analysis.bearing_calibration.angles import AngleErrors, fit_angles
from hil.analysis.bearing_calibration.trial import Trial, sight
from hil.core.config.schema import Config
from hil.core.state import Array
from hil.engine.engine import Engine
from hil.geolocation.algebra import CHI2_95
from hil.wire.bearing_reports import FIX_DTYPE
from hil.wire.frame import Frame
from hil.wire.layout import Kind

_CONFIDENCE = 0.975  # that the floor is large enough, given how few emitters a trial has
_WORST_DISTANCE2 = 4 * CHI2_95  # one hopeless fix counts for no more than this


@dataclass(frozen=True)
class Calibration:
    config: Config
    angles: AngleErrors
    errors_m: Array  # of the last robust fix of each emitter that has one; so are the next two
    radii_m: Array
    held: Array


def calibrate(frames: Sequence[Frame], trial: Trial, config: Config) -> Calibration:
    angles = fit_angles(trial)
    bearings = replace(
        config.bearings,
        sigma_deg=min(_rounded(angles.sigma_deg), 180.0),
        place_sigma_deg=None if angles.place_sigma_deg is None else _rounded(angles.place_sigma_deg),
        place_length_m=_rounded(angles.place_length_m),
        sensor_sigma_deg=_rounded(angles.sensor_sigma_deg),
        floor_m=0.0,
        offsets_deg={
            str(own.sensor): round(own.correction_deg, 3) for own in angles.mountings if own.correction_deg
        },
    )
    fixes = _last_fixes(frames, trial, replace(config, bearings=replace(bearings, methods=("robust",))))
    errors_m, covariances_m2 = _errors_m(fixes, trial), fixes["cov_m2"][:, [[0, 1], [1, 2]]]
    floor_m = _rounded(_floor_m(errors_m, covariances_m2)) if len(fixes) else 0.0
    covariances_m2 = covariances_m2 + floor_m**2 * np.eye(2)
    return Calibration(
        config=replace(config, bearings=replace(bearings, floor_m=floor_m)),
        angles=angles,
        errors_m=np.linalg.norm(errors_m, axis=1),
        radii_m=np.sqrt(CHI2_95 * np.sqrt(np.linalg.det(covariances_m2))),
        held=_distances2(errors_m, covariances_m2) <= CHI2_95,
    )


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _last_fixes(frames: Sequence[Frame], trial: Trial, config: Config) -> Array:
    engine, last = Engine(config), dict[int, np.void]()
    for frame in frames:
        for report in engine.feed(frame) if frame.kind == Kind.BEARINGS else ():
            if report.kind == Kind.FIXES:
                last.update(zip(report.records["emitter"].tolist(), report.records, strict=True))
    return np.array([fix for emitter, fix in last.items() if emitter in trial.truth], FIX_DTYPE)


def _errors_m(fixes: Array, trial: Trial) -> Array:
    axes = ("lat_deg", "lon_deg") if trial.geodetic else ("east_m", "north_m")
    truth = np.array([trial.truth[emitter] for emitter in fixes["emitter"].tolist()]).reshape(-1, 2)
    azimuths_deg, distances_m = sight(truth, np.column_stack([fixes[axis] for axis in axes]), trial.geodetic)
    azimuths = np.radians(azimuths_deg)
    return np.column_stack((distances_m * np.sin(azimuths), distances_m * np.cos(azimuths)))


def _distances2(errors_m: Array, covariances_m2: Array) -> Array:
    distances2: Array = np.einsum("ki,kij,kj->k", errors_m, np.linalg.inv(covariances_m2), errors_m)
    return distances2


def _floor_m(errors_m: Array, covariances_m2: Array) -> float:
    """The least floor at which the sum of squared Mahalanobis distances is low in its χ² distribution."""

    def excess(floor_m: float) -> float:
        distances2 = _distances2(errors_m, covariances_m2 + floor_m**2 * np.eye(2))
        return float(
            np.minimum(distances2, _WORST_DISTANCE2).sum() - chi2.ppf(1 - _CONFIDENCE, errors_m.size)
        )

    return float(brentq(excess, 0, 10 * math.sqrt(np.sum(errors_m**2)))) if excess(0) > 0 else 0.0
