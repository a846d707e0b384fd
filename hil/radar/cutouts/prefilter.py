"""The streaming prefilter. Each scan that ends is followed by a pass over the long window and one over the
short, and the passes are done a slice at a time, between frames."""

import math

from hil.core.config.schema import Config
from hil.core.jit import kernel
from hil.core.mailbox import Outbox
from hil.core.state import State
from hil.radar.cutouts.examine import Examiner, has_room
from hil.radar.cutouts.history import MOST_WAITING_SCANS, History, clear, close_scan, mark_of, new_plot
from hil.radar.cutouts.lattice import SPHERE_SHARE
from hil.radar.cutouts.passes import IDLE, LINE_SWEEPS, PLOTS_PER_STEP, SPHERE_SWEEPS, Pass, begin_pass, step
from hil.radar.cutouts.rules import Tuning, sphere_rule, tuning_of
from hil.radar.cutouts.window import Window

_SLICE_STEPS = 40  # in every slice; more for each plot in the frame
_HEADROOM = 1.2  # slices do this much more than the plots that arrive will need
_MOST_CATCH_UP = 3  # times the usual slice, when scans wait


class Counters(State):
    plots: int
    plots_outside_region: int
    scans_skipped: int


class Prefilter(State):
    """Whoever calls `work` empties `selected` and `seeds` after it; a slice ends before either is full."""

    selected: Outbox
    seeds: Outbox
    history: History
    examiner: Examiner
    current: Pass
    counts: Counters
    by_lines: bool  # or else by spheres
    long_scans: int
    short_scans: int
    long_stride: int  # scans from one pass to the next
    short_stride: int
    steps_per_plot: float
    nearest_m: float  # this and the next three: the region of interest
    farthest_m: float
    from_azimuth_deg: float
    sector_deg: float
    waiting_scans: int
    radar: int  # this and the rest: the scan in hand
    scan: int
    short_pass_due: bool

    def __init__(self, config: Config) -> None:
        capacity = config.limits.prefilter_plots
        examiner = Examiner(History(capacity, config.limits.radars), Window(capacity))
        super().__init__(
            selected=examiner.selected,
            seeds=examiner.seeds,
            history=examiner.history,
            examiner=examiner,
            current=Pass(examiner=examiner),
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
            long_stride=max(round(settings.long_scans * (1 - tuning.overlap)), 1),
            short_stride=max(round(settings.short_scans * (1 - tuning.overlap)), 1),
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
        self.steps_per_plot = self._steps_per_plot(tuning)

    def _steps_per_plot(self, tuning: Tuning) -> float:
        """The work that a plot causes, over all the passes that it takes part in."""
        passes = self.long_scans / self.long_stride + self.short_scans / self.short_stride
        if self.by_lines:
            return 1 / self.long_stride + 1 / self.short_stride + passes * LINE_SWEEPS / PLOTS_PER_STEP
        spheres = SPHERE_SHARE / tuning.plots_per_cutout / (2 * (1 - tuning.overlap)) ** 2
        return passes * (spheres + SPHERE_SWEEPS / PLOTS_PER_STEP)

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
    allowance = _SLICE_STEPS + _HEADROOM * prefilter.steps_per_plot * plots_in_frame
    allowance *= min(max(prefilter.waiting_scans, 1), _MOST_CATCH_UP)
    while _busy(prefilter) and allowance > 0 and has_room(prefilter.examiner):
        if prefilter.current.phase == IDLE:
            _next_pass(prefilter)
        else:
            step(prefilter.current)
        allowance -= 1
    return _busy(prefilter)


@kernel
def forget(prefilter: Prefilter) -> None:
    """Drop every plot and every pass that waits."""
    prefilter.counts.scans_skipped += prefilter.waiting_scans
    prefilter.waiting_scans, prefilter.short_pass_due, prefilter.current.phase = 0, False, IDLE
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
    return prefilter.current.phase != IDLE or prefilter.short_pass_due or prefilter.waiting_scans > 0


@kernel
def _next_pass(prefilter: Prefilter) -> None:
    if prefilter.short_pass_due:
        scans, stride, prefilter.short_pass_due = prefilter.short_scans, prefilter.short_stride, False
    else:
        _take_waiting_scan(prefilter)
        scans, stride, prefilter.short_pass_due = prefilter.long_scans, prefilter.long_stride, True
    if (prefilter.scan + 1) % stride == 0 and mark_of(
        prefilter.history, prefilter.radar, prefilter.scan
    ).plots:
        begin_pass(prefilter.current, prefilter.by_lines, prefilter.radar, prefilter.scan, scans)
        if prefilter.examiner.window.scans <= prefilter.short_scans:  # the short window would be the same
            prefilter.short_pass_due = False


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
