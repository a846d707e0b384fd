"""The share of hits that end in the right trajectory."""

import numpy as np

from hil.analysis.consolidation import Consolidation
from hil.io.recording import RecordingWriter

FLIGHT_GAP_S = 60  # an object that is unseen for longer starts another flight


def consolidated(path, method, overrides=()):
    """Every hit, every point and the counters."""
    consolidation = Consolidation([path], method, overrides=overrides)
    steps = list(consolidation.steps(consolidation.replay.frames()))
    hits, points = (np.concatenate([getattr(step, name) for step in steps]) for name in ("hits", "points"))
    return hits, points, consolidation.counters()


def record(simulation, config, path):
    """Write the frames, and give the target behind each plot by its sensor and time."""
    targets = {}
    with RecordingWriter(path, config) as recording:
        for frame in simulation.frames():
            recording.write(frame)
            radar = simulation.radars[frame.sensor]
            for time_s in frame.records["time_s"].tolist():
                plot = np.searchsorted(radar.plots["time_s"] + radar.clock_offset_s, time_s)
                targets[frame.sensor, time_s] = int(radar.origins[plot])
    return targets


def share_right(times_s, objects, trajectories):
    """A trajectory belongs to the object that gave it most hits; a flight may count one of its own."""
    order = np.lexsort((times_s, objects))
    objects, trajectories = np.unique(objects, return_inverse=True)[1][order], trajectories[order]
    starts = np.diff(objects, prepend=-1).astype(bool) | (np.diff(times_s[order], prepend=0) > FLIGHT_GAP_S)
    by_object, by_flight = np.zeros((2, starts.sum(), trajectories.max() + 1))
    np.add.at(by_object, (objects, trajectories), 1)
    right = (by_object.argmax(axis=0)[trajectories] == objects) & (trajectories > 0)
    np.add.at(by_flight, (np.cumsum(starts) - 1, trajectories), right)
    return by_flight.max(axis=1).sum() / len(times_s)


def simulated_share_right(hits, targets):
    """A plot that was sent and never became a hit is wrong too."""
    trajectories = dict(zip(hits[["sensor", "time_s"]].tolist(), hits["trajectory"].tolist(), strict=True))
    rows = [(key[1], target, trajectories.get(key, 0)) for key, target in targets.items()]
    return share_right(*map(np.array, zip(*rows, strict=True)))
