"""What happens to each bearing of a frame."""

import math

from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.axes import aim, visit
from hil.geolocation.censoring import BUFFER
from hil.geolocation.cple import unwindowed_cple, windowed_cple
from hil.geolocation.emitters import row_of
from hil.geolocation.estimate import DISCORDANT, FIXED
from hil.geolocation.history import ALONE, ANY_SENSOR, TOGETHER, gather, newest, note_estimate
from hil.geolocation.kalman import is_linear, reset_filter, start_filter, update_filter
from hil.geolocation.places import tally
from hil.geolocation.receivers import SAME_PLACE, follow, jitter_of, settle, slot_of
from hil.geolocation.reports import report_fix, report_region
from hil.geolocation.robust import reset_robust, update_robust
from hil.geolocation.scale import learn_white_noise, least_scale2
from hil.geolocation.scatter import empty, include
from hil.geolocation.settings import UNWINDOWED, error_of, mounting_offset_deg
from hil.geolocation.solvers import reset_solvers
from hil.geolocation.tables import Tables
from hil.wire.bearing_reports import CPLE, KALMAN, ROBUST

_LONGEST_GAP_S = 600.0  # a longer one adds no more process noise: it may be a step of the clock


@kernel
def take_frame(tables: Tables) -> None:
    inbox, settings, counters = tables.inbox, tables.settings, tables.counters
    if inbox.count == 0:
        return
    visit(tables.site, inbox)
    offset_deg = mounting_offset_deg(settings, inbox.sensor)
    for index in range(inbox.count):
        row = _admit(tables, inbox.records[index], offset_deg)
        emitter, receiver = tables.emitters[row], _receiver(tables, row)
        solvers, bearing = emitter.solvers, newest(tables.history, row)
        if settings.robust or settings.kalman:  # the filter may need its fix to start from
            update_robust(
                tables.work, tables.looks, row, emitter.robust, bearing, receiver, tables.arrival, counters
            )
        _run_solvers(tables, row, solvers, ANY_SENSOR)
        if settings.cple:
            counters.cple_censored += solvers.cple.newest_rejected
            report_fix(tables, emitter, CPLE, solvers.cple)
        if settings.kalman:
            counters.kalman_censored += solvers.kalman.estimate.newest_rejected
            report_fix(tables, emitter, KALMAN, solvers.kalman.estimate)
        if settings.robust:
            counters.robust_rejected += emitter.robust.estimate.newest_rejected
            report_fix(tables, emitter, ROBUST, emitter.robust.estimate)
        if settings.region_every > 0:
            _keep_regions(tables, row, receiver)


@kernel
def _admit(tables: Tables, given: Record, offset_deg: float) -> int:
    """Put a bearing into its emitter's history, and make that emitter the one in hand. Gives its row."""
    settings, work, history = tables.settings, tables.work, tables.history
    row, fresh = row_of(tables.index, given.emitter)
    emitter = tables.emitters[row]
    if fresh or history.heard[row] == 0:
        emitter.id, emitter.axes, emitter.tilted = given.emitter, tables.site.axes, False
        emitter.receivers = emitter.white_noise.samples = emitter.white_noise.scale2 = history.heard[row] = 0
        reset_solvers(emitter.solvers, 0)
        reset_robust(tables.looks, row, emitter.robust)
        for slot in range(tables.receivers.shape[1]):
            tables.receivers[row, slot].heard_at = 0
    history.heard[row] += 1
    tables.counters.bearings += 1
    bearing, azimuth_deg = newest(history, row), given.azimuth_deg - offset_deg
    aim(bearing, tables.site, emitter.axes, azimuth_deg, given.elevation_deg, settings.surface_up_m)
    variance, tables.arrival.persistent, work.sigma_stated = error_of(settings, given.sigma_deg)
    bearing.precision, bearing.sensor = 1 / variance, tables.inbox.sensor
    bearing.cple_m[ALONE, 0] = bearing.cple_m[TOGETHER, 0] = math.nan
    emitter.tilted |= not math.isnan(given.elevation_deg)
    work.tilted, work.curvature = emitter.tilted, emitter.axes.curvature
    work.surface_up_m, work.sensor_variance = settings.surface_up_m, settings.sensor_variance
    return row


@kernel
def _receiver(tables: Tables, row: int) -> Record:
    """The receiver of the newest bearing, brought up to date. Fills in `tables.arrival` too."""
    emitter, arrival, heard = tables.emitters[row], tables.arrival, tables.history.heard[row]
    sensor, time_s, every = tables.inbox.sensor, tables.inbox.time_s, tables.settings.region_every
    receiver = tables.receivers[row, slot_of(tables.receivers[row], sensor)]
    if receiver.heard_at == 0 or receiver.sensor != sensor:
        tables.counters.receivers_evicted += receiver.heard_at > 0
        emitter.receivers += receiver.heard_at == 0
        receiver.sensor, receiver.heard, receiver.time_s = sensor, 0, time_s
        receiver.region_due_at[CPLE] = receiver.region_due_at[KALMAN] = 1 if heard < every else every
        reset_solvers(receiver.solvers, heard - 1)
    # Clocks differ, so each receiver's own gaps count, and they share the time between them.
    arrival.elapsed_s = min(max(time_s - receiver.time_s, 0.0), _LONGEST_GAP_S)
    receiver.heard, receiver.heard_at, receiver.time_s = receiver.heard + 1, heard, time_s
    robust = emitter.robust.estimate
    bearing = newest(tables.history, row)
    turn2 = follow(receiver, bearing, max(robust.scale2, emitter.white_noise.scale2))
    tables.work.jitter_m = jitter_of(receiver)
    radius_m = max(tables.work.jitter_m, SAME_PLACE * robust.range_m * (robust.status == FIXED))
    settle(arrival, receiver, radius_m, tables.settings.place_length_m)
    if receiver.stay > 1:
        learn_white_noise(emitter.white_noise, turn2 * bearing.precision / 2, robust.scale2)
    tables.work.least_scale2 = least_scale2(emitter.white_noise, tables.work.sigma_stated)
    return receiver


@kernel
def _run_solvers(tables: Tables, row: int, solvers: Record, sensor: int) -> None:
    """Give the newest bearing to a pair of solvers, which see only the bearings of this sensor."""
    settings, work, window, history = tables.settings, tables.work, tables.window, tables.history
    if settings.cple and settings.window == UNWINDOWED:
        gather(window, history, row, sensor, BUFFER, 0)
        unwindowed_cple(work, settings, window, solvers.sums, solvers.cple)
        tally(solvers.cple, tables.arrival, tables.emitters[row].receivers)
        if solvers.cple.status == FIXED:
            include(solvers.cple_scatter, solvers.cple.point_m[0], solvers.cple.point_m[1])
    elif settings.cple:
        gather(window, history, row, sensor, settings.window, 0)
        windowed_cple(work, settings, window, tables.window_sums, solvers.cple)
        note_estimate(newest(history, row), TOGETHER if sensor == ANY_SENSOR else ALONE, solvers.cple)
    if settings.kalman:
        _run_filter(tables, row, solvers, sensor)


@kernel
def _run_filter(tables: Tables, row: int, solvers: Record, sensor: int) -> None:
    settings, work, window, history = tables.settings, tables.work, tables.window, tables.history
    emitter, kalman, heard = tables.emitters[row], solvers.kalman, history.heard[row]
    together, estimate = sensor == ANY_SENSOR, solvers.kalman.estimate
    if kalman.running:
        gather(window, history, row, sensor, BUFFER, 0)
        elapsed_s = tables.arrival.elapsed_s / (emitter.receivers if together else 1)
        update_filter(work, settings, window, kalman, elapsed_s)
        if estimate.status == DISCORDANT:
            tables.counters.kalman_restarts += together
            reset_filter(kalman, heard - kalman.doubt)
            empty(solvers.kalman_scatter)
    if not kalman.running:
        depth, robust = history.bearings.shape[1], emitter.robust.estimate
        full = heard - kalman.since >= depth
        gather(window, history, row, sensor, depth, kalman.since)
        start_filter(work, window, kalman, heard, full)
        if together and full and not kalman.running and robust.status == FIXED and emitter.robust.doubt == 0:
            # The bearings come so thick that a whole history of them has too little baseline.
            kalman.estimate, kalman.running = robust, is_linear(robust, False)
            return
    if settings.process_noise_m2_per_s == 0:  # with it, the covariance cannot shrink to nothing anyway
        tally(estimate, tables.arrival, emitter.receivers)
    if estimate.status == FIXED:
        include(solvers.kalman_scatter, estimate.point_m[0], estimate.point_m[1])


@kernel
def _keep_regions(tables: Tables, row: int, receiver: Record) -> None:
    """Run the receiver's own solvers, and report the regions that are due."""
    emitter, settings = tables.emitters[row], tables.settings
    if receiver.heard == receiver.heard_at:  # no other has heard this emitter
        receiver.solvers = emitter.solvers
        note_estimate(newest(tables.history, row), ALONE, emitter.solvers.cple)
    elif receiver.has_moved or (emitter.tilted and not math.isnan(settings.surface_up_m)):
        _run_solvers(tables, row, receiver.solvers, receiver.sensor)
    if settings.cple and receiver.heard >= receiver.region_due_at[CPLE]:
        report_region(tables, row, receiver, CPLE)
    if settings.kalman and receiver.heard >= receiver.region_due_at[KALMAN]:
        report_region(tables, row, receiver, KALMAN)
