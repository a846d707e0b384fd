"""`[bearings]`: the geolocation chain."""

from typing import Literal

from hil.core.config.section import Finite, Positive, Section


class Bearings(Section, frozen=True):
    sigma_deg: Positive | None = None
    surface_up_m: Finite | Literal["unknown"] = 0.0
