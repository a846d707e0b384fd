"""Feeds a prefilter as the radar chain does."""

import numpy as np

from firmware_sim.studies.cutout_streams import PERIOD_S, Clutter, even
from hil.core.config.load import load_config
from hil.radar.cutouts.prefilter import Prefilter, add_plot, end_scan, work

SENSOR = 7
SEA_RADAR = ("radar.sigma_range_m=8", "radar.sigma_azimuth_deg=0.3", "radar.max_speed_mps=8")
LIGHT_CLUTTER = Clutter(even, 100)


def configured(*overrides):
    return load_config(None, [*SEA_RADAR, *overrides])


def scene(targets, scans=30, clutter=LIGHT_CLUTTER, ship=(0j, 0j), seed=1):
    """For each scan: its end, the ship, the plots and their targets (-1 for clutter).

    Positions are east + 1j * north; the ship and each target are a start and a velocity.
    """
    rng = np.random.default_rng(seed)
    for scan in range(scans):
        time_s = scan * PERIOD_S
        site = ship[0] + ship[1] * time_s
        seen = [start + speed * time_s + rng.normal(0, 5, 2) @ [1, 1j] for start, speed in targets]
        noise = site + clutter.scatter(clutter.plots_per_scan, rng)
        yield time_s, site, np.append(seen, noise), np.append(range(len(seen)), [-1] * len(noise))


class Stream:
    def __init__(self, *overrides):
        self.prefilter = Prefilter(configured(*overrides))
        self.selected, self.seeds, self.target_of = [], [], {}

    def add(self, scan, radar=0):
        time_s, site, plots, targets = scan
        for plot, target in zip(plots.tolist(), targets.tolist(), strict=True):
            self.target_of[plot] = target
            add_plot(
                self.prefilter, radar, SENSOR + radar, time_s, plot.real, plot.imag, site.real, site.imag
            )
        end_scan(self.prefilter, radar, time_s, PERIOD_S)

    def work(self, plots_in_frame=32):
        more = work(self.prefilter, plots_in_frame)
        for outbox, kept in (self.prefilter.selected, self.selected), (self.prefilter.seeds, self.seeds):
            kept.extend(outbox.records[: outbox.count].copy())
            outbox.count = 0
        return more

    def run(self, scans, plots_in_frame=32):
        for scan in scans:
            self.add(scan)
            while self.work(plots_in_frame):
                pass
        return self

    def positions(self):
        return [complex(plot["east_m"], plot["north_m"]) for plot in self.selected]

    def share_selected(self, target):
        chosen = set(self.positions())
        return np.mean([plot in chosen for plot, source in self.target_of.items() if source == target])

    def count(self, name):
        return self.prefilter.counters()[f"prefilter_{name}"]
