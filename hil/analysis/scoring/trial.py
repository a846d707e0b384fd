"""Tracks and truth brought onto one plane and one clock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hil.analysis.scoring.cleaning import Problem, Truth, clean_tracks, clean_truth
from hil.analysis.scoring.paths import Paths
from hil.analysis.scoring.plane import Plane
from hil.core.errors import InputError
from hil.io.tables import PositionTable
from hil.wire.asterix.day import DAY_S


@dataclass(frozen=True)
class Trial:
    tracks: Paths
    truth: Truth
    plane: Plane
    problems: list[Problem]

    @classmethod
    def of(cls, tracks: PositionTable, truth: PositionTable) -> "Trial":
        plane = common_plane(tracks, truth)
        problems: list[Problem] = []
        objects = clean_truth(truth, plane, problems)
        paths = clean_tracks(tracks, plane, problems)
        if len(paths) and not _overlap(paths, objects.paths):
            paths = _on_day_of(paths, objects.paths, tracks.source, problems)
        return cls(paths, objects, plane, problems)

    @cached_property
    def scan_s(self) -> float:
        """The usual time between a track's points."""
        paths = self.tracks if len(self.tracks) else self.truth.paths
        return float(np.median(paths.usual_step_s))


def common_plane(reports: PositionTable, truth: PositionTable) -> Plane:
    if reports.geodetic != truth.geodetic and len(reports.position):
        kinds = {True: "latitude and longitude", False: "local metres"}
        raise InputError(
            f"{reports.source}: positions are in {kinds[reports.geodetic]}, "
            f"but those of {truth.source} are in {kinds[truth.geodetic]}"
        )
    return Plane.amid(truth.position[:, :2]) if truth.geodetic else Plane()


def _overlap(tracks: Paths, objects: Paths) -> bool:
    return bool(tracks.time_s.min() <= objects.time_s.max() and objects.time_s.min() <= tracks.time_s.max())


def _on_day_of(tracks: Paths, objects: Paths, source: str, problems: list[Problem]) -> Paths:
    """ASTERIX gives the time of day alone, so one file may have a date that the other lacks."""
    tracks_s, objects_s = np.median(tracks.time_s), np.median(objects.time_s)
    days = round((objects_s - tracks_s) / DAY_S)
    moved = replace(tracks, time_s=tracks.time_s + days * DAY_S)
    if min(tracks_s, objects_s) < 2 * DAY_S and _overlap(moved, objects):
        message = f"{source}: times taken as times of day, and moved by {days} days to meet the truth"
        problems.append(Problem("time_of_day", len(tracks), message))
        return moved
    spans = [f"{paths.time_s.min():.0f} to {paths.time_s.max():.0f} s" for paths in (tracks, objects)]
    message = f"{source}: the tracks ({spans[0]}) and the truth ({spans[1]}) have no time in common"
    problems.append(Problem("no_common_time", len(tracks), message))
    return tracks
