"""A rotating radar that sends each sector as the beam leaves it."""

import math

import numpy as np

from firmware_sim.firmware import Firmware
from firmware_sim.motion import Targets, motion_of
from firmware_sim.scenario import Radar, Scenario
from firmware_sim.transponders import Replies
from firmware_sim.world import Plane, azimuth_deg
from hil.core.state import Array
from hil.wire.frame import Frame
from hil.wire.layout import MAX_PLOTS
from hil.wire.sender import plot_records

CLUTTER = -1  # in place of a target's id


class RotatingRadar(Firmware):
    """The beam is on north at time 0 and turns clockwise.

    `plots` holds the scan that is being sent, and `origins` the target behind each plot.
    """

    def __init__(
        self,
        sensor: int,
        scenario: Scenario,
        world: Plane,
        targets: Targets,
        replies: Replies,
        random: np.random.Generator,
    ) -> None:
        super().__init__(sensor, scenario)
        self.settings = scenario.radars[sensor]
        self.motion = motion_of(self.settings)
        self._world, self._targets, self._random = world, targets, random
        self._replies = replies
        self._sectors_sent = 0
        self.measurement_due_s = self._sector_end_s(0)

    def measure(self, now_s: float) -> list[Frame]:
        sectors = self.settings.sectors
        scan, sector = divmod(self._sectors_sent, sectors)
        if sector == 0:
            self._sweep(scan)
        self._sectors_sent += 1
        self.measurement_due_s = self._sector_end_s(self._sectors_sent)
        if math.isnan(self._sites[sector][0]):
            return []
        plots = self.plots[self._sector_starts[sector] : self._sector_starts[sector + 1]].copy()
        plots["time_s"] += self.clock_offset_s
        return [
            self.sender.plots(
                now_s + self.clock_offset_s,
                self._sites[sector],
                plots[first : first + MAX_PLOTS],
                scan=scan % 2**31,
                end_of_scan=sector == sectors - 1 and first + MAX_PLOTS >= len(plots),
                sector_deg=(360 * sector / sectors, 360 * (sector + 1) / sectors),
            )
            for first in range(0, max(len(plots), 1), MAX_PLOTS)
        ]

    def covers(self, times_s: Array, positions_m: Array) -> Array:
        """Which of these positions the radar can see, each at its time."""
        return self._in_view(self._world.sight(self.motion.at(times_s), positions_m))

    def _sector_end_s(self, sectors_before: int) -> float:
        return self.settings.period_s * (sectors_before + 1) / self.settings.sectors

    def _sweep(self, scan: int) -> None:
        """Make a whole scan, in order of time."""
        start_s, sectors = scan * self.settings.period_s, self.settings.sectors
        edges_s = start_s + self.settings.period_s * np.arange(sectors + 1) / sectors
        sites_m = self.motion.at(edges_s[1:])
        self._sites = self._world.reported(sites_m).tolist()
        echoes, target_ids = self._echoes(start_s)
        clutter = self._clutter(start_s)
        plots = np.concatenate((echoes, clutter))
        order = np.argsort(plots["time_s"], kind="stable")
        self.plots = plots[order]
        self.origins = np.concatenate((target_ids, np.full(len(clutter), CLUTTER)))[order]
        self._sector_starts = [0, *np.searchsorted(self.plots["time_s"], edges_s[1:-1]).tolist(), len(plots)]

    def _sight(self, times_s: Array) -> Array:
        return self._world.sight(self.motion.at(times_s), self._targets.at(times_s))

    def _echoes(self, start_s: float) -> tuple[Array, Array]:
        """Plots of the targets, where and when the beam meets them."""
        period_s, count = self.settings.period_s, len(self._targets.ids)
        first_deg = azimuth_deg(self._sight(np.full(count, start_s)))
        last_deg = azimuth_deg(self._sight(np.full(count, start_s + period_s)))
        drift_deg = (last_deg - first_deg + 180) % 360 - 180
        # The beam meets a target where 360 s = first + drift s + 360 laps, s being the share of the scan.
        # So one that crosses north is met twice in a scan or not at all, as with a real antenna.
        meetings = [self._meet(start_s, (first_deg + 360 * laps) / (360 - drift_deg)) for laps in (0, 1)]
        return np.concatenate([plots for plots, _ in meetings]), np.concatenate([ids for _, ids in meetings])

    def _meet(self, start_s: float, scan_share: Array) -> tuple[Array, Array]:
        settings, met = self.settings, scan_share < 1
        if not met.any():
            return plot_records([], [], []), self._targets.ids[:0]
        times_s = start_s + settings.period_s * np.where(met, scan_share, 0)
        sight_m = self._sight(times_s)
        seen = met & self._in_view(sight_m) & (self._random.random(len(met)) < settings.pd)
        range_noise, azimuth_noise = self._random.standard_normal((2, len(met)))
        plots = plot_records(
            times_s,
            np.abs(np.linalg.norm(sight_m, axis=1) + settings.sigma_range_m * range_noise),
            (azimuth_deg(sight_m) + settings.sigma_azimuth_deg * azimuth_noise) % 360,
        )
        if settings.replies != "none":
            self._replies.fill(plots, self._targets.at(times_s)[:, 2], mode_s=settings.replies == "mode_s")
        return plots[seen], self._targets.ids[seen]

    def _in_view(self, sight_m: Array) -> Array:
        range_m = np.linalg.norm(sight_m, axis=1)
        in_view: Array = (range_m >= self.settings.min_range_m) & (range_m <= self.settings.max_range_m)
        above_horizon: Array = sight_m[:, 2] >= range_m * math.sin(
            math.radians(self.settings.min_elevation_deg)
        )
        return in_view & above_horizon

    def _clutter(self, start_s: float) -> Array:
        scan_share, range_share = self._random.random(
            (2, self._random.poisson(self.settings.clutter_per_scan))
        )
        times_s = start_s + self.settings.period_s * scan_share
        return plot_records(times_s, clutter_range_m(self.settings, range_share), 360 * scan_share)


def clutter_range_m(radar: Radar, share: Array) -> Array:
    """The range within which this share of the clutter lies; its density in range is r^(1 - falloff)."""
    power, span = 2 - radar.clutter_falloff, radar.max_range_m / radar.min_range_m
    stretch = span**share if abs(power) < 1e-9 else (1 + share * (span**power - 1)) ** (1 / power)
    ranges_m: Array = radar.min_range_m * stretch
    return ranges_m
