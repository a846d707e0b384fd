"""Starts tracks: from each plot that no track explains, and from the lines that the prefilter finds."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.mailbox import Outbox
from hil.core.state import Record
from hil.radar.heap import insert, take_least
from hil.radar.tracker.association import NO_TRACK
from hil.radar.tracker.clutter import PATCH, count_in_cell, count_in_ring, coverage_of, density_at
from hil.radar.tracker.evidence import forget_attributes, take_attributes
from hil.radar.tracker.lifecycle import confirm_if_due, give_up, sweep
from hil.radar.tracker.motion import Covariance, start
from hil.radar.tracker.noise import (
    configured_sigma_m,
    covariance_of,
)
from hil.radar.tracker.tables import Tracker, bit_of, plot_of, summarise

_LEAST_UNCLAIMED = 0.1


@kernel(inline=True)
def _unclaimed(tracker: Tracker, index: int) -> float:
    """The probability that a plot of the batch is no track's."""
    claims: float = tracker.association.contests[index].claims
    return 1 / (1 + claims)


@kernel
def make_room(tracker: Tracker, wanted: int) -> None:
    """Evict the weakest tentative tracks. A confirmed track never makes room."""
    if tracker.count + wanted <= len(tracker.tracks):
        return
    sweep(tracker)
    weakest, lacking = tracker.weakest, tracker.count + wanted - len(tracker.tracks)
    weakest.count = 0
    for slot in range(tracker.count if lacking > 0 else 0):
        if tracker.tracks[slot].number == 0:
            insert(weakest, tracker.tracks[slot].score, 0.0, slot)
    for _ in range(min(lacking, weakest.count)):
        give_up(tracker, tracker.tracks[take_least(weakest)])
        tracker.counts.tracks_evicted += 1
    sweep(tracker)


@kernel
def newcomer_density(tracker: Tracker, coverage: Record) -> float:
    """New targets a square metre and scan. When a radar starts, all are new."""
    settings = tracker.settings
    newcomers = settings.newcomers + settings.first_newcomers * math.ldexp(1.0, -min(coverage.scans, 60))
    return np.float64(newcomers / (math.pi * coverage.reach_m**2))


@kernel
def start_from_plots(tracker: Tracker) -> None:
    """A new track's odds are the density of new targets over that of clutter."""
    sequencer, settings = tracker.sequencer, tracker.settings
    coverage = coverage_of(tracker.clutter, sequencer.radar, sequencer.radars[sequencer.radar].serial)
    wanted = 0
    for index in range(sequencer.batch_count):
        plot, owner = plot_of(tracker, index), tracker.association.contests[index].owner
        count_in_ring(coverage, plot.range_m, _unclaimed(tracker, index))
        count_in_cell(tracker.clutter, coverage, PATCH, plot, _unclaimed(tracker, index))
        wanted += _unclaimed(tracker, index) >= _LEAST_UNCLAIMED
        if owner != NO_TRACK:
            plot.serial, plot.track = tracker.tracks[owner].serial, tracker.tracks[owner].number
    make_room(tracker, wanted)
    newcomers_per_m2 = newcomer_density(tracker, coverage)
    for index in range(sequencer.batch_count):
        plot, unclaimed = plot_of(tracker, index), _unclaimed(tracker, index)
        if unclaimed < _LEAST_UNCLAIMED or not has_room(tracker):
            continue
        clutter = tracker.association.contests[index].clutter
        if coverage.scans == 0:  # the rings knew nothing before this batch
            clutter = density_at(tracker.clutter, coverage, plot, np.float64(plot.range_m))
        mean, speed_variance = (plot.east_m, plot.north_m, 0.0, 0.0), settings.max_speed_mps**2 / 4
        track = new_track(
            tracker, plot.radar, plot.time_s, mean, covariance_of(tracker.noise, plot), speed_variance
        )
        odds = min(newcomers_per_m2 / clutter, settings.most_birth_odds)
        track.score, track.least_score = math.log(odds * unclaimed), math.log(odds) - settings.tentative_drop
        track.clutter_plots, track.plot_sigma_m = unclaimed, plot.plot_sigma_m
        take_attributes(track, plot)
        confirm_if_due(tracker, track)
        if plot.serial == 0:
            plot.serial, plot.track = track.serial, track.number


@kernel(inline=True)
def has_room(tracker: Tracker) -> bool:
    tracker.counts.tracks_refused += tracker.count == len(tracker.tracks)
    return tracker.count < len(tracker.tracks)


@kernel
def new_track(
    tracker: Tracker,
    radar: int,
    time_s: float,
    mean: tuple[float, float, float, float],
    position_cov: Covariance,
    velocity_variance: float,
) -> Record:
    """A track that has had one hit, for the caller to give a score."""
    track, filters = tracker.tracks[tracker.count], tracker.filters[tracker.count]
    tracker.count += 1
    tracker.counts.tracks_started += 1
    start(tracker.motion, filters, mean, position_cov, velocity_variance)
    summarise(track, filters)
    track.alive = track.fresh = True
    track.by_score = tracker.settings.confirm_hits == 0
    track.serial, track.number = tracker.counts.tracks_started, 0
    track.time_s = track.hit_s = track.home_hit_s = track.look_s = time_s
    track.home = track.look_radar = radar
    track.expected = track.looked = bit_of(radar)
    track.hits, track.scans_hit, track.scans = 1, 1, 0
    track.visible, track.unseen, track.clutter_plots = 1.0, 0.0, 0.0
    forget_attributes(track)
    return track
