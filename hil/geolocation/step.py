"""What happens to each bearing of a frame."""

import math

from hil.core.geodesy import to_geodetic
from hil.core.jit import kernel
from hil.core.mailbox import next_report
from hil.core.state import Record
from hil.geolocation import kalman, robust
from hil.geolocation.algebra import CHI2_95, eigenvalues, major_axis_rad, store, vector
from hil.geolocation.axes import aim, covariance_out, point_out, visit
from hil.geolocation.censoring import BUFFER
from hil.geolocation.cple import clear, unwindowed_cple, windowed_cple
from hil.geolocation.emitters import row_of
from hil.geolocation.estimate import FIXED, forget
from hil.geolocation.history import ANY_SENSOR, gather, newest
from hil.geolocation.settings import UNWINDOWED, error_of, mounting_offset_deg
from hil.geolocation.tables import Tables
from hil.wire.bearing_reports import CPLE, KALMAN, ROBUST


@kernel
def take_frame(tables: Tables) -> None:
    inbox, settings, work, history = tables.inbox, tables.settings, tables.work, tables.history
    if inbox.count == 0:
        return
    visit(tables.site, inbox)
    offset_deg = mounting_offset_deg(settings, inbox.sensor)
    for index in range(inbox.count):
        given = inbox.records[index]
        row, fresh = row_of(tables.index, given.emitter)
        emitter = tables.emitters[row]
        solvers = emitter.solvers
        if fresh:
            emitter.axes, emitter.tilted, history.heard[row] = tables.site.axes, False, 0
            forget(solvers.cple)
            clear(solvers.sums)
            kalman.reset(solvers.kalman, 0)
            robust.reset(tables.looks, row, emitter.robust)
        history.heard[row] += 1
        heard = history.heard[row]
        tables.counters.bearings += 1
        bearing = newest(history, row)
        aim(
            bearing,
            tables.site,
            emitter.axes,
            given.azimuth_deg - offset_deg,
            given.elevation_deg,
            settings.surface_up_m,
        )
        variance, persistent, work.sigma_stated = error_of(settings, given.sigma_deg)
        bearing.precision, bearing.sensor = 1 / variance, inbox.sensor
        emitter.tilted |= not math.isnan(given.elevation_deg)
        work.tilted, work.curvature, work.surface_up_m = (
            emitter.tilted,
            emitter.axes.curvature,
            settings.surface_up_m,
        )
        work.sensor_variance = settings.sensor_variance
        if settings.cple:
            gather(tables.window, history, row, ANY_SENSOR, settings.window or BUFFER, 0)
            if settings.window == UNWINDOWED:
                unwindowed_cple(work, settings, tables.window, solvers.sums, solvers.cple)
            else:
                windowed_cple(work, settings, tables.window, tables.window_sums, solvers.cple)
            _report(tables, emitter, given.emitter, CPLE, solvers.cple)
        if settings.kalman:
            if solvers.kalman.running:
                gather(tables.window, history, row, ANY_SENSOR, BUFFER, 0)
                kalman.update(work, settings, tables.window, solvers.kalman, 0.0)
                if solvers.kalman.doubt >= kalman.RESTART_DOUBT:
                    kalman.reset(solvers.kalman, heard - kalman.RESTART_DOUBT)
            else:
                depth = history.bearings.shape[1]
                gather(tables.window, history, row, ANY_SENSOR, depth, solvers.kalman.since)
                kalman.start(
                    work, tables.window, solvers.kalman, heard, heard - solvers.kalman.since >= depth
                )
            _report(tables, emitter, given.emitter, KALMAN, solvers.kalman.estimate)
        if settings.robust:
            radius_m = 5e-4 * emitter.robust.estimate.range_m * (emitter.robust.estimate.status == FIXED)
            robust.update(
                work,
                tables.looks,
                row,
                emitter.robust,
                bearing,
                heard - 1,
                radius_m + 1e-9,
                persistent,
                tables.counters,
            )
            _report(tables, emitter, given.emitter, ROBUST, emitter.robust.estimate)


@kernel
def _report(tables: Tables, emitter: Record, emitter_id: int, method: int, estimate: Record) -> None:
    tables.counters.outcomes[method, estimate.status] += 1
    if estimate.status != FIXED:
        return
    fix, cov_m2, floor_m2 = next_report(tables.fixes), estimate.cov_m2, tables.settings.floor_m2
    fix.time_s, fix.sensor, fix.emitter, fix.method = (
        tables.inbox.time_s,
        tables.inbox.sensor,
        emitter_id,
        method,
    )
    fix.east_m, fix.north_m, up_m = point_out(emitter.axes, vector(estimate.point_m))
    fix.up_m = up_m if cov_m2[5] > 0 else math.nan
    fix.lat_deg, fix.lon_deg, _ = to_geodetic(tables.site.engine_frame, fix.east_m, fix.north_m, up_m)
    ee, en, nn = covariance_out(emitter.axes, cov_m2[0] + floor_m2, cov_m2[1], cov_m2[2] + floor_m2)
    store(fix.cov_m2, (ee, en, nn))
    major_m2, minor_m2 = eigenvalues(ee, en, nn)
    fix.semi_major_m, fix.semi_minor_m = math.sqrt(CHI2_95 * major_m2), math.sqrt(CHI2_95 * minor_m2)
    fix.orientation_deg = math.degrees(major_axis_rad(ee, en, nn))
    fix.bearings_used, fix.bearings_rejected = estimate.used, estimate.rejected
    fix.newest_rejected = estimate.newest_rejected
