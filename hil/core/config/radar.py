"""`[radar]`: the sensor model and the tracker."""

import math
import re
from typing import Annotated

import msgspec

from hil.core.config.section import NonNegative, Positive, Probability, Section

MOST_LOOKS = 32  # the largest N of M-of-N


class Radar(Section, frozen=True):
    sigma_range_m: Positive = 10.0
    sigma_azimuth_deg: Positive = 0.5
    sigma_position_m: NonNegative = 0.0  # on each axis besides: the target's size, a site's error
    pd: Probability = 0.9
    max_speed_mps: Positive = 20.0
    manoeuvre_mps2: Positive | None = None  # unset, it follows from the speed
    max_delay_s: Annotated[float, msgspec.Meta(ge=0, le=60)] = 2.0
    max_coast_s: Positive = 30.0
    confirm: str = "score"  # or M of N, as "3/4"
    confirm_probability: Probability = 0.95
    tracker: bool = True
    prefilter: bool = True
    use_identity: bool = True

    def __post_init__(self) -> None:
        self.m_of_n()

    def hardest_manoeuvre_mps2(self) -> float:
        return self.manoeuvre_mps2 or math.sqrt(self.max_speed_mps) / 3

    def m_of_n(self) -> tuple[int, int]:
        """The hits and looks that confirm a track; zeros when its score does."""
        if self.confirm == "score":
            return 0, 0
        rule = re.fullmatch(r"([0-9]{1,2})/([0-9]{1,2})", self.confirm)
        if not rule or not 1 <= int(rule[1]) <= int(rule[2]) <= MOST_LOOKS:
            raise ValueError(f'confirm must be "score", or "M/N" with 1 <= M <= N <= {MOST_LOOKS}')
        return int(rule[1]), int(rule[2])
