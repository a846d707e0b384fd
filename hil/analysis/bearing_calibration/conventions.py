"""Whether a sensor's angles are what the product expects: degrees, clockwise."""

import math

import numpy as np

from hil.analysis.bearing_calibration.trial import Trial
from hil.core.state import Array

_DEGREES_PER_UNIT = {"degrees": 1.0, "radians": 180 / math.pi, "gradians": 0.9, "turns": 360.0}
_MIN_BEARINGS = 6
_TIGHT_DEG = 30.0  # a median error below this is no chance
_CLEARLY_BETTER = 2.5


def wrong_conventions(trial: Trial) -> list[str]:
    """A sentence for each other reading of some sensors' azimuths that fits the truth far better."""
    found: dict[str, list[str]] = {}
    groups = {f"sensor {label}": trial.sensor == index for index, label in enumerate(trial.sensors)}
    groups = {name: own for name, own in groups.items() if own.sum() >= _MIN_BEARINGS}
    for name, own in (groups or {"all sensors": trial.sensor >= 0}).items():
        if reading := _better_reading(trial.azimuth_deg[own], trial.true_azimuth_deg[own]):
            found.setdefault(reading, []).append(name)
    return [f"the azimuths of {', '.join(names)} look {reading}" for reading, names in found.items()]


def _better_reading(azimuths: Array, true_deg: Array) -> str | None:
    errors_deg = {
        (unit, sign): _median_error_deg(sign * factor * azimuths - true_deg)
        for unit, factor in _DEGREES_PER_UNIT.items()
        if np.abs(azimuths).max() * factor <= 720
        for sign in (1, -1)
    }
    unit, sign = best = min(errors_deg, key=errors_deg.__getitem__)
    # With few distinct directions, some reading fits by chance.
    chance = 1 + (_MIN_BEARINGS / len(np.unique(true_deg.round()))) ** 2
    limit_deg = min(errors_deg.get(("degrees", 1), 180.0) / (_CLEARLY_BETTER * chance), _TIGHT_DEG)
    if len(azimuths) < _MIN_BEARINGS or errors_deg[best] >= limit_deg - 1e-6:
        return None
    faults = ["mirrored (anticlockwise, or with east and north exchanged)"] * (sign < 0)
    faults += [f"to be in the wrong unit ({unit}, not degrees)"] * (unit != "degrees")
    return " and ".join(faults)


def _median_error_deg(errors_deg: Array) -> float:
    """About their mean direction, since a mounting offset is no fault."""
    turns = np.exp(1j * np.radians(errors_deg))
    return float(np.degrees(np.median(np.abs(np.angle(turns * turns.mean().conjugate())))))
