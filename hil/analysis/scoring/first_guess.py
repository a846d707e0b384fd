"""Finds the bias before anything is assigned, from pieces of track that move as some object does.

Under a large bias the nearest object is often the wrong one, but a piece's shape is unchanged. Pairs
that agree in shape propose bias fields, and the field on which most pieces agree is refined and kept.
"""

from dataclasses import dataclass, replace

import numpy as np

from hil.analysis.scoring.bias import Bias, Offsets, fit_bias
from hil.analysis.scoring.cleaning import Truth
from hil.analysis.scoring.moran import morans_i
from hil.analysis.scoring.paths import Floats, Indices, Paths, length, ranges, ratio, runs

PIECE_POINTS = 16
MOST_PIECES = 400
NEIGHBOURS = 24
PROPOSALS = 300
REFINED_PROPOSALS = 3
ALIKE_MORAN = 0.8
SAMPLE_ODDS = 50.0  # of a piece that lies exactly on its object, against one on no object
LEAST_TOLERANCE_M = 2.0
LONE_BIAS_M = 1000.0  # a larger bias is believed only when several tracks show it
SEVERAL_TRACKS = 4


@dataclass(frozen=True)
class Matches:
    """Track rows, in order, and the object that each is taken to be on."""

    row: Indices
    object: Indices


@dataclass(frozen=True)
class _Pairs:
    """Pieces of track, each beside the objects that it might be, sorted by piece."""

    first_row: Indices
    points: Indices
    object: Indices
    offsets: Offsets  # `weight` says how well the shapes agree, up to 1
    tolerance_m: Floats

    def odds(self, miss_m: Floats, slack_m: float | Floats) -> Floats:
        """How much likelier each pair is to be right than its piece is to be on nothing."""
        variance_m2 = self.tolerance_m**2 + slack_m**2
        peak = SAMPLE_ODDS * self.offsets.weight * np.minimum(self.tolerance_m**2 / variance_m2, 1) ** 0.5
        odds: Floats = peak / (1 + miss_m**2 / (4 * variance_m2)) ** 3
        return odds

    def support(self, odds: Floats) -> Floats:
        """The log-likelihood of a field, each piece taking its best object."""
        support: Floats = np.log1p(np.maximum.reduceat(odds, runs(self.first_row)[0], axis=-1)).sum(axis=-1)
        return support

    def posterior(self, odds: Floats) -> Floats:
        first, end = runs(self.first_row)
        posterior: Floats = odds / (1 + np.repeat(np.add.reduceat(odds, first), end - first))
        return posterior


def first_guess(tracks: Paths, truth: Truth) -> tuple[Bias, Matches]:
    """The bias, and a sample of points that are likely to be on known objects; none if no track is."""
    pairs = _pair_up(tracks, truth)
    if pairs is None:
        return Bias.similarity(), Matches(np.zeros(0, np.intp), np.zeros(0, np.intp))

    def odds_under(bias: Bias) -> Floats:
        return pairs.odds(length(bias.unexplained_m(pairs.offsets)), 0.0)

    def merit(bias: Bias) -> float:
        odds = odds_under(bias)
        size_m = length(bias.at(pairs.offsets.position_m[[np.argmax(odds)]]))[0]
        if size_m > LONE_BIAS_M and len(np.unique(pairs.offsets.track[odds > 1])) < SEVERAL_TRACKS:
            return -np.inf
        return float(pairs.support(odds) - np.log1p(size_m / np.median(pairs.tolerance_m)))

    starts = [Bias.similarity(), *_best_proposals(pairs)]
    bias = max([starts[0], *(_refine(start, pairs) for start in starts)], key=merit)
    odds = odds_under(bias)
    best = np.lexsort((-odds, pairs.first_row))[runs(pairs.first_row)[0]]
    best = best[odds[best] > 1]
    rows = ranges(pairs.first_row[best], pairs.first_row[best] + pairs.points[best])
    return bias, Matches(rows, np.repeat(pairs.object[best], pairs.points[best]))


def _sample_pieces(tracks: Paths) -> list[slice]:
    """Pieces from as many tracks as can be, in order of rows."""
    first, end = runs(tracks.owner, (np.arange(len(tracks)) - tracks.bounds[tracks.owner]) // PIECE_POINTS)
    siblings = np.bincount(tracks.owner[first])[tracks.owner[first]]
    priority = np.random.default_rng(0).random(len(first)) * siblings + (PIECE_POINTS - (end - first))
    return [slice(first[piece], end[piece]) for piece in np.sort(np.argsort(priority)[:MOST_PIECES])]


def _pair_up(tracks: Paths, truth: Truth) -> _Pairs | None:
    columns = [found for rows in _sample_pieces(tracks) if (found := _pairs_of(tracks, rows, truth))]
    if not columns:
        return None
    first_row, points, objects, position_m, velocity_mps, offset_m, likeness, tolerance_m = (
        np.concatenate(column) for column in zip(*columns, strict=True)
    )
    # Two or three points say little of the noise, and a pair whose shapes differ overstates it.
    long = points >= np.median(points)
    usual_m = np.median(tolerance_m[long & (likeness >= np.median(likeness[long]))])
    tolerance_m = np.clip(tolerance_m, usual_m * np.where(points < 6, 1, 0.3), 5 * usual_m)
    if points.max() == 1:
        tolerance_m[:] = np.median(np.minimum.reduceat(length(offset_m), runs(first_row)[0]))
    offsets = Offsets(tracks.owner[first_row], position_m, velocity_mps, offset_m, likeness)
    return _Pairs(first_row, points, objects, offsets, np.maximum(tolerance_m, LEAST_TOLERANCE_M))


def _pairs_of(tracks: Paths, rows: slice, truth: Truth) -> tuple[np.ndarray, ...] | None:
    time_s, track_m, points = tracks.time_s[rows], tracks.position_m[rows], rows.stop - rows.start
    paths, middle = truth.paths, points // 2
    objects = paths.alive_at(time_s[middle : middle + 1], truth.margin_s)[0]
    distance_m = length(paths.locate(objects, time_s[middle]).position_m - track_m[middle])
    objects = objects[np.argsort(distance_m)[:NEIGHBOURS]]
    if not len(objects):
        return None
    at = paths.locate(objects[:, None], time_s)
    object_m = at.position_m
    offset_m = (track_m - object_m).mean(axis=1)
    object_m += offset_m[:, None]
    scatter_m2 = ((track_m - object_m) ** 2).sum(axis=(1, 2)) / max(2 * (points - 1), 1) + 0.25

    # The likelihood of each shape against the best one's, for errors of which half are independent.
    likeness = (scatter_m2.min() / scatter_m2) ** ((points - 1) / 2)
    moves_alike = morans_i(object_m, np.broadcast_to(track_m, object_m.shape), axis=(1, 2)) > ALIKE_MORAN
    jitter_m2 = (np.diff(track_m, 2, axis=0) ** 2).mean() / 6 if points > 2 else 0.0
    likeness *= np.where(moves_alike, 1.0, np.where(scatter_m2 < 4 * jitter_m2 + 1, 0.5, 0.05))
    kept = likeness > 0.01
    count = int(kept.sum())
    return (
        np.full(count, rows.start),
        np.full(count, points),
        objects[kept],
        np.tile(track_m.mean(axis=0), (count, 1)),
        at.velocity_mps[kept].mean(axis=1),
        offset_m[kept],
        likeness[kept],
        np.sqrt(scatter_m2[kept]),
    )


def _best_proposals(pairs: _Pairs) -> list[Bias]:
    """One pair proposes a shift; two propose a shift, a turn and a stretch."""
    position_m, offset_m = (column @ [1, 1j] for column in (pairs.offsets.position_m, pairs.offsets.offset_m))
    # Draw most from the pairs whose piece can be nothing else, and from the nearer of equals.
    chance = pairs.posterior(1e3 * pairs.offsets.weight / (1 + np.abs(offset_m) / LONE_BIAS_M) ** 2)
    one, other = np.random.default_rng(0).choice(len(chance), (2, PROPOSALS), p=chance / chance.sum())
    apart_m = position_m[other] - position_m[one]
    factor = ratio((offset_m[other] - offset_m[one]) * apart_m.conj(), np.abs(apart_m) ** 2)
    factor[(np.abs(factor) > 0.2) | (np.arange(PROPOSALS) % 2 == 0)] = 0
    shift_m = offset_m[one] - factor * position_m[one]
    field_m = shift_m[:, None] + factor[:, None] * position_m
    support = pairs.support(pairs.odds(np.abs(offset_m - field_m), 0.1 * np.abs(field_m)))
    support -= np.log1p(np.abs(offset_m[one]) / np.median(pairs.tolerance_m))

    best: list[Bias] = []
    while len(best) < REFINED_PROPOSALS and np.isfinite(support.max()):
        top = np.argmax(support)
        best.append(Bias.similarity(shift_m[top], factor[top]))
        same_field = np.median(np.abs(field_m - field_m[top]), axis=1) <= 2 * np.median(pairs.tolerance_m)
        support[same_field] = -np.inf
    return best


def _refine(bias: Bias, pairs: _Pairs) -> Bias:
    """Expectation-maximisation, with slack for what the field cannot yet explain."""
    size_m = float(np.median(length(bias.at(pairs.offsets.position_m))))
    for slack_m in np.array([0.3, 0.15, 0.08, 0.04, 0.0]) * size_m:
        posterior = pairs.posterior(pairs.odds(length(bias.unexplained_m(pairs.offsets)), slack_m))
        weighed = replace(pairs.offsets, weight=posterior / (pairs.tolerance_m**2 + slack_m**2))
        if (likely := posterior > 0.1).any():
            bias = fit_bias(weighed.select(likely))
    return bias
