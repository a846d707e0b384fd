"""The dissertation's experiments on single cut-outs, and the false-alarm rate on streams."""

import math
from collections.abc import Callable, Sequence
from statistics import NormalDist

import msgspec
import numpy as np

from firmware_sim.studies.cutout_calibration import fit_weights
from firmware_sim.studies.cutout_detectors import (
    CENTRAL_TRACE,
    LINE_SUPPORT,
    SMALLEST_AND_MIDDLE,
    SUMS,
    TRACE,
    WEIGHTED,
    detection_rate,
    line_support_of,
    sums_of,
)
from firmware_sim.studies.cutout_samples import PLANE_STEP, RADIUS, TIME_STEP, Case, Trajectory, batches
from firmware_sim.studies.cutout_streams import CLUTTER, TARGET_LIKE_CLUTTER, clutter_scans, flagged_share
from hil.core.config.cutouts import Calibration, Cutouts
from hil.core.state import Array
from hil.radar.cutouts.mappings import LARGEST
from hil.radar.cutouts.rules import CLUTTER_TRACE_MEAN, CLUTTER_TRACE_VARIANCE

EIGENVALUES_WEIGHTED, ANALYTIC_TRACE = "eigenvalues weighted", "trace, analytic"
RATES = (0.001, 0.003, 0.012, 0.05, 0.1, 0.2)
EIGHT_POINTS = Case((Trajectory(stride=1.8),))

_USUAL_RATE = 0.1
_CHIEF = (SMALLEST_AND_MIDDLE, TRACE, WEIGHTED, LINE_SUPPORT)
_CLUTTER_TRIALS = 5  # for each trial with a trajectory, since thresholds lie far out in the tail
_CENTRAL_POINTS = 2 * RADIUS / math.hypot(TIME_STEP, PLANE_STEP)  # of a trajectory through the centre


class Table(msgspec.Struct):
    """A value for each row at each of `columns`."""

    title: str
    column_label: str
    columns: Sequence[float] | Sequence[str]
    rows: dict[str, list[float]]


def analytic_trace(trajectory_points: float, points: int) -> NormalDist:
    """The trace with a trajectory through the centre, whose own variance is negligible (eq. 3.32, 3.33)."""
    clutter = points - trajectory_points
    mean = (trajectory_points / 3 + clutter * CLUTTER_TRACE_MEAN) / points
    return NormalDist(mean, math.sqrt(clutter * CLUTTER_TRACE_VARIANCE) / points)


class Study:
    """Each case is drawn from the seed afresh, so a table does not depend on which others are asked for."""

    def __init__(self, calibration: Calibration, seed: int, trials: int) -> None:
        self.calibration, self.seed, self.trials = calibration, seed, trials
        eigenvalue_weights = fit_weights(trials, np.random.default_rng(seed), slice(LARGEST + 1))
        self._sums = SUMS | {EIGENVALUES_WEIGHTED: list(eigenvalue_weights), WEIGHTED: calibration.weights}
        self._statistics: dict[tuple[str, Case], Array] = {}

    def statistic(self, name: str, case: Case) -> Array:
        """For each trial; the lower, the more like a trajectory."""
        if (name, case) not in self._statistics:
            trials = self.trials if case.trajectories else _CLUTTER_TRIALS * self.trials
            samples = batches(case, trials, np.random.default_rng([self.seed, 1 + len(case.trajectories)]))
            if name == LINE_SUPPORT:  # costs more than all the others together, so it waits to be asked for
                parts = [{name: -line_support_of(points, case.noise_radius)} for points in samples]
            else:
                parts = [sums_of(points, self._sums) for points in samples]
            for each in parts[0]:
                self._statistics[each, case] = np.concatenate([part[each] for part in parts])
        return self._statistics[name, case]

    def detection_percent(self, name: str, case: Case, rate: float) -> float:
        clutter = self.statistic(name, Case((), case.points, case.noise_radius))
        return 100 * detection_rate(clutter, self.statistic(name, case), rate)

    def trace(self) -> Table:
        rows = {}
        for name, case, points in ("clutter", Case(()), 0), ("with trajectory", Case(), _CENTRAL_POINTS):
            simulated, analytic = self.statistic(TRACE, case), analytic_trace(points, case.points)
            moments = simulated.mean(), simulated.std(), analytic.mean, analytic.stdev
            rows[name] = [float(moment) * RADIUS**2 for moment in moments]
        return Table("The trace, at radius 50", "", ["mean", "σ", "analytic mean", "analytic σ"], rows)

    def roc(self) -> Table:
        table = self._roc("Pd (%), 14 trajectory points in 50", Case())
        clutter, signal = analytic_trace(0, Case().points), analytic_trace(_CENTRAL_POINTS, Case().points)
        table.rows[ANALYTIC_TRACE] = [100 * signal.cdf(clutter.inv_cdf(rate)) for rate in RATES]
        return table

    def eight_points(self) -> Table:
        return self._roc("Pd (%), 8 trajectory points in 50", EIGHT_POINTS)

    def offset(self) -> Table:
        cases = {offset: Case((Trajectory(offset),)) for offset in range(0, 45, 5)}
        return self._sweep("one trajectory", "Offset", cases, self._names())

    def parallel(self) -> Table:
        cases = {gap: Case((Trajectory(gap / 2), Trajectory(-gap / 2)), 65) for gap in range(0, 90, 10)}
        return self._sweep("two parallel trajectories in 65 points", "Distance", cases)

    def crossing(self) -> Table:
        cases = {angle: Case((Trajectory(), Trajectory(turn_deg=angle)), 65) for angle in range(0, 181, 45)}
        return self._sweep("two crossing trajectories in 65 points", "Angle (°)", cases, rate=RATES[0])

    def noise(self) -> Table:
        cases = {radius: Case(noise_radius=radius) for radius in (0, 2, 5, 10)}
        return self._sweep("a noisy trajectory", "Noise radius", cases)

    def points(self) -> Table:
        return self._sweep(
            "more clutter", "Points", {points: Case(points=points) for points in (35, 50, 70, 100)}
        )

    def streams(self) -> Table:
        calibration = self.calibration
        choices = {
            "line 1 %": Cutouts("line", 0.01, calibration=calibration),
            "line 0.1 %": Cutouts("line", 0.001, calibration=calibration),
            "weighted 5 %": Cutouts("weighted", 0.05, calibration=calibration),
            "weighted 1 %": Cutouts("weighted", 0.01, calibration=calibration),
            "intrinsic 3 σ": Cutouts("intrinsic"),
        }
        rows = {}
        for name, clutter in (CLUTTER | TARGET_LIKE_CLUTTER).items():
            scans = list(clutter_scans(clutter, 4 * self.trials, np.random.default_rng([self.seed, 0])))
            rows[name] = [100 * flagged_share(settings, scans) for settings in choices.values()]
        return Table("Cut-outs flagged (%) on streams of clutter alone", "Clutter", list(choices), rows)

    def _names(self) -> list[str]:
        return [*self._sums, CENTRAL_TRACE, LINE_SUPPORT]

    def _roc(self, title: str, case: Case) -> Table:
        rows = {name: [self.detection_percent(name, case, rate) for rate in RATES] for name in self._names()}
        return Table(title, "Pfa", RATES, rows)

    def _sweep(
        self,
        subject: str,
        label: str,
        cases: dict[int, Case],
        names: Sequence[str] = _CHIEF,
        rate: float = _USUAL_RATE,
    ) -> Table:
        """At the dissertation's usual rate line support would be 100 % throughout, so it gets 0.1 %."""
        rows = {}
        for name in names:
            row, row_rate = (f"{name}, Pfa 0.1 %", RATES[0]) if name == LINE_SUPPORT else (name, rate)
            rows[row] = [self.detection_percent(name, case, row_rate) for case in cases.values()]
        return Table(f"Pd (%) at Pfa {100 * rate:g} %, {subject}", label, list(cases), rows)


TABLES: dict[str, Callable[[Study], Table]] = {
    "trace": Study.trace,
    "roc": Study.roc,
    "eight-points": Study.eight_points,
    "offset": Study.offset,
    "parallel": Study.parallel,
    "crossing": Study.crossing,
    "noise": Study.noise,
    "points": Study.points,
    "streams": Study.streams,
}
