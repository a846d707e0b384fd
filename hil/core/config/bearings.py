"""`[bearings]`: the geolocation chain. See docs/geolocation.md."""

from typing import Annotated, Literal

import msgspec

from hil.core.config.section import Finite, NonNegative, Positive, Section

Method = Literal["cple", "kalman", "robust"]
Censoring = Literal["none", "soft", "mismatch"]
Sigma = Annotated[float, msgspec.Meta(gt=0, le=180)]
Spread = Annotated[float, msgspec.Meta(ge=0, le=180)]
Offset = Annotated[float, msgspec.Meta(ge=-360, le=360)]


class Bearings(Section, frozen=True):
    methods: Annotated[tuple[Method, ...], msgspec.Meta(min_length=1)] = ("cple", "kalman", "robust")
    surface_up_m: Finite | Literal["unknown"] = 0.0

    # The error model, which `hil calibrate bearings` fits.
    sigma_deg: Sigma | None = None  # for bearings that bring none; estimated if absent
    place_sigma_deg: Spread | None = None  # persists at one place; if absent, a part of sigma does
    place_length_m: NonNegative = 0.0  # how far a receiver must go to be in a new place
    sensor_sigma_deg: Spread = 0.0  # persists for one sensor
    floor_m: NonNegative = 0.0  # the error of position that no number of bearings removes
    offsets_deg: dict[str, Offset] = msgspec.field(default_factory=dict)  # by sensor; taken off its azimuths

    # CPLE and Kalman.
    window: Annotated[int, msgspec.Meta(ge=2, le=10_000_000)] | Literal["all"] = 20
    censoring: Censoring = "mismatch"
    soft_limit: Positive = 2.5  # standard deviations
    process_noise_m2_per_s: NonNegative = 0.0

    # Fisher's regions.
    region_every: Annotated[int, msgspec.Meta(ge=0, le=10_000_000)] = 32  # bearings of a receiver; 0 for none
    region_scale: Positive | None = None  # if absent, the thesis's for each method
