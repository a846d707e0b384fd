"""One cut-out's work: fill it, judge it, and hand on what it holds."""

from hil.core.config.cutouts import FEWEST_PLOTS_PER_SPHERE, MOST_PLOTS_PER_SPHERE
from hil.core.jit import kernel
from hil.core.mailbox import Outbox
from hil.core.state import State
from hil.radar.cutouts.cone import (
    FEWEST_PLOTS,
    Cone,
    aim,
    best_support,
    fill_cone,
    place_plot,
    settle_line,
    sow_seed,
)
from hil.radar.cutouts.findings import SEED_DTYPE, select
from hil.radar.cutouts.history import History, plot_numbered
from hil.radar.cutouts.lattice import Lattice, fill_sphere, is_flagged
from hil.radar.cutouts.significance import CROWDED, score_cone
from hil.radar.cutouts.window import Window
from hil.wire.radar_reports import SELECTED_PLOT_DTYPE

_SELECTED_CAPACITY, _SEED_CAPACITY = 4096, 1024


class Tally(State):
    plots_selected: int
    cutouts: int
    cutouts_flagged: int
    cutouts_narrowed: int  # because they were too full; a narrowed cone leaves out the fastest targets
    cutouts_crowded: int  # too full to judge at all
    seeds: int


class Examiner(State):
    selected: Outbox
    seeds: Outbox
    history: History
    window: Window
    cone: Cone
    lattice: Lattice
    tally: Tally
    least_score: float  # −ln of the false-alarm rate
    line_credit: float  # by how much the line rule's bound understates a score

    def __init__(self, history: History, window: Window) -> None:
        super().__init__(
            selected=Outbox(SELECTED_PLOT_DTYPE, _SELECTED_CAPACITY),
            seeds=Outbox(SEED_DTYPE, _SEED_CAPACITY),
            history=history,
            window=window,
            cone=Cone(),
            lattice=Lattice(),
            tally=Tally(),
        )


@kernel(inline=True)
def has_room(examiner: Examiner) -> bool:
    """Whether the outboxes can take all that one more cut-out may give."""
    room_for_plots = _SELECTED_CAPACITY - examiner.selected.count
    return room_for_plots >= MOST_PLOTS_PER_SPHERE and examiner.seeds.count < _SEED_CAPACITY


@kernel
def examine_cone(examiner: Examiner, entry: int) -> None:
    """The line rule, for one plot of the newest scan. Only the plots on the line pass."""
    history, window, cone, tally = examiner.history, examiner.window, examiner.cone, examiner.tally
    number = window.number[entry]
    anchor = plot_numbered(history, number)
    if number < history.plots.start or anchor.seeded:
        return
    aim(cone, anchor)
    threshold = examiner.least_score - examiner.line_credit
    score = score_cone(cone, window, threshold) if fill_cone(cone, window, entry) else CROWDED
    tally.cutouts += 1
    tally.cutouts_narrowed += cone.speed_mps < cone.max_speed_mps
    tally.cutouts_crowded += score == CROWDED
    if score <= max(threshold, 0.0) or settle_line(cone) < FEWEST_PLOTS:
        return
    tally.cutouts_flagged += 1
    for scan in range(cone.fan.scans - 1, 0, -1):
        if cone.fan.nearest[scan] >= 0:
            tally.plots_selected += select(
                examiner.selected, history, cone.fan.number[cone.fan.nearest[scan]]
            )
    tally.plots_selected += select(examiner.selected, history, number)
    tally.seeds += 1
    sow_seed(examiner.seeds, cone, anchor, score + examiner.line_credit)


@kernel
def examine_sphere(examiner: Examiner, cutout: int) -> None:
    """The dissertation's rules, for one place on the lattice. Every plot in a flagged sphere passes."""
    lattice, tally = examiner.lattice, examiner.tally
    filled = fill_sphere(lattice, examiner.window, cutout)
    tally.cutouts_narrowed += lattice.shrink < 1
    if not filled:
        tally.cutouts += 1
        tally.cutouts_crowded += 1
    elif lattice.sphere.count >= FEWEST_PLOTS_PER_SPHERE:
        tally.cutouts += 1
        if is_flagged(lattice, examiner.window):
            tally.cutouts_flagged += 1
            for plot in range(lattice.sphere.count):
                tally.plots_selected += select(examiner.selected, examiner.history, lattice.numbers[plot])
            _seed_from_sphere(examiner)


@kernel
def _seed_from_sphere(examiner: Examiner) -> None:
    """A sphere gives no velocity, so its best line does, if that has plots in half of the window's scans."""
    history, lattice, cone = examiner.history, examiner.lattice, examiner.cone
    best, most_support = -1, 1.0
    for plot in range(lattice.sphere.count):
        number = lattice.numbers[plot]
        if number >= history.plots.start and lattice.sphere.points[2, plot] > 0:
            support = _support_in_sphere(examiner, number)
            if support > most_support:
                best, most_support = number, support
    if best < 0 or plot_numbered(history, best).seeded:
        return
    _support_in_sphere(examiner, best)
    if settle_line(cone) >= max(examiner.window.scans / 2, FEWEST_PLOTS):
        examiner.tally.seeds += 1
        sow_seed(examiner.seeds, cone, plot_numbered(history, best), examiner.least_score)


@kernel
def _support_in_sphere(examiner: Examiner, anchor_number: int) -> float:
    """Load the fan with the sphere's plots from before an anchor, and choose its best line."""
    history, lattice, cone, fan = examiner.history, examiner.lattice, examiner.cone, examiner.cone.fan
    anchor = plot_numbered(history, anchor_number)
    aim(cone, anchor)
    fan.count, fan.scans = 0, examiner.window.scans
    for i in range(lattice.sphere.count):
        plot = plot_numbered(history, lattice.numbers[i])
        if lattice.numbers[i] >= history.plots.start and plot.scan < anchor.scan:
            east_m, north_m = plot.east_m - anchor.east_m, plot.north_m - anchor.north_m
            place_plot(cone, fan.count, east_m, north_m, anchor.time_s - plot.time_s)
            fan.scan[fan.count] = anchor.scan - plot.scan
            fan.count += 1
    return best_support(cone)
