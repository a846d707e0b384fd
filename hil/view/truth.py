"""What was really there, on the map, and how far each report is from it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hil.analysis.scoring.cleaning import Problem, clean_truth
from hil.analysis.scoring.measures import default_gate_m
from hil.analysis.scoring.paths import Floats, Indices, length
from hil.analysis.scoring.plane import Plane
from hil.core.errors import InputError
from hil.geolocation.algebra import CHI2_95
from hil.io.tables import PositionTable
from hil.view.ground import Ground
from hil.view.layers import POINT, Rows, new_rows
from hil.view.placing import Names
from hil.wire.asterix.day import DAY_S

_ROWS_AT_ONCE = 2048


class Things:
    """The emitters, or the objects, of one truth file."""

    def __init__(self, table: PositionTable, ground: Ground | None, names: Names) -> None:
        self.problems: list[Problem] = []
        self.ids = np.array([names.id(label) for label in table.labels], float)
        position = table.position.copy()
        if ground and table.geodetic:
            position[:, :2] = ground.project(position[:, :2])
        first_m = position[np.unique(table.label_index, return_index=True)[1], :2]
        moves = table.time_s is not None and (position[:, :2] != first_m[table.label_index]).any()
        self._parked_m = None if moves or table.label_column != "emitter" else first_m
        if self._parked_m is None:
            self._truth = clean_truth(
                replace(table, position=position, geodetic=False), Plane(), self.problems
            )
            self.gate_m = default_gate_m(self._truth.paths)

    def at(self, time_s: float) -> Rows:
        """Those whose position is known at a time."""
        _, ids, at_m = self._present(np.array([time_s]))
        return new_rows(POINT, len(ids), time_s=time_s, owner=ids, at_m=at_m)

    def paths(self, from_s: float = -np.inf, to_s: float = np.inf) -> Rows:
        """Where they were between two times; of those that stand still, the one position."""
        if self._parked_m is not None:
            return self.at(np.nan)
        paths, shift_s = self._truth.paths, self._day_shift_s(to_s)
        part = paths.select((paths.time_s >= from_s + shift_s) & (paths.time_s <= to_s + shift_s))
        ids = self.ids[part.owner]
        return new_rows(POINT, len(part), time_s=part.time_s - shift_s, owner=ids, at_m=part.position_m)

    def judge_fixes(self, fixes: Rows) -> None:
        _judge(fixes, self._nearest(fixes, fixes["emitter"])[1])

    def judge_tracks(self, tracks: Rows) -> None:
        """A report is set against the nearest object within the gate of `hil score`."""
        ids, true_m = self._nearest(tracks, None)
        held = length(true_m - tracks["at_m"]) <= self.gate_m
        tracks["object"] = np.where(held, ids, np.nan)
        _judge(tracks, np.where(held[:, None], true_m, np.nan))

    def judge_regions(self, regions: Rows) -> None:
        """An intersection is convex, so it holds a point that is on one side of all its edges."""
        true_m = self._nearest(regions, regions["emitter"])[1]
        corner_m = regions["intersection_m"] - true_m[:, None]
        next_m = np.roll(corner_m, -1, axis=1)
        next_m = np.where(np.isnan(next_m), corner_m[:, :1], next_m)
        turn = corner_m[..., 0] * next_m[..., 1] - corner_m[..., 1] * next_m[..., 0]
        inside = (turn > 0).any(axis=1) != (turn < 0).any(axis=1)
        regions["inside"] = np.where(np.isnan(true_m[:, 0]), np.nan, inside)

    def _nearest(self, rows: Rows, wanted: Floats | None) -> tuple[Floats, Floats]:
        """For each row the id and position of the nearest thing, or of the one that is `wanted`."""
        nearest, true_m = np.full(len(rows), np.nan), np.full((len(rows), 2), np.nan)
        order = np.argsort(rows["time_s"])
        for part in np.array_split(order, len(rows) // _ROWS_AT_ONCE + 1):
            index, ids, at_m = self._present(rows["time_s"][part])
            row = part[index]
            pairs = np.arange(len(row)) if wanted is None else np.flatnonzero(ids == wanted[row])
            pairs = pairs[np.argsort(length(at_m[pairs] - rows["at_m"][row[pairs]]))]
            best = pairs[np.unique(row[pairs], return_index=True)[1]]
            nearest[row[best]], true_m[row[best]] = ids[best], at_m[best]
        return nearest, true_m

    def _present(self, times_s: Floats) -> tuple[Indices, Floats, Floats]:
        """The index of a time, an id and a position, for each thing at each of the sorted times."""
        if self._parked_m is not None:
            index, owner = np.indices((len(times_s), len(self.ids))).reshape(2, -1)
            return index, self.ids[owner], self._parked_m[owner]
        times_s = times_s + self._day_shift_s(times_s[-1] if len(times_s) else np.nan)
        owner, index = self._truth.paths.alive_at(times_s, 1e-3)
        located = self._truth.paths.locate(owner, times_s[index])
        known = self._truth.is_known(located)
        return index[known], self.ids[owner[known]], located.position_m[known]

    def _day_shift_s(self, time_s: float) -> float:
        """ASTERIX gives the time of day alone, so the reports or the truth may lack the other's date."""
        first_s, last_s = self._truth.paths.time_s.min(), self._truth.paths.time_s.max()
        if not np.isfinite(time_s) or (time_s < 2 * DAY_S) == (first_s < 2 * DAY_S):
            return 0.0
        return float(round(((first_s + last_s) / 2 - time_s) / DAY_S) * DAY_S)


def sort_truth(tables: Sequence[PositionTable]) -> dict[str, PositionTable]:
    """Truth files by what they tell of: "emitter" or "object"."""
    kinds: dict[str, PositionTable] = {}
    for table in tables:
        kind = "emitter" if table.label_column == "emitter" else "object"
        if not table.labels:
            raise InputError(f"{table.source}: a header and no rows")
        if kinds.setdefault(kind, table) is not table:
            raise InputError(
                f"{kinds[kind].source} and {table.source} are both the truth of {kind}s; give one"
            )
    return kinds


def _judge(rows: Rows, true_m: Floats) -> None:
    (east, north), (ee, en, nn) = (rows["at_m"] - true_m).T, rows["cov_m2"].T
    margin = CHI2_95 * (ee * nn - en * en) - (nn * east * east - 2 * en * east * north + ee * north * north)
    rows["error_m"] = np.hypot(east, north)
    rows["inside"] = np.where(np.isnan(margin), np.nan, margin > 0)
