"""One pass over one window: a few sweeps over its plots to prepare it, and then its cut-outs."""

from hil.core.jit import kernel
from hil.core.state import State
from hil.radar.cutouts.cone import FEWEST_PLOTS
from hil.radar.cutouts.examine import Examiner, examine_cone, examine_sphere
from hil.radar.cutouts.flatten import begin_profiles, count_profiles, end_profiles, flatten
from hil.radar.cutouts.lattice import lay_lattice
from hil.radar.cutouts.window import (
    begin_grid,
    begin_staging,
    count_cells,
    place_in_cells,
    spread_m,
    stage,
    sum_cells,
)

PLOTS_PER_STEP = 256  # a sweep over this many costs about as much as one cut-out
IDLE, _STAGE, _PROFILE, _FLATTEN, _COUNT, _PLACE, _EXAMINE = range(7)
LINE_SWEEPS, SPHERE_SWEEPS = 3, 5


class Pass(State):
    examiner: Examiner
    by_lines: bool  # or else by spheres
    phase: int
    cursor: int  # the phase's next plot or cut-out
    end: int


@kernel
def begin_pass(current: Pass, by_lines: bool, radar: int, scan: int, scans: int) -> None:
    examiner = current.examiner
    current.by_lines, current.phase = by_lines, _STAGE
    current.cursor, current.end = begin_staging(examiner.window, examiner.history, radar, scan, scans)


@kernel
def step(current: Pass) -> None:
    """Do about one cut-out's worth of work."""
    examiner, window, phase = current.examiner, current.examiner.window, current.phase
    first = current.cursor
    end = current.cursor = min(first + (1 if phase == _EXAMINE else PLOTS_PER_STEP), current.end)
    if phase == _STAGE:
        stage(window, examiner.history, first, end)
    elif phase == _PROFILE:
        count_profiles(examiner.lattice.profiles, window, first, end)
    elif phase == _FLATTEN:
        flatten(examiner.lattice.profiles, window, first, end)
    elif phase == _COUNT:
        count_cells(window, first, end)
    elif phase == _PLACE:
        place_in_cells(window, first, end)
    elif current.by_lines:
        examine_cone(examiner, window.newest[first])
    else:
        examine_sphere(examiner, first)
    if end == current.end:
        _next_phase(current)


@kernel
def _next_phase(current: Pass) -> None:
    examiner, window, done = current.examiner, current.examiner.window, current.phase
    current.phase, current.cursor, current.end = done + 1, 0, window.count
    if done == _EXAMINE or min(window.scans, window.count) < FEWEST_PLOTS:
        current.end = 0
    elif done == _STAGE and current.by_lines:
        # In a wide scene, cells larger than a cone would crowd every cone in a dense patch.
        begin_grid(window, 1.5 * spread_m(window), examiner.cone.max_speed_mps * -window.oldest_s / 2)
        current.phase = _COUNT
    elif done == _STAGE:
        begin_profiles(examiner.lattice.profiles, window)
    elif done == _PROFILE:
        end_profiles(examiner.lattice.profiles, window)
    elif done == _FLATTEN:
        begin_grid(window, 1.0, 1.0)
    elif done == _COUNT:
        sum_cells(window)
    else:
        current.end = window.newest_count if current.by_lines else lay_lattice(examiner.lattice, window)
    if current.end == 0:
        current.phase = IDLE
