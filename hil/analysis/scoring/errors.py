"""Learns the tracks' bias and noise from points that are matched to objects."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from hil.analysis.scoring.bias import Bias, Offsets, fit_bias
from hil.analysis.scoring.cleaning import Truth
from hil.analysis.scoring.first_guess import Matches
from hil.analysis.scoring.paths import Floats, Indices, Paths, length, ranges, runs

BLOCK_POINTS = 24
MOST_BLOCKS = 1500
POOLED_STEPS = 200  # enough for a variance to a tenth
LEAST_NOISE_M = 1.0
LEAST_HEIGHT_NOISE_M = 30.0
MEDIAN_CHI2 = 2 * math.log(2)  # of two degrees of freedom
LONG_LAG = 5


@dataclass(frozen=True)
class Noise:
    """The error from one point to the next varies over the map; in its units, all else is the same.

    A whitened error is white noise plus a slow part, which keeps `memory` of itself at each step.
    """

    places: KDTree
    covariance_m2: Floats  # (places, 2, 2)
    white: float = 1.0
    slow: float = 0.0
    memory: float = 0.9
    height_offset_m: float = 0.0
    height_sigma_m: float = math.inf

    @property
    def total(self) -> float:
        return self.white + self.slow

    def near(self, position_m: Floats) -> Indices:
        return np.asarray(self.places.query(position_m)[1], np.intp)

    @property
    def whitening(self) -> Floats:
        """For each place, the matrix that takes an error in metres to one of unit variance."""
        return np.linalg.inv(np.linalg.cholesky(self.covariance_m2)).astype(float)

    @property
    def sigma_m(self) -> Floats:
        """For each place, the unit of error along the ellipse's longer axis."""
        sigma_m: Floats = np.sqrt(np.linalg.eigvalsh(self.covariance_m2)[:, 1])
        return sigma_m


def learn_errors(tracks: Paths, truth: Truth, bias: Bias, matches: Matches) -> tuple[Bias, Noise]:
    matches, block = _sample_blocks(tracks, truth, matches)
    sample = tracks.select(matches.row)
    first, end = runs(block)

    def block_means(column: Floats) -> Floats:
        means: Floats = np.add.reduceat(column, first) / (end - first)[:, None]
        return means

    at = truth.paths.locate(matches.object, sample.time_s)
    offset_m = sample.position_m - at.position_m
    place_m = block_means(sample.position_m)
    places = KDTree(place_m)
    # A lag is a matter of seconds, in which motion is straight: so it enters as an offset too.
    error_m = offset_m - bias.at(sample.position_m) + bias.lag_s * at.velocity_mps
    covariance_m2 = _step_covariance(error_m, block, places)
    weight = (end - first) / np.trace(covariance_m2, axis1=1, axis2=2)
    offsets = Offsets(
        sample.owner[first], place_m, block_means(at.velocity_mps), block_means(offset_m), weight
    )
    for _ in range(2):
        miss2 = weight * length(bias.unexplained_m(offsets)) ** 2
        bias = fit_bias(replace(offsets, weight=weight / (1 + miss2 / (6 * np.median(miss2) + 1e-9)) ** 2))

    error_m = offset_m - bias.at(sample.position_m) + bias.lag_s * at.velocity_mps
    noise = Noise(places, covariance_m2)
    noise = _with_slow_part(noise, np.einsum("pij,pj->pi", noise.whitening[block], error_m), block)
    return bias, _with_height(noise, sample.height_m - at.blend(truth.paths.height_m))


def _sample_blocks(tracks: Paths, truth: Truth, matches: Matches) -> tuple[Matches, Indices]:
    """Runs of points on one object whose truth is sound, and the number of each point's run."""
    first, end = runs(tracks.owner[matches.row], matches.object, matches.row // BLOCK_POINTS)
    chosen = np.sort(np.random.default_rng(0).permutation(len(first))[:MOST_BLOCKS])
    sample, block = ranges(first[chosen], end[chosen]), np.repeat(chosen, (end - first)[chosen])
    known = truth.is_known(truth.paths.locate(matches.object[sample], tracks.time_s[matches.row[sample]]))
    if known.any():
        sample, block = sample[known], block[known]
    return Matches(matches.row[sample], matches.object[sample]), np.unique(block, return_inverse=True)[1]


def _step_covariance(error_m: Floats, block: Indices, places: KDTree) -> Floats:
    """Half the covariance of the change in error from point to point, pooled over neighbouring blocks."""
    blocks = places.n
    within = block[1:] == block[:-1]
    if within.sum() >= blocks / 2:
        step_m, block = np.diff(error_m, axis=0)[within] / math.sqrt(2), block[1:][within]
    else:  # lone points have no steps
        step_m = error_m
    sums_m2 = np.zeros((blocks, 2, 2))
    np.add.at(sums_m2, block, step_m[:, :, None] * step_m[:, None, :])
    counts = np.bincount(block, minlength=blocks)

    pooled = min(math.ceil(POOLED_STEPS / counts.mean()), blocks)
    near = places.query(places.data, k=range(1, pooled + 1))[1]
    power_m2 = (np.trace(sums_m2, axis1=1, axis2=2) / np.maximum(counts, 1) + 1e-9)[near]
    # A block that is wrongly matched must not excuse itself by widening the noise around it.
    share = np.minimum(3 * np.quantile(power_m2, 0.6, axis=1, keepdims=True) / power_m2, 1)
    steps = np.maximum(counts[near].sum(axis=1), 1)[:, None, None]
    covariance_m2 = np.einsum("bn,bnij->bij", share, sums_m2[near]) / steps
    power = np.trace(covariance_m2, axis1=1, axis2=2)[:, None, None]
    rounded_m2: Floats = covariance_m2 + (power * (0.01 + 1 / steps) + LEAST_NOISE_M**2) * np.eye(2)
    return rounded_m2


def _with_slow_part(noise: Noise, error: Floats, block: Indices) -> Noise:
    """Fits the autocovariance at lags 0, 1 and `LONG_LAG`; medians keep wrong matches out of it."""
    total = float(np.median(length(error) ** 2)) / MEDIAN_CHI2

    def autocovariance(lag: int) -> float:
        change = (error[lag:] - error[:-lag])[block[lag:] == block[:-lag]]
        return total - (float(np.median(length(change) ** 2)) / (2 * MEDIAN_CHI2) if len(change) else 1.0)

    short, long = autocovariance(1), autocovariance(LONG_LAG)
    if short < 0.1:
        return replace(noise, slow=max(short, 0.01))
    memory = float(np.clip((max(long, 0) / short) ** (1 / (LONG_LAG - 1)), 0.5, 0.995))
    slow = min(short / memory, total)
    return replace(noise, white=max(1 - slow * (1 - memory), 0.2), slow=slow, memory=memory)


def _with_height(noise: Noise, error_m: Floats) -> Noise:
    error_m = error_m[np.isfinite(error_m)]
    if not len(error_m):
        return noise
    offset_m = float(np.median(error_m))
    sigma_m = max(1.4826 * float(np.median(np.abs(error_m - offset_m))), LEAST_HEIGHT_NOISE_M)
    return replace(noise, height_offset_m=offset_m, height_sigma_m=sigma_m)
