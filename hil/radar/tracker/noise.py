"""The errors of plots. The configured sigmas are a first guess, which each radar's best tracks refine."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record, State, table
from hil.radar.geometry import height_of
from hil.radar.tracker.motion import EAST, NORTH, Covariance, cov_of, mean_of

_GUESS_PLOTS, _MEMORY_PLOTS = 15.0, 200.0  # the weight of the first guess, and the most of what is learnt
_LEAST_SCALE, _MOST_SCALE = 0.5**2, 3.0**2
_WILD_SIGMAS = 3.5

# Factors on the configured variances along the beam and across it.
_SCALES = np.dtype([("serial", "i8"), ("plots", "f8"), ("along", "f8"), ("across", "f8")])


class Noise(State):
    scales: Array  # by radar
    sigma_range_m: float
    sigma_azimuth_rad: float
    sigma_position_m: float

    def __init__(self, radars: int) -> None:
        super().__init__(scales=table(radars, _SCALES))


@kernel
def meet_radar(noise: Noise, radar: int, serial: int) -> None:
    """Forget what was learnt of a slot's earlier radar."""
    scales = noise.scales[radar]
    if scales.serial != serial:
        scales.serial, scales.plots, scales.along, scales.across = serial, _GUESS_PLOTS, 1.0, 1.0


@kernel(inline=True)
def _configured_m2(noise: Noise, range_m: float) -> tuple[float, float]:
    across_m = max(range_m, noise.sigma_range_m) * noise.sigma_azimuth_rad
    return noise.sigma_range_m**2 + noise.sigma_position_m**2, across_m**2 + noise.sigma_position_m**2


@kernel(inline=True)
def configured_sigma_m(noise: Noise, range_m: float) -> float:
    """The larger of a plot's two errors, as first guessed."""
    along_m2, across_m2 = _configured_m2(noise, range_m)
    return math.sqrt(max(along_m2, across_m2))


@kernel(inline=True)
def larger_variance_m2(noise: Noise, radar: int, range_m: float) -> float:
    along_m2, across_m2 = _configured_m2(noise, range_m)
    return np.float64(max(along_m2 * noise.scales[radar].along, across_m2 * noise.scales[radar].across))


@kernel
def _variances_m2(noise: Noise, plot: Record) -> tuple[float, float]:
    """Steeply above the radar, an error in range counts for more on the map."""
    along_m2, across_m2 = _configured_m2(noise, np.float64(plot.range_m))
    steepness = ((height_of(plot) - plot.site_alt_m) / (plot.range_m + 1.0)) ** 2
    scales = noise.scales[plot.radar]
    return scales.along * along_m2 / max(1 - steepness, 0.01), scales.across * across_m2


@kernel
def covariance_of(noise: Noise, plot: Record) -> Covariance:
    along_m2, across_m2 = _variances_m2(noise, plot)
    east, north = plot.ahead_east, plot.ahead_north
    return (
        along_m2 * east**2 + across_m2 * north**2,
        (along_m2 - across_m2) * east * north,
        along_m2 * north**2 + across_m2 * east**2,
    )


@kernel
def learn_noise(noise: Noise, plot: Record, pair: Record, filters: Array) -> None:
    """A step of expectation-maximisation, from a plot and the filters that it has just corrected."""
    scales = noise.scales[plot.radar]
    along_m2, across_m2 = _variances_m2(noise, plot)
    along = _expected_error_m2(pair, filters, plot.ahead_east, plot.ahead_north) / along_m2
    across = _expected_error_m2(pair, filters, plot.ahead_north, -plot.ahead_east) / across_m2
    scales.plots = min(scales.plots + 1, _MEMORY_PLOTS)
    scales.along = _nudged(scales.along, along, scales.plots)
    scales.across = _nudged(scales.across, across, scales.plots)


@kernel
def _expected_error_m2(pair: Record, filters: Array, east: float, north: float) -> float:
    """The plot's squared error in a direction, the target's position being uncertain."""
    residual_m = east * (pair.east_m - mean_of(filters, EAST)) + north * (
        pair.north_m - mean_of(filters, NORTH)
    )
    ee, en, nn = cov_of(filters, EAST, EAST), cov_of(filters, EAST, NORTH), cov_of(filters, NORTH, NORTH)
    return np.float64(residual_m**2 + ee * east**2 + 2 * en * east * north + nn * north**2)


@kernel(inline=True)
def _nudged(scale: float, ratio: float, plots: float) -> float:
    scale *= 1 + (min(ratio, _WILD_SIGMAS**2) - 1) / plots
    return min(max(scale, _LEAST_SCALE), _MOST_SCALE)


@kernel
def error_area_m2(noise: Noise, radar: int, range_m: float) -> float:
    """One over the peak density of a plot about its target."""
    along_m2, across_m2 = _configured_m2(noise, range_m)
    return math.tau * math.sqrt(along_m2 * noise.scales[radar].along * across_m2 * noise.scales[radar].across)
