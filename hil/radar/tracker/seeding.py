"""Starts tracks from the lines that the prefilter finds."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.mailbox import Outbox
from hil.core.state import Record
from hil.radar.tracker.clutter import coverage_of, density_at, fixed_echoes
from hil.radar.tracker.grid import build, find_within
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
    grid, lines, count = tracker.grid, tracker.lines, 0
    for index in range(seeds.count):
        seed = seeds.records[index]
        if _judge(tracker, seed, lines[count]):
            lines[count].seed = index
            grid.points[count].east_m, grid.points[count].north_m = seed.east_m, seed.north_m
            count += 1
    if count == 0:
        return
    make_room(tracker, count)
    reach_m, time_s = _reach(tracker, seeds, count)
    build(grid, count, 2 * reach_m)
    for slot in range(tracker.count):
        _rival_lines(tracker, seeds, tracker.tracks[slot], reach_m, time_s)
    for index in range(count):
        line = lines[index]
        if line.score > line.rival_score and has_room(tracker):
            track = _start_from_seed(tracker, seeds.records[line.seed], line)
            _rival_lines(tracker, seeds, track, reach_m, time_s)


@kernel
def _judge(tracker: Tracker, seed: Record, line: Record) -> bool:
    """Fill in what the tracker makes of a seed, and say whether it is worth a track."""
    radar = tracker.sequencer.radars[seed.radar]
    range_m = math.hypot(seed.east_m - radar.east_m, seed.north_m - radar.north_m)
    line.sigma_m = configured_sigma_m(tracker.noise, range_m)
    # Rocks and buoys make lines too. Those that are seen often enough get tracks in the ordinary way.
    if math.hypot(seed.v_east_mps, seed.v_north_mps) * seed.span_s < _MOVED_SIGMAS * line.sigma_m:
        return False
    coverage, where = coverage_of(tracker.clutter, seed.radar, radar.serial), tracker.clutter.probe
    where.east_m, where.north_m, where.plot_sigma_m = seed.east_m, seed.north_m, line.sigma_m
    clutter = density_at(tracker.clutter, coverage, where, range_m)
    line.score = min(_line_score(tracker, seed, range_m, newcomer_density(coverage), clutter), _MOST_SCORE)
    line.rival_score = _LEAST_SCORE
    line.hits_needed = hits_needed(fixed_echoes(tracker.clutter, coverage, where, range_m) - seed.plots)
    return bool(line.score > _LEAST_SCORE)


@kernel(inline=True)
def _reach(tracker: Tracker, seeds: Outbox, count: int) -> tuple[float, float]:
    """A distance and a time: a track that has met any of the lines was then that near to the line's end."""
    reach_m, time_s = 0.0, seeds.records[tracker.lines[0].seed].time_s
    for index in range(count):
        line = tracker.lines[index]
        seed = seeds.records[line.seed]
        travel_m = tracker.settings.max_speed_mps * (2 * seed.span_s + abs(seed.time_s - time_s))
        reach_m = max(reach_m, _NEAR_SIGMAS * line.sigma_m + travel_m)
    return reach_m, time_s


@kernel(inline=True)
def _rival_lines(tracker: Tracker, seeds: Outbox, track: Record, reach_m: float, time_s: float) -> None:
    """A line has to beat a tentative track near its end, and cannot beat a confirmed one that it met."""
    step_s = time_s - track.time_s
    east_m, north_m = track.east_m + step_s * track.v_east_mps, track.north_m + step_s * track.v_north_mps
    for index in range(find_within(tracker.grid, east_m, north_m, reach_m) if track.alive else 0):
        line = tracker.lines[tracker.grid.found[index]]
        if _apart_m2(track, seeds.records[line.seed]) < (_NEAR_SIGMAS * line.sigma_m) ** 2:
            line.rival_score = math.inf if track.number else max(line.rival_score, track.score + 1)


@kernel(inline=True)
def _apart_m2(track: Record, seed: Record) -> float:
    step_s = seed.time_s - track.time_s
    east_m = track.east_m + step_s * track.v_east_mps - seed.east_m
    north_m = track.north_m + step_s * track.v_north_mps - seed.north_m
    if track.number:  # go back to their closest approach, where the line may have borrowed its plots
        east_mps, north_mps = track.v_east_mps - seed.v_east_mps, track.v_north_mps - seed.v_north_mps
        back_s = (east_m * east_mps + north_m * north_mps) / (east_mps**2 + north_mps**2 + 1e-9)
        back_s = min(max(back_s, 0.0), seed.span_s)
        east_m, north_m = east_m - back_s * east_mps, north_m - back_s * north_mps
    return np.float64(east_m**2 + north_m**2)


@kernel
def _start_from_seed(tracker: Tracker, seed: Record, line: Record) -> Record:
    # Twice the variances of a least-squares line through evenly spaced plots, since these were chosen to fit.
    position_m2 = 8 * line.sigma_m**2 / seed.plots
    velocity_m2ps2 = 24 * line.sigma_m**2 / (seed.plots * seed.span_s**2)
    mean = (seed.east_m, seed.north_m, seed.v_east_mps, seed.v_north_mps)
    track = new_track(tracker, seed.radar, seed.time_s, mean, (position_m2, 0.0, position_m2), velocity_m2ps2)
    track.score, track.least_score, track.by_score = line.score, line.score - 2 * SCORE_TO_LOSE, True
    track.hits_needed, track.looked = line.hits_needed, 0
    tracker.counts.tracks_seeded += 1
    return track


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
