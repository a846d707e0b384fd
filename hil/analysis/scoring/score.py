"""Everything that `hil score` says of tracks."""

from collections.abc import Callable

import msgspec
import numpy as np

from hil.analysis.scoring.baselines import doan, nearest_neighbour
from hil.analysis.scoring.bias import Bias
from hil.analysis.scoring.cleaning import Problem
from hil.analysis.scoring.measures import Measures, measure
from hil.analysis.scoring.paths import NO_OBJECT, Paths, length
from hil.analysis.scoring.reconstruction import Reconstruction, reconstruct
from hil.analysis.scoring.segments import Assignment, Event, assignments, events
from hil.analysis.scoring.trial import Trial
from hil.io.tables import PositionTable

METHODS: dict[str, Callable[[Trial], Reconstruction]] = {
    "segments": reconstruct,
    "doan": doan,
    "nearest": nearest_neighbour,
}
DEFAULT_METHOD = "segments"


class BiasSummary(msgspec.Struct):
    """Track minus truth, over the points that are on an object."""

    east_m: float  # mean
    north_m: float
    rms_m: float
    azimuth_deg: float  # clockwise; 0 where the offsets show none, as for the next two
    range_m: float
    lag_s: float


class TrackScore(msgspec.Struct):
    method: str
    measures: Measures  # of the tracks as reported, bias and all
    bias: BiasSummary | None
    assignments: list[Assignment]
    events: list[Event]
    problems: list[Problem]


def score_tracks(
    tracks: PositionTable, truth: PositionTable, method: str = DEFAULT_METHOD, gate_m: float | None = None
) -> TrackScore:
    trial = Trial.of(tracks, truth)
    object_of, bias = METHODS[method](trial) if len(trial.tracks) else Reconstruction(trial.tracks.owner)
    found = assignments(trial, object_of)
    return TrackScore(
        method=method,
        measures=measure(trial, gate_m),
        bias=_summary(bias, trial.tracks.select(object_of != NO_OBJECT)) if bias else None,
        assignments=found,
        events=events(found, trial.scan_s),
        problems=trial.problems,
    )


def _summary(bias: Bias, tracks: Paths) -> BiasSummary:
    field_m = bias.at(tracks.position_m)
    east_m, north_m = field_m.mean(axis=0).tolist()
    rms_m = float(np.sqrt(np.mean(length(field_m) ** 2)))
    return BiasSummary(east_m, north_m, rms_m, bias.azimuth_deg, bias.range_m, bias.lag_s)
