"""Turns tables into paths, leaving out rows that cannot be right and saying which."""

from dataclasses import dataclass
from functools import cached_property

import msgspec
import numpy as np

from hil.analysis.scoring.paths import (
    Floats,
    Indices,
    Located,
    Mask,
    Paths,
    group_quantile,
    length,
    ratio,
    runs,
)
from hil.analysis.scoring.plane import Plane
from hil.core.errors import InputError
from hil.io.tables import PositionTable

SAME_TIME_S = 0.002  # files round their times to a millisecond
GAP_STEPS = 3.5  # a gap is longer than this many of the object's usual steps
JITTER_M = 100.0  # no smaller jump is called corrupt
LONGEST_CORRUPT_RUN = 5
FASTEST_MPS = 3000.0
CANNOT_STOP_MPS = 25.0  # what moves faster cannot be in the very same place at its next report
FARTHEST = 1e12  # in metres or seconds


class Problem(msgspec.Struct):
    """One kind of fault in a file: how often it occurs, and what was done about it."""

    kind: str
    count: int
    message: str


@dataclass(frozen=True)
class Truth:
    """Where the objects were, and when that is in doubt."""

    paths: Paths
    frozen: Mask  # rows that repeat the position of an object that must have moved on
    gap: Mask  # rows after which the object goes unreported for too long

    @cached_property
    def doubtful_step(self) -> Mask:
        return self.gap | self.frozen | self.frozen[self.paths.next_row]

    def is_known(self, at: Located) -> Mask:
        on_row = at.from_nearest_s <= SAME_TIME_S
        between = (at.beyond_s == 0) & ~self.doubtful_step[at.before]
        return np.where(on_row, ~self.frozen[at.nearest], between)

    def doubt_m(self, at: Located) -> Floats:
        """How far from its interpolated position an object may be: a little in a turn, far in a gap."""
        speed_mps, frozen_s = self._unseen_motion
        unseen_s = at.from_nearest_s + np.maximum(frozen_s[at.before], frozen_s[at.after])
        return np.where(self.is_known(at), self._swerve_mps[at.before], speed_mps[at.before]) * unseen_s

    def nearest_position_m(self, at: Located, seen_m: Floats) -> Floats:
        """Where frozen truth has the object, or where it would be had it gone on: the nearer to `seen_m`."""
        stated_m = at.position_m
        if not (self.frozen[at.before] | self.frozen[at.after]).any():
            return stated_m
        thawed_m = stated_m + at.blend(self._thaw_m)
        return np.where(
            (length(thawed_m - seen_m) < length(stated_m - seen_m))[..., None], thawed_m, stated_m
        )

    @cached_property
    def _thaw_m(self) -> Floats:
        """From each row to the path through the rows that are not frozen."""
        paths = self.paths
        return paths.select(~self.frozen).locate(paths.owner, paths.time_s).position_m - paths.position_m

    @cached_property
    def margin_s(self) -> Floats:
        """For each object, how long before its first row and after its last a track may still be on it."""
        return np.clip(self.paths.usual_step_s, 5.0, 30.0)

    @cached_property
    def _swerve_mps(self) -> Floats:
        """How much the velocity changes at either end of the step from each row."""
        paths = self.paths
        step_mps = ratio(paths.position_m[paths.next_row] - paths.position_m, paths.step_s[:, None])
        change_mps = length(step_mps - step_mps[paths.previous_row]) * (paths.step_s > 0)
        return np.maximum(change_mps, change_mps[paths.next_row])

    @cached_property
    def _unseen_motion(self) -> tuple[Floats, Floats]:
        """For each row, the speed at which the object may have gone on, and how long it has been frozen."""
        paths = self.paths
        last_fresh = np.maximum.accumulate(np.where(self.frozen, 0, np.arange(len(paths))))
        speed_mps = ratio(paths.step_m, paths.step_s)
        around = [paths.previous_row[last_fresh], last_fresh, paths.next_row]
        return speed_mps[around].max(axis=0), paths.time_s - paths.time_s[last_fresh]


class _Sieve:
    """A table's rows as paths, from which faulty ones are dropped with a note."""

    def __init__(self, table: PositionTable, plane: Plane, noun: str, problems: list[Problem]) -> None:
        if table.time_s is None:
            raise InputError(f"{table.source}: no time_s column, which {noun}s need")
        self.table, self.noun, self.problems = table, noun, problems
        rows = np.arange(len(table.time_s))
        velocity_mps = np.full((len(rows), 2), np.nan) if table.velocity_mps is None else table.velocity_mps
        columns = table.time_s, plane.project(table.position), table.position[:, 2], velocity_mps, rows
        paths = Paths(list(table.labels), table.label_index.astype(np.intp), *columns)
        self.paths = paths.select(np.lexsort((paths.time_s, paths.owner)))
        possible = (np.abs(self.paths.position_m) < FARTHEST).all(axis=1)
        possible &= np.abs(self.paths.time_s) < FARTHEST
        self.drop(~possible, "impossible_value", "rows with a missing or impossible value, left out")

    def note(self, rows: Mask, kind: str, what: str) -> None:
        if count := int(rows.sum()):
            paths, source = self.paths, self.table.source
            first = np.flatnonzero(rows)[np.argmin(paths.row[rows])]
            place = f"{self.noun} {paths.labels[paths.owner[first]]} at {paths.time_s[first]:.3f} s"
            if self.table.lines is not None:
                place = f"line {self.table.lines[paths.row[first]]}, {place}"
            self.problems.append(Problem(kind, count, f"{source}: {what}: {count} (first: {place})"))

    def drop(self, rows: Mask, kind: str, what: str) -> None:
        self.note(rows, kind, what)
        if rows.any():
            self.paths = self.paths.select(~rows)


def clean_tracks(table: PositionTable, plane: Plane, problems: list[Problem]) -> Paths:
    """A track's wild points stay, since they are what is being judged."""
    sieve = _Sieve(table, plane, "track", problems)
    superseded = (sieve.paths.next_row != np.arange(len(sieve.paths))) & (sieve.paths.step_s == 0)
    sieve.drop(superseded, "repeated_track_time", "repeated times, the last report of each kept")
    return sieve.paths


def clean_truth(table: PositionTable, plane: Plane, problems: list[Problem]) -> Truth:
    sieve = _Sieve(table, plane, "object", problems)
    if not len(sieve.paths):
        raise InputError(f"{table.source}: no usable truth positions")
    corrupt = _out_of_reach(sieve.paths)
    corrupt[~corrupt] = _spikes(sieve.paths.select(~corrupt))
    sieve.drop(corrupt, "corrupt_position", "corrupt positions, left out")
    before = sieve.paths.previous_row
    repeated = (before != np.arange(len(before))) & (sieve.paths.step_s[before] == 0)
    sieve.drop(repeated, "repeated_time", "repeated times, the first row of each kept")

    paths = sieve.paths
    frozen = _frozen(paths)
    sieve.note(frozen, "frozen_position", "frozen positions of moving objects, not measured against")
    gap = paths.step_s > GAP_STEPS * paths.step_quantile_s(0.75)[paths.owner]
    longest_s = paths.step_s[gap].max(initial=0)
    sieve.note(gap, "gap", f"gaps of up to {longest_s:.0f} s, in which nothing is measured")
    return Truth(paths, frozen, gap)


def _out_of_reach(paths: Paths) -> Mask:
    """Short runs of rows that the object could not have reached from the rest of its path."""
    stepping = paths.step_s > 0
    speed_mps = ratio(paths.step_m, paths.step_s)
    usual_mps = group_quantile(paths.owner[stepping], speed_mps[stepping], len(paths.labels), 0.5)
    fleet_mps = np.quantile(speed_mps[stepping], 0.9, method="lower") if stepping.any() else 0.0
    limit_mps = np.clip(4 * np.fmax(usual_mps, fleet_mps), 40.0, FASTEST_MPS)
    jumps = paths.step_m > JITTER_M + limit_mps[paths.owner] * paths.step_s

    def reaches(row: int, other: int) -> bool:
        elapsed_s = abs(paths.time_s[row] - paths.time_s[other])
        distance_m = length(paths.position_m[row] - paths.position_m[other])
        return bool(distance_m <= JITTER_M + limit_mps[paths.owner[row]] * elapsed_s)

    corrupt = np.zeros(len(paths), bool)
    for owner in np.unique(paths.owner[jumps]):
        rows = paths.rows_of(owner)
        pieces = np.split(np.arange(rows.start, rows.stop), np.flatnonzero(jumps[rows]) + 1)
        longest = max(range(len(pieces)), key=lambda piece: len(pieces[piece]))
        for trusted, *outward in (pieces[longest:], [piece[::-1] for piece in pieces[longest::-1]]):
            for piece in outward:
                if len(piece) > LONGEST_CORRUPT_RUN or reaches(trusted[-1], piece[0]):
                    trusted = piece
                else:
                    corrupt[piece] = True
    return corrupt


def _spikes(paths: Paths) -> Mask:
    """Single rows far off a path that is smooth without them."""
    position_m, time_s = paths.position_m, paths.time_s
    before, after = paths.previous_row, paths.next_row

    def off_chord_m(row: Indices, start: Indices, end: Indices) -> Floats:
        fraction = ratio(time_s[row] - time_s[start], time_s[end] - time_s[start])[:, None]
        return length(position_m[row] - position_m[start] - fraction * (position_m[end] - position_m[start]))

    # Only a row that lengthens the path by much can be one, and those are few.
    chord_m = length(position_m[after] - position_m[before])
    rows = np.flatnonzero(paths.step_m[before] + paths.step_m > 1.5 * chord_m + JITTER_M)
    before, after, earlier, later = before[rows], after[rows], before[before[rows]], after[after[rows]]
    off_m = off_chord_m(rows, before, after)
    without_m = np.maximum(off_chord_m(before, earlier, after), off_chord_m(after, before, later))
    spikes = np.zeros(len(paths), bool)
    spikes[rows] = off_m > JITTER_M + 6 * without_m
    return spikes


def _frozen(paths: Paths) -> Mask:
    """A receiver that hears nothing new may repeat its last position."""
    first, end = runs(paths.owner, paths.position_m[:, 0], paths.position_m[:, 1])
    arrival = paths.previous_row[first]
    fast = ratio(paths.step_m, paths.step_s) > CANNOT_STOP_MPS
    was_fast = fast[arrival] | fast[paths.previous_row[arrival]]  # the last step may be cut short
    frozen = np.repeat(np.where(arrival == first, fast[end - 1], was_fast), end - first)
    frozen[first] = False
    return frozen
