"""Every combination of rule, threshold and signal, held against the requirements."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from hil.analysis.toc.operating_points import OperatingPoint, System
from hil.analysis.toc.probabilities import Rule


class Requirements(NamedTuple):
    max_pfa: float | None = None
    min_p_target_track: float | None = None

    def allow(self, pfa: float) -> bool:
        return self.max_pfa is None or pfa <= self.max_pfa

    def met_by(self, point: OperatingPoint) -> bool:
        return self.allow(point.pfa) and point.p_target_track >= (self.min_p_target_track or 0.0)


class Need(msgspec.Struct):
    """The least signal with which one rule and one threshold meet the requirements."""

    confirm: str
    pfa: float
    snr_db: float | None
    pd: float
    expected_false_tracks: int
    # Read off straight lines between the points of the sweep, where it crosses the requirement.
    interpolated_snr_db: float | None = None
    interpolated_pd: float | None = None


class Sweep(msgspec.Struct, omit_defaults=True):
    gates: list[float]
    points: list[OperatingPoint]
    meeting: list[OperatingPoint] | None = None
    needed: list[Need] | None = None


def sweep(
    system: System,
    rules: Sequence[Rule],
    pfas: Sequence[float],
    snrs_db: Sequence[float],
    pds: Sequence[float] | None,
    requirements: Requirements,
) -> Sweep:
    """`pds`, where given, stand in for `snrs_db`."""
    points, needed = [], []
    for rule in rules:
        for pfa in pfas:
            if pds:
                curve = [system.at_pd(pd, pfa, rule) for pd in pds]
            else:
                curve = [system.at_snr(snr_db, pfa, rule) for snr_db in snrs_db]
            points += curve
            if requirements.min_p_target_track is not None and requirements.allow(pfa):
                needed.append(_need(system, rule, curve, requirements.min_p_target_track))
    if requirements == Requirements():
        return Sweep(list(system.gates), points)
    return Sweep(
        list(system.gates), points, [point for point in points if requirements.met_by(point)], needed
    )


def _need(system: System, rule: Rule, curve: Sequence[OperatingPoint], p_target_track: float) -> Need:
    exact = system.needed(p_target_track, curve[0].pfa, rule)
    need = Need(exact.confirm, exact.pfa, exact.snr_db, exact.pd, exact.expected_false_tracks)
    swept = sorted((p.p_target_track, p.snr_db, p.pd) for p in curve if p.snr_db is not None)
    if swept and swept[0][0] < p_target_track <= swept[-1][0]:
        track, snr_db, pd = np.array(swept).T
        need.interpolated_snr_db = float(np.interp(p_target_track, track, snr_db))
        need.interpolated_pd = float(np.interp(p_target_track, track, pd))
    return need
