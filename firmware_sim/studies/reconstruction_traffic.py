"""The objects of a reconstruction scene: real or made-up traffic, some of it with wingmen."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hil.analysis.scoring.paths import Floats
from hil.analysis.scoring.plane import Plane
from hil.io.tables import PositionTable

_CENTRE_DEG = (48.0, 11.0)
_REPORT_S = 5.0


def made_up_traffic(
    random: np.random.Generator,
    objects: int = 60,
    duration_s: float = 1200.0,
    speed_mps: float = 200.0,
    radius_m: float = 150e3,
) -> PositionTable:
    """Objects that wander on smooth curves for the whole time, each at its own speed and height."""
    time_s = np.arange(0, duration_s + _REPORT_S / 2, _REPORT_S)
    shape = objects, len(time_s)
    turn_deg = gaussian_filter1d(random.normal(0, 12, shape) * (random.random(shape) < 0.2), 4, axis=1)
    course = random.uniform(0, 2 * np.pi, (objects, 1)) + np.radians(turn_deg.cumsum(axis=1))
    flown_m = (speed_mps * _REPORT_S * random.uniform(0.4, 1.2, (objects, 1)) * np.exp(1j * course)).cumsum(1)
    middle_m = radius_m * np.sqrt(random.random(objects)) * np.exp(2j * np.pi * random.random(objects))
    position_m = (middle_m[:, None] + flown_m - flown_m.mean(axis=1, keepdims=True)).ravel()
    lat_lon_deg = Plane(_CENTRE_DEG).unproject(np.column_stack([position_m.real, position_m.imag]))
    height_m = np.repeat(random.uniform(5, 55, objects) * speed_mps, len(time_s))
    return PositionTable(
        source="made-up traffic",
        labels=list(range(1, objects + 1)),
        label_index=np.repeat(np.arange(objects), len(time_s)),
        position=np.column_stack([lat_lon_deg, height_m]),
        geodetic=True,
        lines=np.arange(len(position_m)) + 2,
        time_s=np.tile(time_s, objects),
    )


def with_wingmen(traffic: PositionTable, plane: Plane, offsets_m: dict[int, Floats]) -> PositionTable:
    """Copies of some objects, faults and all, each displaced by its offset. They are listed last."""
    assert traffic.time_s is not None
    rows, indices, positions = [np.arange(len(traffic.lines))], [traffic.label_index], [traffic.position]
    for wingman, (leader, offset_m) in enumerate(offsets_m.items(), len(traffic.labels)):
        rows.append(np.flatnonzero(traffic.label_index == leader))
        indices.append(np.full(len(rows[-1]), wingman))
        position = traffic.position[rows[-1]]
        positions.append(
            np.column_stack([plane.unproject(plane.project(position) + offset_m), position[:, 2]])
        )
    copied = np.concatenate(rows)
    return replace(
        traffic,
        labels=[*traffic.labels, *(f"{traffic.labels[leader]} wingman" for leader in offsets_m)],
        label_index=np.concatenate(indices),
        position=np.concatenate(positions),
        lines=traffic.lines[copied],
        time_s=traffic.time_s[copied],
        velocity_mps=None,
    )
