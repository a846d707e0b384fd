"""Operating points, and the least signal with which each meets a requirement."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
from scipy.optimize import brentq

from hil.analysis.toc.probabilities import Rule, bernoulli_sum, common_gate_history, detection_probability

SNR_LIMITS_DB = (-30.0, 50.0)


class OperatingPoint(msgspec.Struct):
    confirm: str
    snr_db: float | None
    pfa: float
    pd: float
    p_target_track: float  # among false alarms
    p_false_track: float  # beside a target
    p_target_track_no_false_alarms: float
    p_false_track_no_target: float
    expected_false_tracks: int


@dataclass(frozen=True)
class System:
    """What stays the same while the threshold, the signal and the rule are swept."""

    gates: Sequence[float]
    cells: float
    targets: float

    def at_snr(self, snr_db: float, pfa: float, rule: Rule) -> OperatingPoint:
        return self.at_pd(detection_probability(snr_db, pfa), pfa, rule, snr_db)

    def at_pd(self, pd: float, pfa: float, rule: Rule, snr_db: float | None = None) -> OperatingPoint:
        beside_target = common_gate_history(pd, pfa, rule, self.gates)
        no_target = common_gate_history(0.0, pfa, rule, self.gates).false
        return OperatingPoint(
            confirm=str(rule),
            snr_db=snr_db,
            pfa=pfa,
            pd=pd,
            p_target_track=beside_target.target,
            p_false_track=beside_target.false,
            p_target_track_no_false_alarms=bernoulli_sum(pd, rule),
            p_false_track_no_target=no_target,
            expected_false_tracks=math.ceil(no_target * self.cells + beside_target.false * self.targets),
        )

    def needed(self, p_target_track: float, pfa: float, rule: Rule) -> OperatingPoint:
        """The point of least SNR at which a target is confirmed as often as required."""

        def surplus(snr_db: float) -> float:
            pd = detection_probability(snr_db, pfa)
            return common_gate_history(pd, pfa, rule, self.gates).target - p_target_track

        lowest_db = SNR_LIMITS_DB[0]
        snr_db = lowest_db if surplus(lowest_db) >= 0 else float(brentq(surplus, *SNR_LIMITS_DB))
        return self.at_snr(snr_db, pfa, rule)
