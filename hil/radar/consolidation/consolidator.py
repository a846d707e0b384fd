"""Steps through time with a window of hits, and gives each trajectory's position at each step."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from hil.core.config.radar import Radar
from hil.core.geodesy import LocalFrame
from hil.core.state import Array
from hil.radar.consolidation.fit import Fit, fit_at
from hil.radar.consolidation.gaps import GapFiller
from hil.radar.consolidation.hits import HIT, NO_TRAJECTORY, borrow_heights, by_group, hits_from
from hil.radar.consolidation.linking import link
from hil.radar.consolidation.pieces import METHODS, SEPARATION_M
from hil.radar.consolidation.steps import HALF_WINDOW_S, KINDS, POINT, Motion, Step, Trajectory
from hil.radar.geometry import locate
from hil.wire.layout import ABSENT

MAX_WINDOW_HITS = 100_000
_CLOCK_STEP_S = 30.0  # plots this far back are on a new clock, and not merely late


class Consolidator:
    """Holds two minutes of hits and the trajectories in them, however long the input is."""

    def __init__(self, radar: Radar, frame: LocalFrame, method: str, step_s: float = 10.0) -> None:
        self.frame = frame
        self.counts = Counter(dict.fromkeys((*KINDS, "hits", "hits_unassigned"), 0))
        self._divide, self._step_s, self._use_identity = METHODS[method], step_s, radar.use_identity
        self._fit, self._gaps = Fit(radar), GapFiller(step_s)
        self._hits = np.zeros(0, HIT)
        self._step: int | None = None  # the next, counted from time 0
        self._latest_s = -math.inf
        self._live: dict[int, Trajectory] = {}
        self._numbers_used = 0

    def add(self, plots: Array) -> Iterator[Step]:
        """Take placed plots, roughly in order of time, and give the steps that need no later ones."""
        steps_s = np.diff(plots["time_s"], prepend=self._latest_s)
        for number, run in enumerate(np.split(plots, np.flatnonzero(steps_s < -_CLOCK_STEP_S))):
            if number:
                yield from self.finish()
            if len(run):
                yield from self._add_run(run)

    def _add_run(self, plots: Array) -> Iterator[Step]:
        self._latest_s = plots["time_s"][-1]
        room = MAX_WINDOW_HITS - len(self._hits)
        self.counts["hits"] += len(plots)
        self.counts["hits_overflowed"] += max(len(plots) - room, 0)
        hits = np.concatenate((self._hits, hits_from(plots[:room], self._use_identity)))
        self._hits = hits[np.argsort(hits["time_s"], kind="stable")]
        yield from self._steps_until(self._latest_s - HALF_WINDOW_S)

    def finish(self) -> Iterator[Step]:
        """The input has ended, or its clock is about to step back."""
        yield from self._steps_until(math.inf)
        yield from self._gaps.drain()
        self._step, self._latest_s = None, -math.inf

    def _steps_until(self, until_s: float) -> Iterator[Step]:
        while len(self._hits):
            first = math.floor(self._hits["time_s"][0] / self._step_s + 0.5)
            # With nothing alive, go straight to the next hit: real data has gaps of days.
            step = first if self._step is None else self._step if self._live else max(self._step, first)
            if step * self._step_s > until_s:
                return
            self._step = step + 1
            yield from self._gaps.push(self._take_step(step * self._step_s))

    def _take_step(self, time_s: float) -> Step:
        window = self._hits[: np.searchsorted(self._hits["time_s"], time_s + HALF_WINDOW_S, "right")]
        points = self._follow(window, time_s) if len(window) else np.zeros(0, POINT)
        due = window[~window["settled"] & (window["time_s"] < time_s + self._step_s / 2)]
        window["settled"] |= window["time_s"] < time_s + self._step_s / 2
        self._credit(due)
        self._hits = self._hits[self._hits["time_s"] >= time_s + self._step_s - HALF_WINDOW_S]
        return Step(time_s, points, due, self._retire())

    def _follow(self, window: Array, time_s: float) -> Array:
        """Label the window's hits that are not yet settled, and give the step's points."""
        pieces, sure = self._divide(window)
        groups = link(window, pieces, sure, self._fit)
        order, starts = by_group(groups)
        ordered = window[order]
        borrow_heights(ordered, starts)
        members = {
            group: ordered[starts[group] : starts[group + 1]] for group in np.unique(groups[sure]).tolist()
        }
        heirs = self._heirs(members)
        numbers, points = np.zeros(len(starts) - 1, np.int64), []
        for group, hits in members.items():
            first_s, last_s = hits["time_s"][0], hits["time_s"][-1]
            if group not in heirs and not self._has_hits_due(hits, time_s):
                continue
            trajectory = heirs.get(group) or self._begin()
            numbers[group] = trajectory.number
            state = self._state(hits, min(max(time_s, first_s), last_s))
            trajectory.move(state, self._fit.height_m)
            if first_s <= time_s <= last_s:
                points.append(self._point(trajectory.number, hits, time_s))
        window["trajectory"] = np.where(window["settled"], window["trajectory"], numbers[groups])
        return np.sort(np.array(points, POINT), order="track")

    def _has_hits_due(self, hits: Array, time_s: float) -> bool:
        return bool((~hits["settled"] & (hits["time_s"] < time_s + self._step_s / 2)).any())

    def _heirs(self, members: dict[int, Array]) -> dict[int, Trajectory]:
        """A group takes the identity with which it shares most hits, if that carries on plausibly."""
        claims = [
            (count, group, number)
            for group, hits in members.items()
            for number, count in Counter(hits["trajectory"].tolist()).items()
            if number in self._live
        ]
        heirs, unclaimed = {}, dict(self._live)
        for _, group, number in sorted(claims, reverse=True):
            if (
                group not in heirs
                and number in unclaimed
                and self._continues(unclaimed[number], members[group])
            ):
                heirs[group] = unclaimed.pop(number)
        return heirs

    def _continues(self, trajectory: Trajectory, hits: Array) -> bool:
        """The heading differs by 90° at most, or the position is within 5 NM of the prediction."""
        if trajectory.has_landed and (hits["code"] == ABSENT).all() and (hits["airframe"] == ABSENT).all():
            return False  # on the apron it would pass for the next departure
        then_s, position_m, velocity_mps = trajectory.state
        now_s = min(max(then_s + self._step_s, hits["time_s"][0]), hits["time_s"][-1])
        _, new_position_m, new_velocity_mps = self._state(hits, now_s)
        miss_m = abs(position_m + velocity_mps * (now_s - then_s) - new_position_m)
        return (new_velocity_mps * velocity_mps.conjugate()).real >= 0 or miss_m <= SEPARATION_M

    def _state(self, hits: Array, time_s: float) -> Motion:
        fit = self._fit
        fit_at(fit, hits, time_s)
        return time_s, complex(fit.east_m, fit.north_m), complex(fit.v_east_mps, fit.v_north_mps)

    def _point(self, number: int, hits: Array, time_s: float) -> np.void:
        """From the fit just made."""
        fit = self._fit
        point: np.void = np.zeros(1, POINT)[0]
        locate(point, self.frame, fit.east_m, fit.north_m, 0.0 if math.isnan(fit.height_m) else fit.height_m)
        point["time_s"], point["track"], point["alt_m"] = time_s, number, fit.height_m
        point["v_east_mps"], point["v_north_mps"] = fit.v_east_mps, fit.v_north_mps
        for name in ("squawk", "address"):
            apart_s = np.where(hits[name] != ABSENT, abs(hits["time_s"] - time_s), math.inf)
            point[name] = hits[name][np.argmin(apart_s)]
        return point

    def _begin(self) -> Trajectory:
        self._numbers_used += 1
        return self._live.setdefault(self._numbers_used, Trajectory(self._numbers_used))

    def _credit(self, hits: Array) -> None:
        coded = (hits["squawk"] != ABSENT) | (hits["address"] != ABSENT)
        for number, is_coded in zip(hits["trajectory"].tolist(), coded.tolist(), strict=True):
            if number == NO_TRAJECTORY:
                self.counts["hits_unassigned"] += 1
            else:
                self._live[number].hits += 1
                self._live[number].coded_hits += is_coded

    def _retire(self) -> list[Trajectory]:
        present = set(np.unique(self._hits["trajectory"]).tolist())
        ended = [self._live.pop(number) for number in list(self._live) if number not in present]
        self.counts.update(trajectory.kind for trajectory in ended)
        return ended
