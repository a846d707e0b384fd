"""The streaming prefilter. Each scan that ends is followed by a pass over the long window and one over the
short, and the passes are done a slice at a time, between frames."""

import math

import numpy as np

from hil.core.config.cutouts import MOST_PLOTS_PER_CUTOUT
from hil.core.config.schema import Config
from hil.core.jit import kernel
from hil.core.mailbox import Outbox
from hil.core.state import Array, State, table
from hil.radar.cutouts.cone import CROWDED, FEWEST_PLOTS, Cone, aim, score_cone, settle_line, sow_seed
from hil.radar.cutouts.findings import SEED_DTYPE, select
from hil.radar.cutouts.history import (
    MOST_WAITING_SCANS,
    History,
    clear,
    close_scan,
    mark_of,
    new_plot,
    plot_numbered,
)
from hil.radar.cutouts.window import Window, sort_into_grid, spread_m, stage
from hil.wire.radar_reports import SELECTED_PLOT_DTYPE

_SLICE_CUTOUTS = 96  # in every slice; more for each plot in the frame
_SELECTED_CAPACITY, _SEED_CAPACITY = 8192, 1024
_STAGED_PER_CUTOUT = 256  # sorting this many plots into the grid is charged as one cut-out


class Counters(State):
    plots: int
    plots_outside_region: int
    plots_selected: int
    cutouts: int
    cutouts_flagged: int
    cutouts_crowded: int
    scans_skipped: int
    seeds: int


class Prefilter(State):
    """Whoever calls `work` empties `selected` and `seeds` after it; a slice ends before either is full."""

    selected: Outbox
    seeds: Outbox
    history: History
    window: Window
    cone: Cone
    anchors: Array
    counts: Counters
    long_scans: int
    short_scans: int
    line_threshold: float
    nearest_m: float  # this and the next three: the region of interest
    farthest_m: float
    from_azimuth_deg: float
    sector_deg: float
    waiting_scans: int
    radar: int  # this and the rest: the pass in hand
    scan: int
    short_pass_due: bool
    next_cutout: int
    pass_cutouts: int

    def __init__(self, config: Config) -> None:
        capacity = config.limits.prefilter_plots
        super().__init__(
            selected=Outbox(SELECTED_PLOT_DTYPE, _SELECTED_CAPACITY),
            seeds=Outbox(SEED_DTYPE, _SEED_CAPACITY),
            history=History(capacity, config.limits.radars),
            window=Window(capacity),
            cone=Cone(),
            anchors=table(capacity, np.uint32),
            counts=Counters(),
        )
        self.retune(config)

    def retune(self, config: Config) -> None:
        """Any setting but the limits may change."""
        settings = config.cutouts
        nearest_m, farthest_m = settings.region_range_m or (0.0, math.inf)
        from_deg, to_deg = settings.region_azimuth_deg or (0.0, 360.0)
        self.assign(
            long_scans=settings.long_scans,
            short_scans=settings.short_scans,
            line_threshold=-math.log(settings.false_alarm_rate),
            nearest_m=nearest_m,
            farthest_m=farthest_m,
            from_azimuth_deg=from_deg,
            sector_deg=(to_deg - from_deg) % 360 or 360,
        )
        self.history.kept_scans = settings.long_scans + 1
        self.cone.assign(
            sigma_range_m=config.radar.sigma_range_m,
            sigma_azimuth_rad=math.radians(config.radar.sigma_azimuth_deg),
            max_speed_mps=config.radar.max_speed_mps,
            wanted_plots=settings.plots_per_cutout or 200,
        )

    def counters(self) -> dict[str, int]:
        counts = self.counts.scalars() | {"plots_overwritten": self.history.overwritten}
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
    allowance = (_SLICE_CUTOUTS + 3.0 * plots_in_frame) * min(max(prefilter.waiting_scans, 1), 3)
    while _busy(prefilter) and allowance > 0 and _has_room(prefilter):
        if prefilter.next_cutout < prefilter.pass_cutouts:
            _examine_cone(prefilter, prefilter.anchors[prefilter.next_cutout])
            prefilter.next_cutout += 1
            allowance -= 1
        else:
            _begin_pass(prefilter)
            allowance -= 1 + prefilter.window.count / _STAGED_PER_CUTOUT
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


@kernel(inline=True)
def _has_room(prefilter: Prefilter) -> bool:
    return (
        prefilter.selected.count + 4 * MOST_PLOTS_PER_CUTOUT <= _SELECTED_CAPACITY
        and prefilter.seeds.count < _SEED_CAPACITY
    )


@kernel
def _begin_pass(prefilter: Prefilter) -> None:
    history, window = prefilter.history, prefilter.window
    if prefilter.short_pass_due:
        scans, prefilter.short_pass_due = prefilter.short_scans, False
    else:
        _take_waiting_scan(prefilter)
        scans, prefilter.short_pass_due = prefilter.long_scans, prefilter.short_scans < prefilter.long_scans
    prefilter.next_cutout = prefilter.pass_cutouts = window.count = 0
    if mark_of(history, prefilter.radar, prefilter.scan).plots == 0:
        return
    stage(window, history, prefilter.radar, prefilter.scan, scans)
    if window.scans <= prefilter.short_scans:
        prefilter.short_pass_due = False
    if window.scans < FEWEST_PLOTS or window.count < FEWEST_PLOTS:
        return
    sort_into_grid(window, 1.5 * spread_m(window))
    for entry in range(window.count):
        if window.scans_back[entry] == 0:
            prefilter.anchors[prefilter.pass_cutouts] = entry
            prefilter.pass_cutouts += 1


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


@kernel
def _examine_cone(prefilter: Prefilter, entry: int) -> None:
    history, cone, counts = prefilter.history, prefilter.cone, prefilter.counts
    number = prefilter.window.number[entry]
    anchor = plot_numbered(history, number)
    if number < history.plots.start or anchor.seeded:
        return
    counts.cutouts += 1
    aim(cone, anchor)
    score = score_cone(cone, prefilter.window, entry, prefilter.line_threshold)
    counts.cutouts_crowded += score == CROWDED
    if score <= prefilter.line_threshold or settle_line(cone) < FEWEST_PLOTS:
        return
    counts.cutouts_flagged += 1
    for scan in range(cone.fan.scans - 1, 0, -1):
        if cone.fan.nearest[scan] >= 0:
            counts.plots_selected += select(
                prefilter.selected, history, cone.fan.number[cone.fan.nearest[scan]]
            )
    counts.plots_selected += select(prefilter.selected, history, number)
    anchor.seeded = True
    counts.seeds += 1
    sow_seed(prefilter.seeds, cone, anchor, score)
