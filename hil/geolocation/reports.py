"""Fixes and regions, from an emitter's own axes into the outboxes."""

import math

from hil.core.geodesy import to_geodetic
from hil.core.jit import kernel
from hil.core.mailbox import next_report
from hil.core.state import Array, Record
from hil.geolocation.algebra import CHI2_95, Planar, eigenvalues, major_axis_rad, store, vector
from hil.geolocation.axes import covariance_out, point_out
from hil.geolocation.estimate import FIXED
from hil.geolocation.history import ANY_SENSOR, scatter_window
from hil.geolocation.polygons import enclose, intersect
from hil.geolocation.rays import on_surface
from hil.geolocation.scatter import covariance_m2, has_area
from hil.geolocation.settings import UNWINDOWED
from hil.geolocation.tables import Tables
from hil.wire.bearing_reports import CPLE, MAX_VERTICES

_MOST_RECEIVERS = MAX_VERTICES // 4


@kernel
def report_fix(tables: Tables, emitter: Record, method: int, estimate: Record) -> None:
    """Report an estimate that is a fix, and count why any other is not."""
    tables.counters.outcomes[method, estimate.status] += 1
    if estimate.status != FIXED:
        return
    fix, cov_m2, floor_m2 = next_report(tables.fixes), estimate.cov_m2, tables.settings.floor_m2
    _label(fix, tables, emitter, method)
    fix.east_m, fix.north_m, up_m = point_out(emitter.axes, vector(estimate.point_m))
    fix.up_m = up_m if cov_m2[5] > 0 else math.nan
    fix.lat_deg, fix.lon_deg, _ = to_geodetic(tables.site.engine_frame, fix.east_m, fix.north_m, up_m)
    factor = estimate.taken / estimate.worth if estimate.worth > 0 else 1.0
    level_m2 = factor * cov_m2[0] + floor_m2, factor * cov_m2[1], factor * cov_m2[2] + floor_m2
    ee, en, nn = covariance_out(emitter.axes, level_m2)
    store(fix.cov_m2, (ee, en, nn))
    major_m2, minor_m2 = eigenvalues(ee, en, nn)
    fix.semi_major_m, fix.semi_minor_m = math.sqrt(CHI2_95 * major_m2), math.sqrt(CHI2_95 * minor_m2)
    fix.orientation_deg = math.degrees(major_axis_rad(ee, en, nn))
    fix.bearings_used, fix.bearings_rejected = (
        min(estimate.used, 0xFFFFFFFF),
        min(estimate.rejected, 0xFFFFFFFF),
    )
    fix.newest_rejected = estimate.newest_rejected


@kernel(inline=True)
def _label(report: Record, tables: Tables, emitter: Record, method: int) -> None:
    report.time_s, report.sensor = tables.inbox.time_s, tables.inbox.sensor
    report.emitter, report.method = emitter.id, method


@kernel
def report_region(tables: Tables, row: int, receiver: Record, method: int) -> None:
    """A receiver's region, cut by those of the others. Parked receivers have none, and share that of all."""
    emitter, settings = tables.emitters[row], tables.settings
    scatter = _scatter_of(tables, row, receiver.solvers, receiver.sensor, method)
    own = has_area(scatter)
    if not own:
        scatter = _scatter_of(tables, row, emitter.solvers, ANY_SENSOR, method)
        if not has_area(scatter):
            return
    if tables.regions.count == len(tables.regions.records) - 1:
        tables.counters.regions_put_off += 1
        return
    receiver.region_due_at[method] = receiver.heard + min(receiver.heard, settings.region_every)
    region = next_report(tables.regions)
    _label(region, tables, emitter, method)
    region.scale = settings.cple_region_scale if method == CPLE else settings.kalman_region_scale
    region.east_m, region.north_m, shape_m2 = _outline(
        tables, emitter, scatter, region.scale, region.parallelogram_m
    )
    store(region.scatter_m2, shape_m2)
    polygon_m, vertices, region.receivers = region.intersection_m, 4, own
    for corner in range(4):
        polygon_m[corner, 0], polygon_m[corner, 1] = region.parallelogram_m[corner]
    for slot in range(tables.receivers.shape[1] * own):
        other = tables.receivers[row, slot]
        if other.heard_at == 0 or other.sensor == receiver.sensor or region.receivers == _MOST_RECEIVERS:
            continue
        scatter = _scatter_of(tables, row, other.solvers, other.sensor, method)
        if has_area(scatter):
            _outline(tables, emitter, scatter, region.scale, tables.corners_m)
            vertices = intersect(polygon_m, vertices, tables.corners_m, tables.polygon_m)
            region.receivers += 1
    for vertex in range(vertices, MAX_VERTICES):
        polygon_m[vertex, 0] = polygon_m[vertex, 1] = math.nan


@kernel
def _scatter_of(tables: Tables, row: int, solvers: Record, sensor: int, method: int) -> Record:
    if method != CPLE:
        return solvers.kalman_scatter
    if tables.settings.window != UNWINDOWED:
        scatter_window(solvers.cple_scatter, tables.history, row, sensor, tables.settings.window)
    return solvers.cple_scatter


@kernel
def _outline(
    tables: Tables, emitter: Record, scatter: Record, scale: float, corners_m: Array
) -> tuple[float, float, Planar]:
    """A scatter's centre and covariance in the engine's frame; its parallelogram goes into `corners_m`."""
    east_m, north_m, _ = point_out(
        emitter.axes, on_surface(tables.work, (scatter.east_m, scatter.north_m, 0.0))
    )
    shape_m2 = covariance_out(emitter.axes, covariance_m2(scatter))
    enclose(corners_m, east_m, north_m, shape_m2, scale)
    return east_m, north_m, shape_m2
