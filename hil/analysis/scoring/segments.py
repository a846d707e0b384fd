"""From each point's object to assignments, their roles, and the fractures and swaps between them."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import msgspec
import numpy as np

from hil.analysis.scoring.paths import NO_OBJECT, Floats, Indices, Mask, Paths, length, runs
from hil.analysis.scoring.trial import Trial
from hil.wire.names import Label

SILENCE_STEPS = 15.0
SAME_MOMENT_STEPS = 1.5
SWAP_STEPS = 10.0  # the two halves of a swap come no further apart than this


class Assignment(msgspec.Struct):
    """A track's points from `start_s` to `end_s`, both included, are on `object`, or on none."""

    track: Label
    object: Label | None
    start_s: float
    end_s: float
    role: Literal["primary", "dual"]
    points: int
    position_rms_m: float  # as reported; NaN where there is no truth to measure against


class Event(msgspec.Struct):
    """Each of `tracks` leaves the object at its place in `objects`, for the next one there."""

    kind: Literal["fracture", "swap"]
    time_s: float
    tracks: list[Label]
    objects: list[Label]


@dataclass
class _Segment:
    first: int
    end: int
    dual: bool = False


def resumes(tracks: Paths) -> Mask:
    """The rows that come after so long a silence that the track number may have been reused."""
    silence_s = tracks.time_s - tracks.time_s[tracks.previous_row]
    return silence_s > SILENCE_STEPS * tracks.usual_step_s[tracks.owner]


def assignments(trial: Trial, object_of: Indices) -> list[Assignment]:
    """In order of track and time; every point is in exactly one."""
    tracks, object_labels = trial.tracks, trial.truth.paths.labels
    error_m = _errors_m(trial, object_of)
    on_object = defaultdict(list)
    for first, end in zip(*runs(tracks.owner, object_of, np.cumsum(resumes(tracks))), strict=True):
        on_object[object_of[first]].append(_Segment(int(first), int(end)))
    segments = on_object.pop(NO_OBJECT, [])
    for rivals in on_object.values():
        segments += _with_roles(rivals, tracks, trial.scan_s)
    return [
        Assignment(
            track=tracks.labels[tracks.owner[segment.first]],
            object=None if object_of[segment.first] == NO_OBJECT else object_labels[object_of[segment.first]],
            start_s=float(tracks.time_s[segment.first]),
            end_s=float(tracks.time_s[segment.end - 1]),
            role="dual" if segment.dual else "primary",
            points=segment.end - segment.first,
            position_rms_m=_rms(error_m[segment.first : segment.end]),
        )
        for segment in sorted(segments, key=lambda segment: segment.first)
    ]


def _errors_m(trial: Trial, object_of: Indices) -> Floats:
    rows = np.flatnonzero(object_of != NO_OBJECT)
    at = trial.truth.paths.locate(object_of[rows], trial.tracks.time_s[rows])
    error_m = np.full(len(object_of), np.nan)
    error_m[rows] = np.where(
        trial.truth.is_known(at), length(trial.tracks.position_m[rows] - at.position_m), np.nan
    )
    return error_m


def _rms(error_m: Floats) -> float:
    measured_m = error_m[np.isfinite(error_m)]
    return float(np.sqrt(np.mean(measured_m**2))) if len(measured_m) else np.nan


def _with_roles(rivals: list[_Segment], tracks: Paths, scan_s: float) -> list[_Segment]:
    """A segment that begins while its object has a primary is a dual.

    It becomes the primary when that one ends, if most of it is still to come and no other takes over.
    """
    time_s, moment_s = tracks.time_s, SAME_MOMENT_STEPS * scan_s
    waiting = sorted(rivals, key=lambda segment: time_s[segment.first])
    done = []
    while waiting:
        # Of segments that begin in the same scan, the longest lived is the primary.
        together = [s for s in waiting if time_s[s.first] < time_s[waiting[0].first] + scan_s]
        primary = max(together, key=lambda segment: time_s[segment.end - 1])
        waiting.remove(primary)
        done.append(primary)
        until_s = time_s[primary.end - 1]
        overlapping = [segment for segment in waiting if time_s[segment.first] <= until_s]
        waiting = waiting[len(overlapping) :]
        succeeded = bool(waiting) and time_s[waiting[0].first] < until_s + 2 * moment_s
        for segment in overlapping:
            split = segment.first + int(time_s[segment.first : segment.end].searchsorted(until_s, "right"))
            handover = time_s[segment.first] > until_s - moment_s and split < segment.end
            if handover:
                waiting.insert(0, segment)
            elif not succeeded and segment.end - split > split - segment.first:
                done.append(_Segment(segment.first, split, dual=True))
                waiting.insert(0, _Segment(split, segment.end))
            else:
                done.append(_Segment(segment.first, segment.end, dual=True))
        waiting.sort(key=lambda segment: time_s[segment.first])
    return done


def events(found: list[Assignment], step_s: float) -> list[Event]:
    """A track that moves to another object is a fracture; two that trade objects are a swap."""
    fractures = [
        Event("fracture", after.start_s, [after.track], [before.object, after.object])
        for before, after in pairwise(a for a in found if a.object is not None)
        if before.track == after.track
        and before.object is not None
        and after.object is not None
        and after.object != before.object
        and after.start_s - before.end_s <= SILENCE_STEPS * step_s
    ]
    listed: list[Event] = []
    unanswered: dict[tuple[Label, ...], Event] = {}
    for fracture in sorted(fractures, key=lambda event: event.time_s):
        other = unanswered.pop(tuple(reversed(fracture.objects)), None)
        if (
            other
            and other.tracks != fracture.tracks
            and fracture.time_s - other.time_s <= SWAP_STEPS * step_s
        ):
            other.kind = "swap"
            other.tracks += fracture.tracks
        else:
            listed.append(fracture)
            unanswered[tuple(fracture.objects)] = fracture
    return listed
