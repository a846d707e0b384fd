"""Bearings from plain arrays, through the engine, to arrays of reports."""

from dataclasses import dataclass

import numpy as np

import hil
from hil.wire.bearing_reports import FIX_DTYPE, METHODS, REGION_DTYPE
from hil.wire.layout import Kind

SMALL = ["limits.emitters=64", "limits.tracks=16", "limits.plots_per_scan=16", "limits.prefilter_plots=256"]
EMITTER_M = np.array([300.0, 2000.0, 0.0])


@dataclass
class Result:
    all_fixes: np.ndarray
    all_regions: np.ndarray
    counters: dict

    def fixes(self, method):
        return self.all_fixes[self.all_fixes["method"] == METHODS.index(method)]

    def regions(self, method):
        return self.all_regions[self.all_regions["method"] == METHODS.index(method)]

    def last(self, method):
        return self.fixes(method)[-1]


def config_of(**settings):
    return hil.load_config(None, [*SMALL, *(f"bearings.{key}={value}" for key, value in settings.items())])


def collect(engine, frames):
    reports = [report for frame in frames for report in engine.feed(frame)]
    fixes, regions = (
        np.frombuffer(b"".join(report.payload for report in reports if report.kind == kind), dtype)
        for kind, dtype in ((Kind.FIXES, FIX_DTYPE), (Kind.REGIONS, REGION_DTYPE))
    )
    return Result(fixes, regions, engine.counters())


def frames_of(places, azimuths_deg, elevations_deg=np.nan, sensors=1, emitters=1, geodetic=False):
    """A bearing's time is its index."""
    rows = np.broadcast(azimuths_deg, elevations_deg, sensors, emitters)
    senders = {sensor: hil.Sender(int(sensor), geodetic=geodetic) for sensor in np.unique(sensors)}
    return [
        senders[sensor].bearing(index, tuple(place), azimuth, elevation_deg=elevation, emitter=int(emitter))
        for index, (place, (azimuth, elevation, sensor, emitter)) in enumerate(zip(places, rows, strict=True))
    ]


def run(places, azimuths_deg, elevations_deg=np.nan, *, sensors=1, emitters=1, geodetic=False, **settings):
    frames = frames_of(places, azimuths_deg, elevations_deg, sensors, emitters, geodetic)
    return collect(hil.Engine(config_of(**settings)), frames)


def road(count, half_length_m=2000.0, up_m=0.0):
    return np.linspace((-half_length_m, 0, up_m), (half_length_m, 0, up_m), count)


def orbit(count, step_deg=7.0, up_m=0.0):
    angles = np.radians(step_deg * np.arange(count))
    return np.column_stack((3000 * np.sin(angles), 1500 + 3000 * np.cos(angles), np.full(count, up_m)))


def angles_deg(places_m, emitter_m=EMITTER_M, sigma_deg=0.0, seed=1):
    """Two rows: azimuths and elevations."""
    east, north, up = (np.asarray(emitter_m) - places_m).T
    true_deg = np.degrees([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))])
    return true_deg + np.random.default_rng(seed).normal(0, sigma_deg, true_deg.shape)


def point_m(report):
    return np.stack([report["east_m"], report["north_m"]], axis=-1)


def error_m(fix, emitter_m=EMITTER_M):
    return np.linalg.norm(point_m(fix) - emitter_m[:2], axis=-1)


def matrix(report, field="cov_m2"):
    return report[field][..., [[0, 1], [1, 2]]]


def holds(fix, emitter_m=EMITTER_M):
    miss_m = point_m(fix) - emitter_m[:2]
    return np.einsum("...i,...ij,...j", miss_m, np.linalg.inv(matrix(fix)), miss_m) <= 5.991
