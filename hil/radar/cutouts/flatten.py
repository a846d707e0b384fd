"""The transform that makes clutter even, as the dissertation's rules assume it to be.

The dissertation takes azimuth and range as its axes, which evens out clutter that thins as 1 / range. Here
each coordinate becomes the share of the window's plots that lie below it, which does so for any profile of
range, azimuth or time, and closes the gaps in coverage. Both axes wrap, so no sphere is clipped by an edge.
"""

import math

import numpy as np

from hil.core.config.cutouts import MOST_SCANS
from hil.core.jit import kernel
from hil.core.state import Array, State, table
from hil.radar.cutouts.window import Window

_MOST_BINS = 2048
_PLOTS_PER_BIN = 8
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


class Profiles(State):
    """Histograms of the window's plots; once accumulated, the share of them before each bin."""

    azimuth: Array
    range: Array
    scans_back: Array
    bins: int
    total_range_m: float
    aspect: float  # the coverage's width over its depth

    def __init__(self) -> None:
        super().__init__(
            azimuth=table(_MOST_BINS + 1, np.float64),
            range=table(_MOST_BINS + 1, np.float64),
            scans_back=table(MOST_SCANS + 1, np.float64),
        )


@kernel
def begin_profiles(profiles: Profiles, window: Window) -> None:
    profiles.bins, profiles.total_range_m = min(window.count // _PLOTS_PER_BIN + 1, _MOST_BINS), 0.0
    for i in range(profiles.bins + 1):
        profiles.azimuth[i] = profiles.range[i] = 0
    for i in range(window.scans + 1):
        profiles.scans_back[i] = 0


@kernel
def count_profiles(profiles: Profiles, window: Window, first: int, end: int) -> None:
    """Make a staged plot's x its azimuth, y its range and t its scan, each in bins."""
    bins, nearest_m, depth_m = profiles.bins, math.sqrt(window.nearest2_m2), _depth_m(window)
    for i in range(first, end):
        entry = window.staged[i]
        turns, range_m = math.atan2(entry.x, entry.y) / math.tau + 0.5, math.sqrt(entry.x**2 + entry.y**2)
        entry.x, entry.y = turns * bins, (range_m - nearest_m) / depth_m * bins
        # Plots come in layers, a scan apart. Spread through their scan, they fill a sphere evenly.
        entry.t = entry.scans_back + (entry.number * _GOLDEN_RATIO) % 1.0
        profiles.azimuth[_bin_of(entry.x, bins) + 1] += 1
        profiles.range[_bin_of(entry.y, bins) + 1] += 1
        profiles.scans_back[entry.scans_back + 1] += 1
        profiles.total_range_m += range_m


@kernel
def end_profiles(profiles: Profiles, window: Window) -> None:
    circle_m = math.tau * max(profiles.total_range_m / window.count, 1.0)
    width_m = circle_m * _accumulate(profiles.azimuth, profiles.bins, window.count)
    profiles.aspect = width_m / (_depth_m(window) * _accumulate(profiles.range, profiles.bins, window.count))
    _accumulate(profiles.scans_back, window.scans, window.count)


@kernel
def flatten(profiles: Profiles, window: Window, first: int, end: int) -> None:
    """Put the staged plots in the unit square, with t from −1 to 1."""
    for i in range(first, end):
        entry = window.staged[i]
        entry.x = _share_before(profiles.azimuth, entry.x, profiles.bins)
        entry.y = _share_before(profiles.range, entry.y, profiles.bins)
        entry.t = 1 - 2 * _share_before(profiles.scans_back, entry.t, window.scans)


@kernel(inline=True)
def _depth_m(window: Window) -> float:
    return max(math.sqrt(window.farthest2_m2) - math.sqrt(window.nearest2_m2), 1.0)


@kernel
def _accumulate(profile: Array, bins: int, count: int) -> float:
    """Gives the share of bins that hold any plot."""
    filled = 0
    for i in range(bins):
        filled += profile[i + 1] > 0
        profile[i + 1] = profile[i] + profile[i + 1] / count
    return filled / bins


@kernel(inline=True)
def _bin_of(position: float, bins: int) -> int:
    return min(max(int(position), 0), bins - 1)


@kernel(inline=True)
def _share_before(profile: Array, position: float, bins: int) -> float:
    i = _bin_of(position, bins)
    return float(profile[i] + (position - i) * (profile[i + 1] - profile[i]))
