"""What consolidation gives at each step."""

import math
from dataclasses import dataclass

import numpy as np

from hil.core.state import Array

HALF_WINDOW_S = 60.0
Motion = tuple[float, complex, complex]  # time; position and velocity, as east + j north
KINDS = ("coded", "uncoded", "mixed")
_FLYING_MPS, _TAXIING_MPS, _LANDED_AFTER_S = 50.0, 15.0, 60.0

POINT = np.dtype(
    [
        ("time_s", "f8"),
        ("track", "i8"),
        *((name, "f8") for name in ("lat_deg", "lon_deg", "alt_m", "east_m", "north_m")),
        *((name, "f8") for name in ("v_east_mps", "v_north_mps")),
        *((name, "i8") for name in ("squawk", "address")),
    ],
    align=True,
)


@dataclass
class Trajectory:
    number: int
    hits: int = 0
    coded_hits: int = 0
    state: Motion = (0.0, 0j, 0j)  # at the last step
    flying_s: float = math.nan  # when it last had a height and the speed of an aircraft

    def move(self, state: Motion, height_m: float) -> None:
        self.state = time_s, _, velocity_mps = state
        if abs(velocity_mps) > _FLYING_MPS and not math.isnan(height_m):
            self.flying_s = time_s

    @property
    def has_landed(self) -> bool:
        time_s, _, velocity_mps = self.state
        return time_s - self.flying_s > _LANDED_AFTER_S and abs(velocity_mps) < _TAXIING_MPS

    @property
    def kind(self) -> str:
        return "coded" if self.coded_hits == self.hits else "mixed" if self.coded_hits else "uncoded"


@dataclass
class Step:
    time_s: float
    points: Array  # one for each trajectory that has hits before and after the step's time
    hits: Array  # those nearer to this step than to any other; their `trajectory` is now final
    ended: list[Trajectory]
