"""The streaming prefilter. Each scan that ends is followed by a pass over the long window and one over the
short, and the passes are done a slice at a time, between frames."""

import math

import numpy as np

from hil.core.config.schema import Config
from hil.core.jit import kernel
from hil.core.mailbox import Outbox
from hil.core.state import Array, State, table
from hil.radar.cutouts.cone import FEWEST_PLOTS
from hil.radar.cutouts.examine import Examiner, examine_cone, examine_sphere, has_room
from hil.radar.cutouts.history import MOST_WAITING_SCANS, History, clear, close_scan, mark_of, new_plot
from hil.radar.cutouts.lattice import SPHERE_SHARE, lay_lattice
from hil.radar.cutouts.rules import sphere_rule, tuning_of
from hil.radar.cutouts.window import Window, sort_into_grid, spread_m, stage

_SLICE_CUTOUTS = 40  # in every slice; more for each plot in the frame
_HEADROOM = 1.25  # slices do this much more than the plots that arrive will need
_STAGED_PER_CUTOUT = 256  # sorting this many plots into the grid is charged as one cut-out


class Counters(State):
    plots: int
    plots_outside_region: int
    scans_skipped: int


class Prefilter(State):
    """Whoever calls `work` empties `selected` and `seeds` after it; a slice ends before either is full."""

    selected: Outbox
    seeds: Outbox
    history: History
    window: Window
    examiner: Examiner
    anchors: Array  # the window's entries from its newest scan
    counts: Counters
    by_lines: bool  # or else by spheres
    long_scans: int
    short_scans: int
    long_step: int  # scans from one pass to the next
    short_step: int
    cutouts_per_plot: float
    nearest_m: float  # this and the next three: the region of interest
    farthest_m: float
    from_azimuth_deg: float
    sector_deg: float
    waiting_scans: int
    radar: int  # this and the rest: the pass in hand
    scan: int
    pass_by_lines: bool
    short_pass_due: bool
    next_cutout: int
    pass_cutouts: int

    def __init__(self, config: Config) -> None:
        capacity = config.limits.prefilter_plots
        examiner = Examiner(History(capacity, config.limits.radars), Window(capacity))
        super().__init__(
            selected=examiner.selected,
            seeds=examiner.seeds,
            history=examiner.history,
            window=examiner.window,
            examiner=examiner,
            anchors=table(capacity, np.uint32),
            counts=Counters(),
        )
        self.retune(config)

    def retune(self, config: Config) -> None:
        """Any setting but the limits may change."""
        settings, tuning, examiner = config.cutouts, tuning_of(config.cutouts), self.examiner
        nearest_m, farthest_m = settings.region_range_m or (0.0, math.inf)
        from_deg, to_deg = settings.region_azimuth_deg or (0.0, 360.0)
        self.assign(
            by_lines=settings.rule == "line",
            long_scans=settings.long_scans,
            short_scans=settings.short_scans,
            long_step=max(round(settings.long_scans * (1 - tuning.overlap)), 1),
            short_step=max(round(settings.short_scans * (1 - tuning.overlap)), 1),
            cutouts_per_plot=2,
            nearest_m=nearest_m,
            farthest_m=farthest_m,
            from_azimuth_deg=from_deg,
            sector_deg=(to_deg - from_deg) % 360 or 360,
        )
        self.history.kept_scans = settings.long_scans + 1
        examiner.least_score = -math.log(tuning.false_alarm_rate)
        examiner.line_credit = -math.log(settings.calibration.line_rate_factor)
        examiner.cone.assign(
            sigma_range_m=config.radar.sigma_range_m,
            sigma_azimuth_rad=math.radians(config.radar.sigma_azimuth_deg),
            sigma_position_m=config.radar.sigma_position_m,
            max_speed_mps=config.radar.max_speed_mps,
            wanted_plots=tuning.plots_per_cutout,
        )
        if not self.by_lines:
            examiner.lattice.assign(wanted_plots=tuning.plots_per_cutout, overlap=tuning.overlap)
            examiner.lattice.needs_even_collar = settings.rule == "weighted"
            examiner.lattice.weights[:], examiner.lattice.thresholds[:] = sphere_rule(settings)
            passes = self.long_scans / self.long_step + self.short_scans / self.short_step
            spheres_a_pass = SPHERE_SHARE / tuning.plots_per_cutout / (2 * (1 - tuning.overlap)) ** 2
            self.cutouts_per_plot = passes * spheres_a_pass

    def counters(self) -> dict[str, int]:
        counts = self.counts.scalars() | self.examiner.tally.scalars()
        counts["plots_overwritten"] = self.history.overwritten
        return {f"prefilter_{name}": count for name, count in counts.items()}

    def tables(self) -> dict[str, tuple[int, int]]:
        ring = self.history.plots
        return {"prefilter_plots": (ring.end - ring.start, len(ring.items))}


@kernel
def add_plot(
    prefilter: Prefilter,
    radar: int,
    sensor: int,
    time_s: float,
    east_m: float,
    north_m: float,
    radar_east_m: float,
    radar_north_m: float,
) -> None:
    """Add a plot, in the local frame, to the open scan of the radar in slot `radar`."""
    prefilter.counts.plots += 1
    sight_east_m, sight_north_m = east_m - radar_east_m, north_m - radar_north_m
    if not _in_region(prefilter, sight_east_m, sight_north_m):
        prefilter.counts.plots_outside_region += 1
        return
    source = prefilter.history.radars[radar]
    source.east_m, source.north_m = radar_east_m, radar_north_m
    plot = new_plot(prefilter.history, radar)
    plot.sensor, plot.time_s, plot.east_m, plot.north_m = sensor, time_s, east_m, north_m
    plot.sight_east_m, plot.sight_north_m = sight_east_m, sight_north_m


@kernel
def end_scan(prefilter: Prefilter, radar: int, time_s: float, scan_period_s: float) -> None:
    """Queue the scan's passes. If too many of this radar's scans wait, the oldest goes without its own."""
    close_scan(prefilter.history, radar, time_s, scan_period_s)
    source = prefilter.history.radars[radar]
    if source.open_scan - source.next_scan >= MOST_WAITING_SCANS:
        source.next_scan += 1
        prefilter.counts.scans_skipped += 1
    else:
        prefilter.waiting_scans += 1


@kernel
def work(prefilter: Prefilter, plots_in_frame: int) -> bool:
    """Do one slice of the passes that wait, and say whether more remains."""
    allowance = _SLICE_CUTOUTS + _HEADROOM * prefilter.cutouts_per_plot * plots_in_frame
    allowance *= min(max(prefilter.waiting_scans, 1), 3)  # catch up when behind
    while _busy(prefilter) and allowance > 0 and has_room(prefilter.examiner):
        if prefilter.next_cutout == prefilter.pass_cutouts:
            _begin_pass(prefilter)
            allowance -= 1 + prefilter.window.count / _STAGED_PER_CUTOUT
            continue
        if prefilter.pass_by_lines:
            examine_cone(prefilter.examiner, np.int64(prefilter.anchors[prefilter.next_cutout]))
        else:
            examine_sphere(prefilter.examiner, prefilter.next_cutout)
        prefilter.next_cutout += 1
        allowance -= 1
    return _busy(prefilter)


@kernel
def forget(prefilter: Prefilter) -> None:
    """Drop every plot and every pass that waits."""
    prefilter.counts.scans_skipped += prefilter.waiting_scans
    prefilter.waiting_scans = prefilter.next_cutout = prefilter.pass_cutouts = 0
    prefilter.short_pass_due = False
    clear(prefilter.history)


@kernel(inline=True)
def _in_region(prefilter: Prefilter, sight_east_m: float, sight_north_m: float) -> bool:
    if not prefilter.nearest_m**2 <= sight_east_m**2 + sight_north_m**2 <= prefilter.farthest_m**2:
        return False
    if prefilter.sector_deg == 360:
        return True
    azimuth_deg = math.degrees(math.atan2(sight_east_m, sight_north_m))
    return (azimuth_deg - prefilter.from_azimuth_deg) % 360 <= prefilter.sector_deg


@kernel(inline=True)
def _busy(prefilter: Prefilter) -> bool:
    return (
        prefilter.next_cutout < prefilter.pass_cutouts
        or prefilter.short_pass_due
        or prefilter.waiting_scans > 0
    )


@kernel
def _begin_pass(prefilter: Prefilter) -> None:
    history, window = prefilter.history, prefilter.window
    if prefilter.short_pass_due:
        scans, step, prefilter.short_pass_due = prefilter.short_scans, prefilter.short_step, False
    else:
        _take_waiting_scan(prefilter)
        scans, step, prefilter.short_pass_due = prefilter.long_scans, prefilter.long_step, True
    prefilter.next_cutout = prefilter.pass_cutouts = window.count = 0
    if (prefilter.scan + 1) % step or mark_of(history, prefilter.radar, prefilter.scan).plots == 0:
        return
    stage(window, history, prefilter.radar, prefilter.scan, scans)
    if window.scans <= prefilter.short_scans:  # the short window would be this one again
        prefilter.short_pass_due = False
    if min(window.scans, window.count) >= FEWEST_PLOTS:
        prefilter.pass_by_lines = prefilter.by_lines
        lattice = prefilter.examiner.lattice
        prefilter.pass_cutouts = (
            _find_anchors(prefilter) if prefilter.by_lines else lay_lattice(lattice, window)
        )


@kernel
def _find_anchors(prefilter: Prefilter) -> int:
    window, count = prefilter.window, 0
    sort_into_grid(window, 1.5 * spread_m(window))
    for entry in range(window.count):
        if window.scans_back[entry] == 0:
            prefilter.anchors[count] = entry
            count += 1
    return count


@kernel
def _take_waiting_scan(prefilter: Prefilter) -> None:
    """The radars take turns."""
    radars = prefilter.history.radars
    for _ in range(len(radars)):
        prefilter.radar = (prefilter.radar + 1) % len(radars)
        source = radars[prefilter.radar]
        if source.next_scan < source.open_scan:
            prefilter.scan = source.next_scan
            source.next_scan += 1
            prefilter.waiting_scans -= 1
            return
