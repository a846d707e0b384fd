"""Joins pieces of one target by predicted position: where a code or a height drops out, or a track breaks."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record
from hil.radar.consolidation.fit import Fit, covariance, fit_at, gap_s, neighbours
from hil.radar.consolidation.hits import borrow_heights, by_group
from hil.radar.consolidation.pieces import SEPARATION_M
from hil.radar.geometry import position_at
from hil.wire.layout import ABSENT

_GATE = 14.0  # on the mean squared Mahalanobis distance of position and height
_SAME_CODE_WIDENING = 3.0
_WORST_MISFIT = 60.0  # so that one wild hit does not decide
_PROBE_SPAN_S, _MOST_PROBES = 8.0, 16
_SAME_SCAN_S = 0.4
_LONGEST_BLIND_GAP_S = 30.0  # without a code in common; beyond it a prediction fits almost anything
_SIGMA_HEIGHT_M, _SIGMA_CLIMB_MPS = 40.0, 8.0
_NO_PARTNER = -1

_SUMMARY = np.dtype(
    [
        *((name, "f8") for name in ("west_m", "east_m", "south_m", "north_m", "first_s", "last_s", "cost")),
        *((name, "i8") for name in ("start", "end", "partner")),
        *((name, "?") for name in ("sure", "has_height")),
    ],
    align=True,
)


def link(hits: Array, pieces: Array, sure: Array, fit: Fit) -> Array:
    """A group number for each hit. The best links are made first, and the rest judged again after them."""
    while True:
        order, starts = by_group(pieces)
        ordered = hits[order]
        borrow_heights(ordered, starts)
        summaries = _summarise(ordered, starts, sure[order])
        _choose_partners(fit, ordered, summaries)
        merged = _merge(summaries)
        if (merged == np.arange(len(merged))).all():
            return pieces
        pieces = np.unique(merged, return_inverse=True)[1][pieces]


def _summarise(hits: Array, starts: Array, sure: Array) -> Array:
    summaries = np.zeros(len(starts) - 1, _SUMMARY)
    summaries["start"], summaries["end"], firsts = starts[:-1], starts[1:], starts[:-1]
    for axis, low, high in (
        ("east_m", "west_m", "east_m"),
        ("north_m", "south_m", "north_m"),
        ("time_s", "first_s", "last_s"),
    ):
        summaries[low] = np.minimum.reduceat(hits[axis], firsts)
        summaries[high] = np.maximum.reduceat(hits[axis], firsts)
    summaries["sure"] = np.logical_or.reduceat(sure, firsts)
    summaries["has_height"] = np.logical_or.reduceat(~np.isnan(hits["alt_m"]), firsts)
    summaries["partner"], summaries["cost"] = _NO_PARTNER, math.inf
    return summaries


def _merge(summaries: Array) -> Array:
    """The piece that each becomes part of. None changes twice in a round, since its fit would be stale."""
    merged = np.arange(len(summaries))
    changed: set[int] = set()
    wanting = np.flatnonzero(summaries["partner"] != _NO_PARTNER)
    for piece in wanting[np.argsort(summaries["cost"][wanting], kind="stable")].tolist():
        pair = {piece, partner := int(summaries["partner"][piece])}
        if not pair & changed:
            merged[piece] = partner
        changed |= pair
    return merged


@kernel
def _choose_partners(fit: Fit, hits: Array, summaries: Array) -> None:
    for host_number in range(len(summaries)):
        host = summaries[host_number]
        if not host.sure:
            continue
        for guest_number in range(len(summaries)):
            guest = summaries[guest_number]
            if guest_number != host_number and _may_join(fit, host, guest):
                cost = _cost(fit, hits[host.start : host.end], hits[guest.start : guest.end])
                if cost < guest.cost:
                    guest.cost, guest.partner = cost, host_number


@kernel
def _may_join(fit: Fit, host: Record, guest: Record) -> bool:
    """The better known of two pieces predicts the other, if that is within reach."""
    host_rank = host.has_height, host.end - host.start
    if guest.sure and (guest.has_height, guest.end - guest.start) > host_rank:
        return False
    apart_s = max(guest.first_s - host.last_s, host.first_s - guest.last_s, 0.0)
    east_m = max(guest.west_m - host.east_m, host.west_m - guest.east_m, 0.0)
    north_m = max(guest.south_m - host.north_m, host.south_m - guest.north_m, 0.0)
    reach_m = min(SEPARATION_M, fit.max_speed_mps * _LONGEST_BLIND_GAP_S) + fit.max_speed_mps * apart_s
    return bool(math.hypot(east_m, north_m) <= reach_m)


@kernel
def _cost(fit: Fit, host: Array, guest: Array) -> float:
    """Twice the negative log-likelihood of the guest's hits that are nearest in time to the host's."""
    least_gap_s, near = math.inf, 0
    for index in range(len(guest)):
        least_gap_s = min(least_gap_s, gap_s(host, guest[index].time_s))
    for index in range(len(guest)):
        near += gap_s(host, guest[index].time_s) <= least_gap_s + _PROBE_SPAN_S
    stride, seen, probes, misfit, spread = (near + _MOST_PROBES - 1) // _MOST_PROBES, 0, 0, 0.0, 0.0
    for index in range(len(guest)):
        if gap_s(host, guest[index].time_s) <= least_gap_s + _PROBE_SPAN_S:
            if seen % stride == 0:
                distance2, log_size = _misfit(fit, host, guest[index])
                probes, misfit, spread = probes + 1, misfit + min(distance2, _WORST_MISFIT), spread + log_size
            seen += 1
    return (misfit + spread) / probes if misfit <= _GATE * probes else math.inf


@kernel
def _misfit(fit: Fit, host: Array, hit: Record) -> tuple[float, float]:
    """A hit's squared Mahalanobis distance from the host's prediction, and the log of the determinant."""
    fit_at(fit, host, hit.time_s)
    east_m, north_m = hit.east_m, hit.north_m
    if math.isnan(hit.alt_m) and not math.isnan(fit.height_m):
        east_m, north_m = position_at(hit, fit.height_m)
    east_m, north_m = east_m - fit.east_m, north_m - fit.north_m
    ee, en, nn = covariance(fit, hit, 0.0)
    ee, en, nn = ee + fit.cov_ee_m2, en + fit.cov_en_m2, nn + fit.cov_nn_m2
    determinant = ee * nn - en**2
    distance2 = (nn * east_m**2 - 2 * en * east_m * north_m + ee * north_m**2) / determinant
    distance2 += _height_misfit(host, hit)

    before, after = neighbours(host, hit.time_s)
    nearest = host[before if hit.time_s - host[before].time_s < host[after].time_s - hit.time_s else after]
    if hit.airframe != ABSENT and nearest.airframe != ABSENT:
        return (0.0, 0.0) if hit.airframe == nearest.airframe else (math.inf, 0.0)
    if hit.code != ABSENT and hit.code == nearest.code:
        distance2 /= _SAME_CODE_WIDENING**2
    elif fit.gap_s > _LONGEST_BLIND_GAP_S:
        return math.inf, 0.0
    if math.hypot(east_m, north_m) > SEPARATION_M or _shares_scan(host, hit, before):
        return math.inf, 0.0
    return distance2, math.log(determinant)


@kernel
def _height_misfit(host: Array, hit: Record) -> float:
    """Against the host's own height that is nearest in time."""
    least_s, difference_m = math.inf, 0.0
    for index in range(len(host)):
        apart_s, above_m = abs(host[index].time_s - hit.time_s), hit.alt_m - host[index].alt_m
        if apart_s < least_s and not math.isnan(above_m):
            least_s, difference_m = apart_s, above_m
    return difference_m**2 / (_SIGMA_HEIGHT_M**2 + (_SIGMA_CLIMB_MPS * least_s) ** 2)


@kernel
def _shares_scan(host: Array, hit: Record, before: int) -> bool:
    """A radar sees a target once a turn, so two hits from one pass of its beam are two targets."""
    index = before
    while index > 0 and hit.time_s - host[index - 1].time_s < _SAME_SCAN_S:
        index -= 1
    while index < len(host) and host[index].time_s - hit.time_s < _SAME_SCAN_S:
        if host[index].sensor == hit.sensor and hit.time_s - host[index].time_s < _SAME_SCAN_S:
            return True
        index += 1
    return False
