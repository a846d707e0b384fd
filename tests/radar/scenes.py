"""Small radar scenes, and a way to run them through the engine."""

from dataclasses import dataclass

import numpy as np

from hil.core.config.load import load_config
from hil.engine.engine import Engine
from hil.wire.frame import pack_frame
from hil.wire.layout import MAX_PLOTS, Kind
from hil.wire.radar_reports import SELECTED_PLOT_DTYPE, TRACK_DTYPE
from hil.wire.sender import Sender, plot_records

SEA = ("radar.sigma_range_m=8", "radar.sigma_azimuth_deg=0.3", "radar.max_speed_mps=8")
PERIOD_S = 3.0


@dataclass
class Run:
    engine: Engine
    reports: list
    plots: np.ndarray  # the plot log

    @property
    def tracks(self):
        return records(self.reports, Kind.TRACKS, TRACK_DTYPE)

    @property
    def selected(self):
        return records(self.reports, Kind.SELECTED_PLOTS, SELECTED_PLOT_DTYPE)

    @property
    def numbers(self):
        return set(self.tracks["track"].tolist())

    def count(self, name):
        return self.engine.counters()[name]


def records(reports, kind, dtype):
    return np.frombuffer(b"".join(frame.records.tobytes() for frame in reports if frame.kind == kind), dtype)


def run(frames, *overrides, preset=None):
    engine = Engine(load_config(preset, overrides))
    log, logged, reports = engine.radar.keep_plot_log(), [], []
    for frame in [*frames, None]:
        reports += engine.flush() if frame is None else engine.feed(frame)
        logged.append(log.records[: log.count].tobytes())
        log.count = 0
    return Run(engine, reports, np.frombuffer(b"".join(logged), log.records.dtype))


def tick(time_s):
    return pack_frame(Kind.TICK, 0, 0, time_s, b"")


def straight(east_m, north_m, v_east_mps=0.0, v_north_mps=0.0):
    """A path: from time to east + i north."""
    return lambda time_s: complex(east_m, north_m) + complex(v_east_mps, v_north_mps) * time_s


def seen_from(site, positions, time_s, random=None, sigmas=(8, 0.3), **columns):
    sight = np.asarray(positions, complex) - site
    range_m, azimuth_deg = abs(sight), np.degrees(np.arctan2(sight.real, sight.imag))
    if random:
        range_m = range_m + random.normal(0, sigmas[0], len(sight))
        azimuth_deg = azimuth_deg + random.normal(0, sigmas[1], len(sight))
    return plot_records(time_s, abs(range_m), azimuth_deg % 360, **columns)


def sea_clutter(count, reach_m=4400):
    """Even in range and azimuth."""

    def scatter(random):
        plots = random.poisson(count)
        return random.uniform(300, reach_m, plots) * np.exp(2j * np.pi * random.random(plots))

    return scatter


def scans(paths, count, *, seed=1, pd=1.0, clutter=None, site=None, start_s=0.0, sigmas=(8, 0.3)):
    """The time, site and plots of each scan; all its plots have its time."""
    random = np.random.default_rng(seed)
    for time_s in start_s + PERIOD_S * np.arange(count):
        here = site(time_s) if site else 0j
        positions = [path(time_s) for path in paths if random.random() < pd]
        positions = [at for at in positions if at is not None] + list(clutter(random) if clutter else [])
        yield time_s, here, seen_from(here, positions, time_s, random, sigmas)


def whole_frames(scans, sensor=1, size=MAX_PLOTS, marks=True):
    sender = Sender(sensor)
    for number, (time_s, site, plots) in enumerate(scans):
        for first in range(0, max(len(plots), int(marks)), size):
            mark = {"scan": number, "end_of_scan": first + size >= len(plots)} if marks else {}
            yield sender.plots(time_s, (site.real, site.imag, 0), plots[first : first + size], **mark)


def swept_frames(scans, sensor=1):
    """One frame a plot, timed by its azimuth, without marks."""
    sender = Sender(sensor)
    for _, site, plots in scans:
        plots["time_s"] += PERIOD_S * plots["azimuth_deg"] / 360
        for plot in np.sort(plots, order="time_s")[:, np.newaxis]:
            yield sender.plots(plot["time_s"][0], (site.real, site.imag, 0), plot)


def errors_m(reports, path):
    truth = np.array([path(time_s) for time_s in reports["time_s"]])
    return abs(reports["east_m"] + 1j * reports["north_m"] - truth)


def following(tracks, path, within_m=50):
    return tracks[errors_m(tracks, path) < within_m]
