"""From signal to detection, and from detections to confirmed tracks (Bar-Shalom et al., 1990)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import erfc, erfcinv


class Rule(NamedTuple):
    """Confirm a track on `hits` of `looks`, the hit that starts it included."""

    hits: int
    looks: int

    def __str__(self) -> str:
        return f"{self.hits}/{self.looks}"


class History(NamedTuple):
    """All that a tentative track's future depends on, so tracks that share it are summed."""

    since_hit: int
    since_target_hit: int
    hits: int
    has_target_hit: bool


class Confirmed(NamedTuple):
    target: float
    false: float


def detection_probability(snr_db: float, pfa: float) -> float:
    """A coherent receiver and a steady target."""
    return float(erfc(erfcinv(2 * pfa) - 10 ** (snr_db / 20))) / 2


def bernoulli_sum(pd: float, rule: Rule) -> float:
    """The chance that a target's first hit leads to a confirmed track, without false alarms."""
    looks = rule.looks - 1
    return sum(
        math.comb(looks, hits) * pd**hits * (1 - pd) ** (looks - hits)
        for hits in range(rule.hits - 1, looks + 1)
    )


def common_gate_history(pd: float, pfa: float, rule: Rule, gates: Sequence[float]) -> Confirmed:
    """The chances that a track begun in a target's cell is confirmed with a target hit, and without one.

    `gates[w]` is the gate in cells after `w` misses. With `pd` 0 there is no target.
    """
    false_start = (1 - pd) * pfa
    if pd + false_start == 0:
        return Confirmed(0.0, 0.0)
    tracks = {
        History(0, 0, 1, True): pd / (pd + false_start),
        History(0, 1, 1, False): false_start / (pd + false_start),
    }
    for _ in range(rule.looks - 1):
        following: defaultdict[History, float] = defaultdict(float)
        for history, weight in tracks.items():
            for outcome, chance in _look(history, pd, pfa, rule, gates):
                following[outcome] += weight * chance
        tracks = following
    confirmed = {history: weight for history, weight in tracks.items() if history.hits >= rule.hits}
    return Confirmed(
        target=math.fsum(weight for history, weight in confirmed.items() if history.has_target_hit),
        false=math.fsum(weight for history, weight in confirmed.items() if not history.has_target_hit),
    )


def _look(
    history: History, pd: float, pfa: float, rule: Rule, gates: Sequence[float]
) -> list[tuple[History, float]]:
    """What one more look can make of a track, and the chance of each."""
    since_hit, since_target_hit, hits, has_target_hit = history
    if hits >= rule.hits:
        return [(history, 1.0)]
    # After as many misses as would delete its track, the target has left the gate.
    target = pd if since_target_hit <= rule.looks - rule.hits else 0.0
    false_alarm = -math.expm1(gates[since_hit] * math.log1p(-pfa))
    return [
        (History(0, 0, hits + 1, True), target),
        (History(0, since_target_hit + 1, hits + 1, has_target_hit), (1 - target) * false_alarm),
        (
            History(since_hit + 1, since_target_hit + 1, hits, has_target_hit),
            (1 - target) * (1 - false_alarm),
        ),
    ]
