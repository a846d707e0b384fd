"""How far fixes are from their emitters, and how often their ellipses hold them."""

import math

import msgspec
import numpy as np

from hil.analysis.scoring.cleaning import Problem, clean_truth
from hil.analysis.scoring.paths import Floats, length
from hil.analysis.scoring.plane import Plane
from hil.analysis.scoring.trial import common_plane
from hil.core.errors import InputError
from hil.geolocation.algebra import CHI2_95
from hil.io.reports_file import FixTable
from hil.io.tables import PositionTable
from hil.wire.names import Label


class LastFix(msgspec.Struct):
    emitter: Label
    method: str
    time_s: float
    error_m: float
    mahalanobis2: float  # NaN without a covariance


class MethodScore(msgspec.Struct):
    """The errors and `coverage` are those of each emitter's last fix."""

    method: str
    emitters: int
    median_error_m: float
    rms_error_m: float
    max_error_m: float
    coverage: float  # the share whose 95 % ellipse holds the emitter
    fixes: int
    median_error_of_all_m: float
    coverage_of_all: float


class FixScore(msgspec.Struct):
    methods: list[MethodScore]
    last_fixes: list[LastFix]
    emitters_without_fix: list[Label]
    problems: list[Problem]


def score_fixes(fixes: FixTable, truth: PositionTable) -> FixScore:
    assert fixes.time_s is not None
    plane = common_plane(fixes, truth)
    problems: list[Problem] = []
    error_m = plane.project(fixes.position) - _true_positions(fixes, truth, plane, problems)
    judged = np.isfinite(error_m).all(axis=1)
    if not judged.all():
        first = np.argmin(judged)
        place = f"line {fixes.lines[first]}, emitter {fixes.labels[fixes.label_index[first]]}"
        count = int((~judged).sum())
        message = f"{fixes.source}: fixes without a true position, left out: {count} (first: {place})"
        problems.append(Problem("no_truth", count, message))
    distance_m, mahalanobis2 = length(error_m), _mahalanobis2(error_m, fixes.cov_m2)

    in_time = np.argsort(fixes.time_s, kind="stable")
    methods, last_fixes = [], []
    for method in np.unique(fixes.method[judged]).tolist():
        rows = in_time[(judged & (fixes.method == method))[in_time]]
        last = rows[::-1][np.unique(fixes.label_index[rows[::-1]], return_index=True)[1]]
        methods.append(
            MethodScore(
                method=method,
                emitters=len(last),
                median_error_m=float(np.median(distance_m[last])),
                rms_error_m=float(np.sqrt(np.mean(distance_m[last] ** 2))),
                max_error_m=float(distance_m[last].max()),
                coverage=_coverage(mahalanobis2[last]),
                fixes=len(rows),
                median_error_of_all_m=float(np.median(distance_m[rows])),
                coverage_of_all=_coverage(mahalanobis2[rows]),
            )
        )
        figures = np.column_stack([fixes.time_s, distance_m, mahalanobis2])[last].tolist()
        emitters = [fixes.labels[index] for index in fixes.label_index[last]]
        last_fixes += [LastFix(emitter, method, *row) for emitter, row in zip(emitters, figures, strict=True)]
    fixed = set(fixes.labels)
    return FixScore(methods, last_fixes, [label for label in truth.labels if label not in fixed], problems)


def _true_positions(fixes: FixTable, truth: PositionTable, plane: Plane, problems: list[Problem]) -> Floats:
    """Where each fix's emitter was; NaN where the truth does not say."""
    assert fixes.time_s is not None
    place_in_truth = {label: index for index, label in enumerate(truth.labels)}
    emitter = np.array([place_in_truth.get(label, -1) for label in fixes.labels], np.intp)[fixes.label_index]
    true_m = np.full((len(emitter), 2), np.nan)
    given_m = plane.project(truth.position)
    first_m = given_m[np.unique(truth.label_index, return_index=True)[1]]
    moved = length(given_m - first_m[truth.label_index]) > 0
    if not moved.any():
        true_m[emitter >= 0] = first_m[emitter[emitter >= 0]]
    elif truth.time_s is None:
        row = np.argmax(moved)
        raise InputError(
            f"{truth.source}: line {truth.lines[row]}: a second position for emitter "
            f"{truth.labels[truth.label_index[row]]}; one that moves needs a time_s column"
        )
    else:
        moving = clean_truth(truth, plane, problems)
        rows = np.flatnonzero(np.isin(emitter, moving.paths.present))
        at = moving.paths.locate(emitter[rows], fixes.time_s[rows])
        parked = np.diff(moving.paths.bounds)[emitter[rows]] == 1
        true_m[rows] = np.where((moving.is_known(at) | parked)[:, None], at.position_m, np.nan)
    return true_m


def _mahalanobis2(error_m: Floats, cov_m2: Floats) -> Floats:
    """Infinite where the covariance is no ellipse, since that holds nothing."""
    (east, north), (ee, en, nn) = error_m.T, cov_m2.T
    determinant = ee * nn - en * en
    flat = (determinant <= 0) | (ee <= 0)
    form = nn * east * east - 2 * en * east * north + ee * north * north
    return np.where(flat, np.inf, form / np.where(flat, 1, determinant))


def _coverage(mahalanobis2: Floats) -> float:
    stated = mahalanobis2[~np.isnan(mahalanobis2)]
    return float(np.mean(stated <= CHI2_95)) if len(stated) else math.nan
