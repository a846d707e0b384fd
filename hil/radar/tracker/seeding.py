"""Starts tracks from the lines that the prefilter finds."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.mailbox import Outbox
from hil.core.state import Record
from hil.radar.tracker.clutter import coverage_of, density_at, fixed_echoes
from hil.radar.tracker.initiation import (
    SCORE_TO_LOSE,
    has_room,
    hits_needed,
    make_room,
    new_track,
    newcomer_density,
)
from hil.radar.tracker.noise import configured_sigma_m, error_area_m2
from hil.radar.tracker.tables import Tracker

_NEAR_SIGMAS = 4.0
_MOVED_SIGMAS = 2.5
# At best even odds: the plots that make a line were chosen for it, so fresh ones must confirm it.
_LEAST_SCORE, _MOST_SCORE = -12.0, 0.0


@kernel
def start_from_seeds(tracker: Tracker, seeds: Outbox) -> None:
    """A line starts a tentative track, unless one as good follows it already."""
    for index in range(seeds.count):
        seed = seeds.records[index]
        radar = tracker.sequencer.radars[seed.radar]
        range_m = math.hypot(seed.east_m - radar.east_m, seed.north_m - radar.north_m)
        sigma_m = configured_sigma_m(tracker.noise, range_m)
        # Rocks and buoys make lines too. Those that are seen often enough get tracks in the ordinary way.
        if math.hypot(seed.v_east_mps, seed.v_north_mps) * seed.span_s < _MOVED_SIGMAS * sigma_m:
            continue
        coverage = coverage_of(tracker.clutter, seed.radar, radar.serial)
        where = tracker.clutter.probe
        where.east_m, where.north_m, where.plot_sigma_m = seed.east_m, seed.north_m, sigma_m
        clutter = density_at(tracker.clutter, coverage, where, range_m)
        score = min(_line_score(tracker, seed, range_m, newcomer_density(coverage), clutter), _MOST_SCORE)
        if score > _LEAST_SCORE and score > _score_to_beat(tracker, seed, _NEAR_SIGMAS * sigma_m):
            echoes = fixed_echoes(tracker.clutter, coverage, where, range_m) - seed.plots
            make_room(tracker, seeds.count - index)
            if has_room(tracker):
                _start_from_seed(tracker, seed, sigma_m, score, hits_needed(echoes))


@kernel
def _start_from_seed(tracker: Tracker, seed: Record, sigma_m: float, score: float, hits: int) -> None:
    # Twice the variances of a least-squares line through evenly spaced plots, since these were chosen to fit.
    position_m2 = 8 * sigma_m**2 / seed.plots
    velocity_m2ps2 = 24 * sigma_m**2 / (seed.plots * seed.span_s**2)
    mean = (seed.east_m, seed.north_m, seed.v_east_mps, seed.v_north_mps)
    track = new_track(tracker, seed.radar, seed.time_s, mean, (position_m2, 0.0, position_m2), velocity_m2ps2)
    track.score, track.least_score, track.by_score = score, score - 2 * SCORE_TO_LOSE, True
    track.hits_needed, track.looked = hits, 0
    tracker.counts.tracks_seeded += 1


@kernel
def _line_score(tracker: Tracker, seed: Record, range_m: float, newcomers: float, clutter: float) -> float:
    """The log odds that a line is a target's, by the tracker's own map, which knows land from sea."""
    period_s, plots = tracker.sequencer.radars[seed.radar].period_s, np.float64(seed.plots)
    scans = max(seed.span_s / period_s + 1, plots) if period_s > 0 else plots
    # Two plots fix the line. Each further one lies as near to it as its error allows, by chance or not.
    reach_m2 = math.pi * (tracker.settings.max_speed_mps * seed.span_s) ** 2
    first_two = math.log(newcomers / (reach_m2 * clutter**2) * 12 / plots**2)
    further = (plots - 2) * (-math.log(error_area_m2(tracker.noise, seed.radar, range_m) * clutter) - 1)
    # The chance of this pattern of hits, with any detection probability as likely as another.
    pattern = math.lgamma(plots + 1) + math.lgamma(scans - plots + 1) - math.lgamma(scans + 2)
    return first_two + further + pattern


@kernel
def _score_to_beat(tracker: Tracker, seed: Record, radius_m: float) -> float:
    """Above that of any tentative track near the line's end; infinite if the line met a confirmed one."""
    score = _LEAST_SCORE
    for slot in range(tracker.count):
        track = tracker.tracks[slot]
        step_s = seed.time_s - track.time_s
        east_m = track.east_m + step_s * track.v_east_mps - seed.east_m
        north_m = track.north_m + step_s * track.v_north_mps - seed.north_m
        if track.number:  # go back to their closest approach, where the line may have borrowed its plots
            east_mps, north_mps = track.v_east_mps - seed.v_east_mps, track.v_north_mps - seed.v_north_mps
            back_s = (east_m * east_mps + north_m * north_mps) / (east_mps**2 + north_mps**2 + 1e-9)
            back_s = min(max(back_s, 0.0), seed.span_s)
            east_m, north_m = east_m - back_s * east_mps, north_m - back_s * north_mps
        if east_m**2 + north_m**2 < radius_m**2 and track.alive:
            score = math.inf if track.number else max(score, track.score + 1)
    return score
