"""Finds each track's candidates among the plots of a batch, and weighs them."""

import math

import numpy as np

from hil.core.geodesy import SEMI_MAJOR_M
from hil.core.jit import kernel
from hil.core.state import Record
from hil.radar.geometry import position_at
from hil.radar.radars import SHORTEST_SCAN_S
from hil.radar.sequencer import BATCH_S
from hil.radar.tracker.association import MOST_PAIRS_A_TRACK, NO_TRACK
from hil.radar.tracker.clutter import coverage_of, density_at
from hil.radar.tracker.evidence import height_at, height_factor, identity_factor
from hil.radar.tracker.grid import MOST_NEIGHBOURS, build, find_within
from hil.radar.tracker.lifecycle import has_expired
from hil.radar.tracker.motion import MANOEUVRING, MODES, density, predict
from hil.radar.tracker.noise import configured_sigma_m, covariance_of, larger_variance_m2, meet_radar
from hil.radar.tracker.tables import Tracker, plot_of, probability_of, summarise

_GATE_SIGMAS, _CONFIRMED_GATE_SIGMAS = 4.0, 8.0  # of a coarse disc; within it, weights decide
_LEAST_WEIGHT = 1e-3


@kernel
def gate(tracker: Tracker) -> None:
    """Fill the association's tables. Tracks that have candidates move on to the time of the batch."""
    sequencer, association, settings = tracker.sequencer, tracker.association, tracker.settings
    any_heightless = _index_plots(tracker)
    association.look_count = association.pair_count = 0
    first, time_s = plot_of(tracker, 0), sequencer.time_s
    for slot in range(tracker.count):
        track = tracker.tracks[slot]
        if not track.alive:
            continue
        step_s = time_s - track.time_s
        east_m, north_m = track.east_m + step_s * track.v_east_mps, track.north_m + step_s * track.v_north_mps
        range_m = math.sqrt((east_m - first.site_east_m) ** 2 + (north_m - first.site_north_m) ** 2)
        radius_m = _gate_radius_m(tracker, track, abs(step_s), range_m) + BATCH_S * settings.max_speed_mps
        if any_heightless and not math.isnan(track.height_m):
            radius_m += _slant_error_m(range_m, east_m, north_m, track.height_m - first.site_alt_m)
        found = find_within(tracker.grid, east_m, north_m, radius_m)
        if found and not has_expired(tracker, track, time_s):
            _look(tracker, slot, found)


@kernel
def _index_plots(tracker: Tracker) -> bool:
    """Says whether any plot lacks a height."""
    sequencer, settings = tracker.sequencer, tracker.settings
    radar = sequencer.radars[sequencer.radar]
    coverage = coverage_of(tracker.clutter, sequencer.radar, radar.serial)
    meet_radar(tracker.noise, sequencer.radar, radar.serial)
    any_heightless, sigmas_m = False, 0.0
    for index in range(sequencer.batch_count):
        plot, point = plot_of(tracker, index), tracker.grid.points[index]
        contest = tracker.association.contests[index]
        point.east_m, point.north_m = plot.east_m, plot.north_m
        plot.plot_sigma_m = configured_sigma_m(tracker.noise, np.float64(plot.range_m))
        contest.clutter = density_at(tracker.clutter, coverage, plot, np.float64(plot.range_m))
        contest.claims, contest.owned, contest.owner = 0.0, 0.0, NO_TRACK
        any_heightless |= math.isnan(plot.alt_m)
        sigmas_m += plot.plot_sigma_m
    usual_gate_m = 2 * (4 * sigmas_m / sequencer.batch_count + settings.max_speed_mps * radar.period_s)
    build(tracker.grid, sequencer.batch_count, 1.5 * usual_gate_m)
    return any_heightless


@kernel(inline=True)
def _gate_radius_m(tracker: Tracker, track: Record, step_s: float, range_m: float) -> float:
    variance = (
        track.sigma_m**2
        + (step_s * track.sigma_mps) ** 2
        + tracker.motion.noise_m2ps3[MANOEUVRING] * step_s**3 / 3
        + larger_variance_m2(tracker.noise, tracker.sequencer.radar, range_m)
    )
    return math.sqrt(variance) * (_CONFIRMED_GATE_SIGMAS if track.number else _GATE_SIGMAS)


@kernel(inline=True)
def _slant_error_m(range_m: float, east_m: float, north_m: float, above_m: float) -> float:
    """How far from its target a plot without a height is placed, at most."""
    curving_m = abs(above_m) * min(range_m + abs(east_m) + abs(north_m), 1e6) / SEMI_MAJOR_M
    return math.sqrt(range_m**2 + above_m**2) - range_m + curving_m


@kernel
def _look(tracker: Tracker, slot: int, found: int) -> None:
    association, track = tracker.association, tracker.tracks[slot]
    if association.pair_count + MOST_PAIRS_A_TRACK > len(association.pairs):
        tracker.counts.gates_crowded += 1
        return
    time_s = plot_of(tracker, tracker.grid.found[0]).time_s
    if time_s > track.time_s:
        predict(tracker.motion, tracker.filters[slot], time_s - track.time_s)
        summarise(track, tracker.filters[slot])
        track.time_s = time_s
    look = association.looks[association.look_count]
    look.track, look.existence = slot, probability_of(track.score)
    look.first = look.end = association.pair_count
    pd = tracker.settings.pd
    if continues_look(tracker, track):
        look.miss, detection = 1.0, track.unseen * pd / (1 - pd)
    else:
        look.miss, detection = 1 - track.visible * pd, track.visible * pd
    crowded = found == MOST_NEIGHBOURS
    for index in range(found):
        crowded |= _weigh(tracker, look, tracker.grid.found[index], detection)
    tracker.counts.gates_crowded += crowded
    association.pair_count = look.end
    association.look_count += look.end > look.first


@kernel
def continues_look(tracker: Tracker, track: Record) -> bool:
    """Whether the beam is still on the pass in which it last met the track, whose miss has been charged."""
    sequencer = tracker.sequencer
    radar = sequencer.radars[sequencer.radar]
    pass_s = 0.3 * radar.period_s if radar.period_s > 0 else SHORTEST_SCAN_S * (radar.scans == 0)
    return bool(track.look_radar == sequencer.radar and abs(sequencer.time_s - track.look_s) < pass_s)


@kernel
def _weigh(tracker: Tracker, look: Record, index: int, detection: float) -> bool:
    """Pair the track with a plot if that is worth it, and say whether a pair was lost for want of room."""
    association, track, plot = tracker.association, tracker.tracks[look.track], plot_of(tracker, index)
    east_m, north_m = plot.east_m, plot.north_m
    if math.isnan(plot.alt_m) and not math.isnan(track.height_m):
        east_m, north_m = position_at(plot, height_at(track, plot.time_s)[0])
    early_s = track.time_s - plot.time_s
    east_m, north_m = east_m + early_s * track.v_east_mps, north_m + early_s * track.v_north_mps
    noise, total = covariance_of(tracker.noise, plot), 0.0
    for mode in range(MODES):
        total += density(tracker.filters[look.track, mode], noise, east_m, north_m)
    weight = detection * total / association.contests[index].clutter * height_factor(track, plot)
    if tracker.settings.use_identity:
        weight *= identity_factor(track, plot)
    if not weight > _LEAST_WEIGHT:
        return False
    place, full = look.end, look.end - look.first == MOST_PAIRS_A_TRACK
    if full:
        place = look.first
        for other in range(look.first, look.end):
            if association.pairs[other].weight < association.pairs[place].weight:
                place = other
    if not full or weight > association.pairs[place].weight:
        pair = association.pairs[place]
        pair.plot, pair.east_m, pair.north_m, pair.density = index, east_m, north_m, total
        pair.weight, pair.claim, pair.share = min(weight, 1e12), 0.0, -1.0
    look.end += not full
    return bool(full)
