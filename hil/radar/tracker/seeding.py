"""Starts tracks from the lines that the prefilter finds."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.mailbox import Outbox
from hil.core.state import Record
from hil.radar.tracker.clutter import coverage_of, density_at
from hil.radar.tracker.initiation import has_room, make_room, new_track, newcomer_density
from hil.radar.tracker.noise import configured_sigma_m, error_area_m2
from hil.radar.tracker.tables import Tracker

_NEAR_SIGMAS = 4.0


@kernel
def start_from_seeds(tracker: Tracker, seeds: Outbox) -> None:
    """A line starts a tentative track, unless one as good follows it already."""
    make_room(tracker, seeds.count)
    for index in range(seeds.count):
        seed = seeds.records[index]
        radar = tracker.sequencer.radars[seed.radar]
        range_m = math.hypot(seed.east_m - radar.east_m, seed.north_m - radar.north_m)
        sigma_m = configured_sigma_m(tracker.noise, range_m)
        score, number = _best_near(tracker, seed, _NEAR_SIGMAS * sigma_m)
        if number or not has_room(tracker):
            continue
        # Twice those of a least-squares line through evenly spaced plots, which were chosen for their fit.
        position_variance = 8 * sigma_m**2 / seed.plots
        velocity_variance = 24 * sigma_m**2 / (seed.plots * max(seed.span_s, 1e-3) ** 2)
        mean = (seed.east_m, seed.north_m, seed.v_east_mps, seed.v_north_mps)
        cov = (position_variance, 0.0, position_variance)
        track = new_track(tracker, seed.radar, seed.time_s, mean, cov, 3 * velocity_variance)
        track.plot_sigma_m, track.hits, track.looked, track.by_score = sigma_m, seed.plots, 0, True
        track.score = min(_line_score(tracker, seed, track, range_m), tracker.settings.seed_cap)
        track.least_score = track.score - 2 * tracker.settings.tentative_drop
        if track.score > score:
            tracker.counts.tracks_seeded += 1
        else:
            tracker.count -= 1
            tracker.counts.tracks_started -= 1


@kernel
def _line_score(tracker: Tracker, seed: Record, track: Record, range_m: float) -> float:
    """The log odds that a line is a target's, by the tracker's own map, which knows land from sea."""
    radar = tracker.sequencer.radars[seed.radar]
    coverage = coverage_of(tracker.clutter, seed.radar, radar.serial)
    clutter = density_at(tracker.clutter, coverage, track, range_m)
    span_s, plots = max(seed.span_s, 1e-3), np.float64(seed.plots)
    scans = max(span_s / radar.period_s + 1, plots) if radar.period_s > 0 else plots
    # Two plots fix the line. Each further one lies as near to it as its error allows, by chance or not.
    pair = newcomer_density(tracker, coverage) / (
        math.pi * (tracker.settings.max_speed_mps * span_s * clutter) ** 2
    )
    further = (plots - 2) * (-math.log(error_area_m2(tracker.noise, seed.radar, range_m) * clutter) - 1)
    # The chance of this pattern of hits, with any detection probability as likely as another.
    pattern = math.lgamma(plots + 1) + math.lgamma(scans - plots + 1) - math.lgamma(scans + 2)
    return math.log(pair * 12 / plots**2) + further + pattern - tracker.settings.seed_offset


@kernel
def _best_near(tracker: Tracker, seed: Record, radius_m: float) -> tuple[float, int]:
    """The highest score of the tracks near a seed, and the number of one that is confirmed, or 0."""
    score = -12.0
    for slot in range(tracker.count):
        track = tracker.tracks[slot]
        step_s = seed.time_s - track.time_s
        east_m = track.east_m + step_s * track.v_east_mps - seed.east_m
        north_m = track.north_m + step_s * track.v_north_mps - seed.north_m
        if east_m**2 + north_m**2 < radius_m**2 and track.alive:
            if track.number:
                return track.score, track.number
            score = max(score, track.score + 1)
    return score, 0
