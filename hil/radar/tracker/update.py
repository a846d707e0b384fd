"""Gives the plots of a batch to the tracks, as the association has weighed them."""

import math

from hil.core.jit import kernel
from hil.core.state import Record
from hil.radar.radars import silence_s
from hil.radar.tracker.association import NO_TRACK, likelihood_ratio, resolve
from hil.radar.tracker.evidence import take_attributes
from hil.radar.tracker.gating import continues_look
from hil.radar.tracker.lifecycle import confirm_if_due
from hil.radar.tracker.motion import correct, position_area_m2
from hil.radar.tracker.noise import covariance_of, learn_noise
from hil.radar.tracker.tables import ESTABLISHED_HITS, Tracker, bit_of, plot_of, probability_of, summarise

_LEAST_SCORE, _MOST_SCORE = -40.0, 20.0
_TWIN_SIGMAS, _TWIN_SHARE = 2.0, 0.2
_FASTER_SHARE = 0.9  # of the period, so that two radars alike do not take turns
_TEACHER_HITS, _TEACHER_SHARE = 7, 0.7  # the noise is learnt from sure plots of settled tracks


@kernel
def update(tracker: Tracker) -> None:
    association = tracker.association
    tracker.counts.associations_unsettled += not resolve(association)
    for index in range(association.look_count):
        _update_track(tracker, association.looks[index])
    for index in range(association.look_count):
        _merge_if_twin(tracker, association.looks[index])
    for index in range(association.look_count):
        look = association.looks[index]
        if tracker.tracks[look.track].alive:
            _take_best_plot(tracker, look)


@kernel
def _update_track(tracker: Tracker, look: Record) -> None:
    association, sequencer = tracker.association, tracker.sequencer
    track, filters = tracker.tracks[look.track], tracker.filters[look.track]
    ratio = likelihood_ratio(association, look)
    missed = look.miss / ratio
    if not continues_look(tracker, track):
        track.visible = track.unseen = track.visible * (1 - tracker.settings.pd)
        track.look_radar, track.look_s = sequencer.radar, sequencer.time_s
        track.looked |= bit_of(sequencer.radar)
    track.visible, track.unseen = track.visible / ratio + 1 - missed, track.unseen / ratio
    best = association.pairs[look.best]
    noise = covariance_of(tracker.noise, plot_of(tracker, best.plot))
    correct(tracker.motion, filters, noise, association.pairs[look.first : look.end], missed)
    summarise(track, filters)
    contest = association.contests[best.plot]
    # A track that has spread over much clutter always finds plots, and so would never die of misses.
    adrift = 1 + (contest.clutter * position_area_m2(filters)) ** 2
    track.score = min(max(track.score + math.log(ratio / adrift), _LEAST_SCORE), _MOST_SCORE)
    existence = probability_of(track.score)
    if missed < 0.5 and existence * best.share > contest.owned:
        contest.owner, contest.owned = look.track, existence * best.share


@kernel
def _merge_if_twin(tracker: Tracker, look: Record) -> None:
    """Tentative tracks on one target would split its evidence, and keep each other from being confirmed."""
    best = tracker.association.pairs[look.best]
    owner, track = tracker.association.contests[best.plot].owner, tracker.tracks[look.track]
    if owner == NO_TRACK or owner == look.track or track.number or best.share < _TWIN_SHARE:
        return
    twin = tracker.tracks[owner]
    if _are_alike(track, twin):
        track.alive = False
        twin.score = math.log(math.exp(twin.score) + math.exp(track.score))
        tracker.counts.tracks_merged += 1


@kernel(inline=True)
def _are_alike(track: Record, twin: Record) -> bool:
    apart_m2 = (track.east_m - twin.east_m) ** 2 + (track.north_m - twin.north_m) ** 2
    apart_m2ps2 = (track.v_east_mps - twin.v_east_mps) ** 2 + (track.v_north_mps - twin.v_north_mps) ** 2
    return bool(
        apart_m2 < _TWIN_SIGMAS**2 * (track.sigma_m**2 + twin.sigma_m**2)
        and apart_m2ps2 < _TWIN_SIGMAS**2 * (track.sigma_mps**2 + twin.sigma_mps**2)
    )


@kernel
def _take_best_plot(tracker: Tracker, look: Record) -> None:
    index = tracker.association.pairs[look.best].plot
    if tracker.association.contests[index].owner != look.track:
        return
    track, plot = tracker.tracks[look.track], plot_of(tracker, index)
    home = tracker.sequencer.radars[track.home]
    if plot.radar == track.home or _is_better_home(tracker.sequencer.radars[plot.radar], home, track, plot):
        track.scans_hit += track.home_hit_s <= home.ended_s
        track.home, track.home_hit_s = plot.radar, plot.time_s
    track.hits, track.hit_s, track.fresh = track.hits + 1, max(track.hit_s, plot.time_s), True
    track.expected |= bit_of(plot.radar)
    take_attributes(track, plot)
    best = tracker.association.pairs[look.best]
    if track.number and track.hits >= _TEACHER_HITS and best.share > _TEACHER_SHARE:
        learn_noise(tracker.noise, plot, best, tracker.filters[look.track])
    confirm_if_due(tracker, track)
    plot.taken = track.number > 0 and track.hits > ESTABLISHED_HITS


@kernel(inline=True)
def _is_better_home(radar: Record, home: Record, track: Record, plot: Record) -> bool:
    """A track is reported at the rate of the fastest radar that sees it."""
    is_faster = 0 < radar.period_s < _FASTER_SHARE * home.period_s
    return bool(is_faster or plot.time_s - track.home_hit_s > silence_s(home))
