"""Confirms, ages, reports and deletes tracks."""

import math

from hil.core.jit import kernel
from hil.core.mailbox import next_report
from hil.core.state import Record
from hil.radar.geometry import locate
from hil.radar.radars import SILENT_SCANS
from hil.radar.tracker.clutter import coverage_of, fade
from hil.radar.tracker.evidence import has_landed_unknown, height_at
from hil.radar.tracker.motion import MODES, position_cov_after
from hil.radar.tracker.tables import Tracker, bit_of, probability_of

_HAZARD = 0.001  # that a target ceases to exist, a scan
# A track with few hits is often a passing echo. Its hazard is this over their square, up to a limit.
_YOUNG_HAZARD, _MOST_HAZARD = 1.4, 0.1
_STAYS_VISIBLE, _REAPPEARS = 0.935, 0.35  # misses come in runs
_LOST_SCORE = -1.5


@kernel
def confirm_if_due(tracker: Tracker, track: Record) -> None:
    settings = tracker.settings
    if track.by_score:
        track.ripe |= track.score >= settings.confirm_score
        due = track.score >= settings.confirm_score and track.hits >= track.hits_needed
    else:
        due = track.scans_hit >= settings.confirm_hits
    if due and track.number == 0:
        tracker.counts.tracks_confirmed += 1
        track.number, track.ripe = tracker.counts.tracks_confirmed, True
        track.score = max(track.score, settings.confirm_score)


@kernel(inline=True)
def has_expired(tracker: Tracker, track: Record, time_s: float) -> bool:
    period_s = tracker.sequencer.radars[track.home].period_s
    return bool(time_s - track.hit_s > max(tracker.settings.max_coast_s, SILENT_SCANS * period_s))


@kernel
def end_scan(tracker: Tracker, scanned: bool) -> None:
    """Charge the misses of the sequencer's radar, and report its tracks. A silence is no miss."""
    sequencer = tracker.sequencer
    radar, time_s = sequencer.radar, sequencer.time_s
    for slot in range(tracker.count):
        track = tracker.tracks[slot]
        if track.alive and scanned:
            _charge_scan(tracker, track, radar)
        if not track.alive:
            continue
        if has_expired(tracker, track, time_s) or _has_failed(tracker, track):
            track.alive = False
            tracker.counts.tracks_lost += track.number > 0
        elif track.number and track.home == radar:
            _report(tracker, slot, time_s)
    sweep(tracker)
    if scanned:
        fade(coverage_of(tracker.clutter, radar, sequencer.radars[radar].serial))


@kernel
def _charge_scan(tracker: Tracker, track: Record, radar: int) -> None:
    settings, bit = tracker.settings, bit_of(radar)
    if track.expected & ~track.looked & bit:
        ratio = 1 - track.visible * settings.pd
        track.score += math.log(ratio)
        track.visible *= (1 - settings.pd) / ratio
    # Any other radar than its own may have lost sight of it for good, so it has to hit it again to count.
    if radar != track.home and not track.looked & bit:
        track.expected &= ~bit
    track.looked &= ~bit
    if radar == track.home:
        hazard = _HAZARD + track.ripe * min(_YOUNG_HAZARD / track.hits**2, _MOST_HAZARD)
        existence = (1 - hazard) * probability_of(track.score)
        track.score = math.log(existence / (1 - existence))
        track.visible = _REAPPEARS + track.visible * (_STAYS_VISIBLE - _REAPPEARS)
        track.scans += 1


@kernel(inline=True)
def _has_failed(tracker: Tracker, track: Record) -> bool:
    settings = tracker.settings
    if track.number and has_landed_unknown(track, settings.use_identity):
        return True
    if track.ripe:
        return bool(track.score < min(_LOST_SCORE, settings.confirm_score - 1))
    if not track.by_score:
        return bool(track.scans - track.scans_hit > settings.confirm_scans - settings.confirm_hits)
    return bool(track.score < track.least_score)


@kernel
def sweep(tracker: Tracker) -> None:
    """Fill the places of dead tracks from the end of the table."""
    for slot in range(tracker.count - 1, -1, -1):
        if not tracker.tracks[slot].alive:
            tracker.count -= 1
            tracker.tracks[slot] = tracker.tracks[tracker.count]
            for mode in range(MODES):
                tracker.filters[slot, mode] = tracker.filters[tracker.count, mode]


@kernel
def _report(tracker: Tracker, slot: int, time_s: float) -> None:
    track, report = tracker.tracks[slot], next_report(tracker.reports)
    step_s = time_s - track.time_s
    east_m, north_m = track.east_m + step_s * track.v_east_mps, track.north_m + step_s * track.v_north_mps
    height_m = height_at(track, time_s)[0]
    if math.isnan(height_m):
        height_m = tracker.sequencer.radars[track.home].alt_m
    locate(report, tracker.sequencer.frame, east_m, north_m, height_m)
    report.time_s, report.track, report.coasting = time_s, track.number, not track.fresh
    report.v_east_mps, report.v_north_mps = track.v_east_mps, track.v_north_mps
    cov = report.cov_m2
    cov[0], cov[1], cov[2] = position_cov_after(tracker.motion, tracker.filters[slot], step_s)
    report.alt_m, report.address, report.squawk = track.alt_m, track.address, track.squawk
    track.fresh = False
