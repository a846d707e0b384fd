"""Starts a tentative track from each plot that no track explains."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Record
from hil.radar.heap import insert, take_least
from hil.radar.tracker.association import NO_TRACK
from hil.radar.tracker.clutter import count_plot, coverage_of, density_at, fixed_echoes
from hil.radar.tracker.evidence import forget_attributes, take_attributes
from hil.radar.tracker.lifecycle import confirm_if_due, sweep
from hil.radar.tracker.motion import Covariance, start
from hil.radar.tracker.noise import covariance_of
from hil.radar.tracker.tables import ESTABLISHED_HITS, Tracker, bit_of, plot_of, summarise

SCORE_TO_LOSE = 2.5  # a tentative track that falls this far below its start is given up
_LEAST_UNCLAIMED = 0.1
_STEADY_SHARE = 0.75
_NEWCOMERS, _FIRST_NEWCOMERS = 0.08, 5.0  # targets that appear in a scan, and in a radar's first
_FEWEST_HITS, _HITS_AN_ECHO = 2, 3


@kernel
def start_from_plots(tracker: Tracker) -> None:
    """Finish a batch: note each plot's track, count the rest as clutter, and start tracks on them."""
    sequencer = tracker.sequencer
    coverage = coverage_of(tracker.clutter, sequencer.radar, sequencer.radars[sequencer.radar].serial)
    wanted = 0
    for index in range(sequencer.batch_count):
        plot, owner = plot_of(tracker, index), tracker.association.contests[index].owner
        is_clutter = owner == NO_TRACK or not _is_steady(tracker.tracks[owner])
        count_plot(tracker.clutter, coverage, plot, is_clutter)
        wanted += _unclaimed(tracker, index) >= _LEAST_UNCLAIMED
        if owner != NO_TRACK:
            plot.serial, plot.track = tracker.tracks[owner].serial, tracker.tracks[owner].number
    make_room(tracker, wanted)
    for index in range(sequencer.batch_count):
        if _unclaimed(tracker, index) >= _LEAST_UNCLAIMED and has_room(tracker):
            _start_from_plot(tracker, coverage, index)


@kernel(inline=True)
def _is_steady(track: Record) -> bool:
    """False tracks must not hide the clutter that feeds them, and they are seldom hit in most scans."""
    return bool(track.number > 0 and track.scans_hit >= _STEADY_SHARE * (track.scans + 1))


@kernel(inline=True)
def _unclaimed(tracker: Tracker, index: int) -> float:
    """The probability that a plot of the batch is no track's."""
    claims: float = tracker.association.contests[index].claims
    return 1 / (1 + max(claims, 0.0))


@kernel
def _start_from_plot(tracker: Tracker, coverage: Record, index: int) -> None:
    """A new track's odds are the density of new targets over that of clutter, and at best even."""
    plot, unclaimed = plot_of(tracker, index), _unclaimed(tracker, index)
    range_m, clutter = np.float64(plot.range_m), tracker.association.contests[index].clutter
    if coverage.scans == 0:  # the map knew nothing before this batch
        clutter = density_at(tracker.clutter, coverage, plot, range_m)
    odds = min(newcomer_density(coverage) / clutter, 1.0)
    mean, noise = (plot.east_m, plot.north_m, 0.0, 0.0), covariance_of(tracker.noise, plot)
    track = new_track(tracker, plot.radar, plot.time_s, mean, noise, math.inf)
    track.score, track.least_score = math.log(odds * unclaimed), math.log(odds) - SCORE_TO_LOSE
    track.hits_needed = hits_needed(fixed_echoes(tracker.clutter, coverage, plot, range_m))
    take_attributes(track, plot)
    confirm_if_due(tracker, track)
    if plot.serial == 0:
        plot.serial, plot.track = track.serial, track.number


@kernel(inline=True)
def newcomer_density(coverage: Record) -> float:
    """New targets a square metre and scan."""
    newcomers = _NEWCOMERS + _FIRST_NEWCOMERS / (1 << min(coverage.scans, 60))
    return np.float64(newcomers / (math.pi * coverage.reach_m**2))


@kernel(inline=True)
def hits_needed(echoes: float) -> int:
    """Rocks and shores give a few plots in a row, again and again. Where they have, a track needs more."""
    return int(min(_FEWEST_HITS + _HITS_AN_ECHO * max(echoes, 0.0), ESTABLISHED_HITS))


@kernel
def make_room(tracker: Tracker, wanted: int) -> None:
    """Evict the weakest tentative tracks. The best quarter of the table stays, so that some can mature."""
    capacity = len(tracker.tracks)
    wanted = min(wanted, capacity - capacity // 4)
    if tracker.count + wanted <= capacity:
        return
    sweep(tracker)
    weakest, lacking = tracker.weakest, tracker.count + wanted - capacity
    weakest.count = 0
    for slot in range(tracker.count if lacking > 0 else 0):
        if tracker.tracks[slot].number == 0:
            insert(weakest, tracker.tracks[slot].score, 0.0, slot)
    for _ in range(min(lacking, weakest.count)):
        tracker.tracks[take_least(weakest)].alive = False
        tracker.counts.tracks_evicted += 1
    sweep(tracker)


@kernel(inline=True)
def has_room(tracker: Tracker) -> bool:
    """Counts a refusal."""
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
    """A track that has had one hit. The caller gives it its scores and `hits_needed`."""
    track, filters = tracker.tracks[tracker.count], tracker.filters[tracker.count]
    tracker.count += 1
    tracker.counts.tracks_started += 1
    start(tracker.motion, filters, mean, position_cov, velocity_variance)
    summarise(track, filters)
    track.alive = track.fresh = True
    track.by_score, track.ripe = tracker.settings.confirm_hits == 0, False
    track.serial, track.number = tracker.counts.tracks_started, 0
    track.time_s = track.hit_s = track.home_hit_s = track.look_s = time_s
    track.home = track.look_radar = radar
    track.expected = track.looked = bit_of(radar)
    track.hits, track.scans_hit, track.scans = 1, 1, 0
    track.visible, track.unseen = 1.0, 0.0
    forget_attributes(track)
    return track
