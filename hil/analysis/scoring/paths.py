"""Many time series of positions in one set of columns, and interpolation along them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.wire.names import Label

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

NO_OBJECT = -1


@dataclass(frozen=True)
class Paths:
    """Tracks, or objects, on the scoring plane. Rows are sorted by owner and then by time."""

    labels: list[Label]
    owner: Indices  # each row's index into `labels`
    time_s: Floats
    position_m: Floats  # (rows, 2): east, north
    height_m: Floats  # NaN where unknown
    velocity_mps: Floats  # (rows, 2); NaN where none was given
    row: Indices  # each row's place in the table that it came from

    def __len__(self) -> int:
        return len(self.owner)

    def select(self, rows: Mask | Indices) -> "Paths":
        columns = {name: getattr(self, name)[rows] for name in self.__dataclass_fields__ if name != "labels"}
        return replace(self, **columns)

    @cached_property
    def bounds(self) -> Indices:
        """Owner `i` has the rows from `bounds[i]` up to `bounds[i + 1]`."""
        return np.searchsorted(self.owner, np.arange(len(self.labels) + 1))

    @cached_property
    def present(self) -> Indices:
        """The owners that have any rows."""
        return np.flatnonzero(np.diff(self.bounds))

    def rows_of(self, owner: int) -> slice:
        return slice(int(self.bounds[owner]), int(self.bounds[owner + 1]))

    @cached_property
    def next_row(self) -> Indices:
        """Each row's successor; an owner's last row is its own."""
        rows = np.arange(len(self))
        rows[:-1] += self.owner[1:] == self.owner[:-1]
        return rows

    @cached_property
    def previous_row(self) -> Indices:
        rows = np.arange(len(self))
        rows[1:] -= self.owner[1:] == self.owner[:-1]
        return rows

    @cached_property
    def step_s(self) -> Floats:
        """The time to the next row; 0 at an owner's last."""
        return self.time_s[self.next_row] - self.time_s

    @cached_property
    def step_m(self) -> Floats:
        return length(self.position_m[self.next_row] - self.position_m)

    @cached_property
    def chord_velocity_mps(self) -> Floats:
        """The velocity from each row's predecessor to its successor; zero for a lone row."""
        before, after = self.previous_row, self.next_row
        elapsed_s = self.time_s[after] - self.time_s[before]
        return ratio(self.position_m[after] - self.position_m[before], elapsed_s[:, None])

    @cached_property
    def best_velocity_mps(self) -> Floats:
        return np.where(np.isfinite(self.velocity_mps), self.velocity_mps, self.chord_velocity_mps)

    @cached_property
    def usual_step_s(self) -> Floats:
        return self.step_quantile_s(0.5)

    def step_quantile_s(self, quantile: float) -> Floats:
        """Of each owner's times between rows. An owner with too few rows to tell takes the others'."""
        stepping = self.step_s > 0
        usual_s = group_quantile(self.owner[stepping], self.step_s[stepping], len(self.labels), quantile)
        enough = np.diff(self.bounds) >= 5
        known_s = usual_s[enough] if enough.any() else usual_s[np.isfinite(usual_s)]
        return np.where(enough, usual_s, np.median(known_s) if len(known_s) else 1.0)

    @cached_property
    def _keys(self) -> NDArray[np.complex128]:
        # Complex numbers sort by real part and then imaginary, so one search serves every owner.
        return self.owner + 1j * self.time_s

    def locate(self, owner: Indices, time_s: Floats) -> "Located":
        """Where each time falls among the rows of its owner, which must have some."""
        found = np.searchsorted(self._keys, owner + 1j * time_s, side="right") - 1
        before = np.maximum(found, self.bounds[owner])
        after = self.next_row[before]
        since_s, step_s = time_s - self.time_s[before], self.step_s[before]
        inside_s = np.clip(since_s, 0, step_s)
        return Located(self, before, after, ratio(inside_s, step_s), since_s - inside_s)

    def alive_at(self, times_s: Floats, margin_s: Floats | float = 0.0) -> tuple[Indices, Indices]:
        """Every owner paired with the index of each of the sorted `times_s` that lies within its life."""
        owners = self.present
        margin_s = np.broadcast_to(margin_s, len(self.labels))[owners]
        first = np.searchsorted(times_s, self.time_s[self.bounds[owners]] - margin_s)
        end = np.searchsorted(times_s, self.time_s[self.bounds[owners + 1] - 1] + margin_s, side="right")
        return np.repeat(owners, end - first), ranges(first, end)


@dataclass(frozen=True)
class Located:
    """Times placed between two rows each."""

    paths: Paths
    before: Indices
    after: Indices
    fraction: Floats
    beyond_s: Floats  # how far outside the owner's life: negative before it, positive after

    def blend(self, column: Floats) -> Floats:
        start = column.take(self.before, axis=0)
        fraction = self.fraction if column.ndim == 1 else self.fraction[..., None]
        blended: Floats = start + fraction * (column.take(self.after, axis=0) - start)
        return blended

    @property
    def position_m(self) -> Floats:
        """Interpolated within the owner's life, and carried on at its velocity outside it."""
        velocity_mps = self.paths.best_velocity_mps.take(self.before, axis=0)
        return self.blend(self.paths.position_m) + self.beyond_s[..., None] * velocity_mps

    @property
    def velocity_mps(self) -> Floats:
        return self.blend(self.paths.best_velocity_mps)

    @property
    def nearest(self) -> Indices:
        return np.where(self.fraction > 0.5, self.after, self.before)

    @property
    def from_nearest_s(self) -> Floats:
        """How long before or after its nearest row each time is."""
        inside_s = np.minimum(self.fraction, 1 - self.fraction) * self.paths.step_s[self.before]
        from_nearest_s: Floats = inside_s + np.abs(self.beyond_s)
        return from_nearest_s


def length(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2)
    return lengths


def ratio(top: NDArray[Any], bottom: NDArray[Any]) -> Floats:
    """The quotient, or zero where there is nothing to divide by."""
    quotient: Floats = top / np.where(bottom > 0, bottom, np.inf)
    return quotient


def ranges(first: Indices, end: Indices) -> Indices:
    """`arange(first[i], end[i])` for each i, end to end."""
    counts = end - first
    joined: Indices = np.arange(counts.sum()) + np.repeat(first - np.cumsum(counts) + counts, counts)
    return joined


def runs(*columns: NDArray[Any]) -> tuple[Indices, Indices]:
    """The first row and the end of each run of rows in which no column changes."""
    count = len(columns[0])
    changes = np.logical_or.reduce([column[1:] != column[:-1] for column in columns])
    edges = np.flatnonzero(np.concatenate([[True], changes, [True]])) if count else np.zeros(1, np.intp)
    return edges[:-1], edges[1:]


def group_quantile(group: Indices, values: Floats, groups: int, quantile: float) -> Floats:
    """The lower quantile of the values of each of the sorted groups; NaN for an empty one."""
    result = np.full(groups, np.nan)
    for first, end in zip(*runs(group), strict=True):
        rank = int(quantile * (end - first - 1))
        result[group[first]] = np.partition(values[first:end], rank)[rank]
    return result
