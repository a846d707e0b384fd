"""The share of hits that end in the right trajectory, flights and trajectories being matched one to one."""

from collections import Counter

import numpy as np
from scipy.optimize import linear_sum_assignment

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
            if frame.lead["start_azimuth_deg"] == 0:
                radar = simulation.radars[frame.sensor]
                times_s = (radar.plots["time_s"] + radar.clock_offset_s).tolist()
                scan = dict(zip(times_s, radar.origins.tolist(), strict=True))
                radar.scan_targets = scan
            scan = simulation.radars[frame.sensor].scan_targets
            targets |= {(frame.sensor, time_s): scan[time_s] for time_s in frame.records["time_s"].tolist()}
    return targets


def share_right(times_s, objects, trajectories):
    order = np.lexsort((times_s, objects))
    starts = (np.diff(objects[order]) != 0) | (np.diff(times_s[order]) > FLIGHT_GAP_S)
    flights = np.concatenate(([0], np.cumsum(starts)))
    shared = np.zeros((flights[-1] + 1, trajectories.max() + 2))
    np.add.at(shared, (flights, trajectories[order]), 1)
    shared = shared[:, 1:]  # trajectory 0 is none
    return shared[linear_sum_assignment(shared, maximize=True)].sum() / len(times_s)


def simulated_share_right(hits, targets):
    """A plot that was sent and never became a hit is wrong too."""
    trajectories = Counter(
        dict(zip(hits[["sensor", "time_s"]].tolist(), hits["trajectory"].tolist(), strict=True))
    )
    rows = [(key[1], target, trajectories[key]) for key, target in targets.items()]
    return share_right(*map(np.array, zip(*rows, strict=True)))
