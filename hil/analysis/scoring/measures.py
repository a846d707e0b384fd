"""The usual measures of tracking, from an optimal assignment at each truth time."""

from dataclasses import dataclass

import msgspec
import numpy as np

from hil.analysis.scoring.cleaning import SAME_TIME_S, Truth
from hil.analysis.scoring.pairing import best_pairs
from hil.analysis.scoring.paths import NO_OBJECT, Floats, Indices, Located, Mask, Paths, length, runs
from hil.analysis.scoring.trial import Trial
from hil.io.tables import PositionTable

SURFACE_GATE_M, AIR_GATE_M = 50.0, 1000.0
AIRBORNE_MPS = 40.0
SHARED_TIMES = 0.7
LONGEST_BRIDGE_STEPS = 1.6  # reports further apart than this have a scan missing between them


class Measures(msgspec.Struct):
    """Errors are NaN when nothing was held."""

    gate_m: float
    times: int
    truth_positions: int
    held: float  # the share of truth positions that have a track: completeness
    other: float  # tracks on no object, at each time
    switches: int
    false_tracks: int  # never on an object
    objects: int
    objects_never_held: int
    position_rms_m: float
    velocity_rms_mps: float
    time_to_first_track_s: float  # mean over the objects that are ever held
    gospa_m: float  # order 1, α = 2, cut off at the gate; mean over times, and the sum of the next three
    gospa_localisation_m: float
    gospa_missed_m: float
    gospa_false_m: float


@dataclass(frozen=True)
class Snapshots:
    """Who is where at each of the scoring times, sorted by owner and then by time."""

    owner: Indices
    time_index: Indices
    position_m: Floats
    velocity_mps: Floats

    @classmethod
    def of(cls, owner: Indices, time_index: Indices, at: Located, kept: Mask) -> "Snapshots":
        return cls(owner[kept], time_index[kept], at.position_m[kept], at.velocity_mps[kept])


def measure_tracks(tracks: PositionTable, truth: PositionTable, gate_m: float | None = None) -> Measures:
    return measure(Trial.of(tracks, truth), gate_m)


def measure(trial: Trial, gate_m: float | None = None) -> Measures:
    gate_m = gate_m or default_gate_m(trial.truth.paths)
    shared_s = _shared_times(trial.truth.paths)
    times_s = _time_grid(trial) if shared_s is None else shared_s
    objects, in_doubt = _objects_at(trial.truth, times_s)
    tracks = _tracks_at(trial.tracks, times_s, overhang=shared_s is not None)
    on_object, on_track = best_pairs(
        objects.position_m, objects.time_index, tracks.position_m, tracks.time_index, gate_m
    )

    held_object, holder = objects.owner[on_object], tracks.owner[on_track]
    error_m = length(tracks.position_m[on_track] - objects.position_m[on_object])
    error_mps = length(tracks.velocity_mps[on_track] - objects.velocity_mps[on_object])
    first_held = on_object[runs(held_object)[0]]
    first_seen = np.searchsorted(objects.owner, objects.owner[first_held])
    wait_s = times_s[objects.time_index[first_held]] - times_s[objects.time_index[first_seen]]
    object_count = len(runs(objects.owner)[0])

    times = max(len(times_s), 1)
    missed = (len(objects.owner) - len(holder)) / times
    other = _count_others(tracks, on_track, held_object, in_doubt) / times
    gospa_m = float(error_m.sum()) / times, missed * gate_m / 2, other * gate_m / 2
    return Measures(
        gate_m=gate_m,
        times=len(times_s),
        truth_positions=len(objects.owner),
        held=len(holder) / max(len(objects.owner), 1),
        other=other,
        switches=int(((np.diff(held_object) == 0) & (np.diff(holder) != 0)).sum()),
        false_tracks=len(runs(tracks.owner)[0]) - len(np.unique(holder)),
        objects=object_count,
        objects_never_held=object_count - len(first_held),
        position_rms_m=_mean(error_m**2) ** 0.5,
        velocity_rms_mps=_mean(error_mps**2) ** 0.5,
        time_to_first_track_s=_mean(wait_s),
        gospa_m=sum(gospa_m),
        gospa_localisation_m=gospa_m[0],
        gospa_missed_m=gospa_m[1],
        gospa_false_m=gospa_m[2],
    )


def default_gate_m(objects: Paths) -> float:
    """It depends on the truth alone, so that every tracker on a trial meets the same gate."""
    return AIR_GATE_M if is_airborne(objects) else SURFACE_GATE_M


def is_airborne(objects: Paths) -> bool:
    return bool(np.quantile(length(objects.chord_velocity_mps), 0.75) > AIRBORNE_MPS)


def _shared_times(objects: Paths) -> Floats | None:
    """The truth's own times, if most objects that exist at each of them are reported at it."""
    times_s = np.unique(objects.time_s)
    first, last = objects.bounds[objects.present], objects.bounds[objects.present + 1] - 1
    slots = np.searchsorted(times_s, objects.time_s[last]) - np.searchsorted(times_s, objects.time_s[first])
    return times_s if len(objects) >= SHARED_TIMES * (slots + 1).sum() else None


def _time_grid(trial: Trial) -> Floats:
    """One time a scan, for truth such as AIS in which each object keeps its own times."""
    objects = trial.truth.paths
    times_s = np.unique(objects.time_s)
    step_s = max(trial.scan_s, float(np.median(objects.usual_step_s)) / 10)
    # Each stretch of truth has its own grid, so that days of silence cost nothing.
    silent = np.diff(times_s) > objects.step_s[~trial.truth.gap].max(initial=0)
    stretches = np.split(times_s, np.flatnonzero(silent) + 1)
    return np.concatenate([np.arange(part[0], part[-1] + SAME_TIME_S, step_s) for part in stretches])


def _objects_at(truth: Truth, times_s: Floats) -> tuple[Snapshots, Snapshots]:
    """The objects whose positions are known, and those in a gap or frozen."""
    owner, time_index = truth.paths.alive_at(times_s, SAME_TIME_S)
    at = truth.paths.locate(owner, times_s[time_index])
    known = truth.is_known(at)
    return Snapshots.of(owner, time_index, at, known), Snapshots.of(owner, time_index, at, ~known)


def _count_others(tracks: Snapshots, on_track: Indices, held_object: Indices, in_doubt: Snapshots) -> int:
    """A track that holds nothing is not blamed while the truth of its last object is in doubt."""
    holds = np.full(len(tracks.owner), NO_OBJECT)
    holds[on_track] = held_object
    last_held = np.maximum.accumulate(np.where(holds == NO_OBJECT, 0, np.arange(len(holds))))
    idle = np.flatnonzero(holds == NO_OBJECT)
    left = np.where(tracks.owner[last_held[idle]] == tracks.owner[idle], holds[last_held[idle]], NO_OBJECT)
    excused = np.isin(left + 1j * tracks.time_index[idle], in_doubt.owner + 1j * in_doubt.time_index)
    return int((~excused).sum())


def _tracks_at(tracks: Paths, times_s: Floats, overhang: bool) -> Snapshots:
    """A report stands for half a scan on either side; at a track's ends, only with `overhang`."""
    scan_s = tracks.usual_step_s
    owner, time_index = tracks.alive_at(times_s, scan_s / 2 if overhang else SAME_TIME_S)
    at = tracks.locate(owner, times_s[time_index])
    bridged = (at.beyond_s == 0) & (tracks.step_s[at.before] <= LONGEST_BRIDGE_STEPS * scan_s[owner])
    kept = bridged | (at.from_nearest_s < scan_s[owner] / 2)
    # Beside a hole, carry the nearest report on: the far side may be another use of the track number.
    start = np.where(bridged, at.before, at.nearest)
    beyond_s = np.where(bridged, 0.0, times_s[time_index] - tracks.time_s[start])
    at = Located(tracks, start, at.after, at.fraction * bridged, beyond_s)
    return Snapshots.of(owner, time_index, at, kept)


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else np.nan
