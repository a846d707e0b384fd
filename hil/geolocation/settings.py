"""`[bearings]` as the kernels read it, and what they count."""

import math
from typing import get_args

import numpy as np

from hil.core.config.bearings import Censoring
from hil.core.config.schema import Config
from hil.core.jit import kernel
from hil.core.state import Array, State, table
from hil.geolocation.estimate import REASONS
from hil.wire.bearing_reports import METHODS
from hil.wire.names import SENSOR_BITS, id_of

NONE, SOFT, MISMATCH = range(3)
UNWINDOWED = 0

ASSUMED_SIGMA_DEG = 5.0  # until the residuals tell better
PERSISTENT_SHARE = 0.25  # of a bearing's variance, without `place_sigma_deg`: parking halves sigma at most
_MIN_VARIANCE = 1e-12  # rad²; below it, rounding would look like an outlier
_THESIS_SCALES = {"windowed": 35.0, "unwindowed": 200.0, "kalman": 6.5}


class Settings(State):
    """Variances are in square radians."""

    cple: bool
    kalman: bool
    robust: bool
    surface_up_m: float  # NaN if unknown
    sigma_deg: float  # NaN if not given
    place_variance: float  # NaN if not given
    place_length_m: float
    sensor_variance: float
    floor_m2: float
    window: int
    censoring: int
    soft_limit: float
    process_noise_m2_per_s: float
    region_every: int
    cple_region_scale: float
    kalman_region_scale: float
    offset_count: int
    offset_sensors: Array  # sorted
    offsets_deg: Array

    def __init__(self, config: Config) -> None:
        capacity = config.limits.sensors
        super().__init__(offset_sensors=table(capacity, np.int64), offsets_deg=table(capacity, np.float64))
        self.take(config)

    def take(self, config: Config) -> None:
        bearings = config.bearings
        place_deg = bearings.place_sigma_deg
        unwindowed = bearings.window == "all"
        self.assign(
            **{method: method in bearings.methods for method in METHODS},
            surface_up_m=math.nan if bearings.surface_up_m == "unknown" else bearings.surface_up_m,
            sigma_deg=bearings.sigma_deg or math.nan,
            place_variance=math.nan if place_deg is None else math.radians(place_deg) ** 2,
            place_length_m=bearings.place_length_m,
            sensor_variance=math.radians(bearings.sensor_sigma_deg) ** 2,
            floor_m2=bearings.floor_m**2,
            window=UNWINDOWED if bearings.window == "all" else bearings.window,
            censoring=get_args(Censoring).index(bearings.censoring),
            soft_limit=bearings.soft_limit,
            process_noise_m2_per_s=bearings.process_noise_m2_per_s,
            region_every=bearings.region_every,
            cple_region_scale=bearings.region_scale
            or _THESIS_SCALES["unwindowed" if unwindowed else "windowed"],
            kalman_region_scale=bearings.region_scale or _THESIS_SCALES["kalman"],
            offset_count=len(bearings.offsets_deg),
        )
        offsets = sorted((_sensor_id(label), offset) for label, offset in bearings.offsets_deg.items())
        for index, (sensor, offset_deg) in enumerate(offsets):
            self.offset_sensors[index], self.offsets_deg[index] = sensor, offset_deg


def _sensor_id(label: str) -> int:
    return id_of(int(label) if label.isdecimal() else label, SENSOR_BITS)


class Counters(State):
    bearings: int
    cple_censored: int
    kalman_censored: int
    kalman_restarts: int
    robust_rejected: int
    robust_restarts: int
    looks_merged: int
    looks_dropped: int
    receivers_evicted: int
    regions_put_off: int
    outcomes: Array  # by method and status

    def __init__(self) -> None:
        super().__init__(outcomes=table((len(METHODS), len(REASONS) + 1), np.int64))

    def totals(self) -> dict[str, int]:
        *no_fixes, fixes = self.outcomes.sum(axis=0).tolist()
        reasons = {f"no_fix_{reason}": count for reason, count in zip(REASONS, no_fixes, strict=True)}
        return self.scalars() | {"fixes": fixes} | reasons


@kernel
def mounting_offset_deg(settings: Settings, sensor: int) -> float:
    low, high = 0, settings.offset_count
    while low < high:
        middle = (low + high) // 2
        if settings.offset_sensors[middle] == sensor:
            return float(settings.offsets_deg[middle])
        low, high = (middle + 1, high) if settings.offset_sensors[middle] < sensor else (low, middle)
    return 0.0


@kernel
def error_of(settings: Settings, sigma_deg: float) -> tuple[float, float, bool]:
    """A bearing's variance, the share of it that persists at one place, and whether anyone stated it."""
    if math.isnan(sigma_deg):
        sigma_deg = settings.sigma_deg
    stated = not math.isnan(sigma_deg)
    variance = max(math.radians(sigma_deg if stated else ASSUMED_SIGMA_DEG) ** 2, _MIN_VARIANCE)
    if math.isnan(settings.place_variance):
        return variance, PERSISTENT_SHARE, stated
    variance += settings.place_variance
    return variance, settings.place_variance / variance, stated
