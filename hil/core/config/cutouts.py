"""`[cutouts]`: the prefilter."""

from typing import Annotated, Literal

import msgspec

from hil.core.config.section import NonNegative, Positive, Probability, Section

MOST_SCANS = 64
MOST_PLOTS_PER_CUTOUT = 512

Scans = Annotated[int, msgspec.Meta(ge=4, le=MOST_SCANS)]
Azimuth = Annotated[float, msgspec.Meta(ge=0, le=360)]


class Cutouts(Section, frozen=True):
    rule: Literal["line", "weighted", "intrinsic"] = "line"
    false_alarm_rate: Probability = 0.0002  # of one cut-out that holds clutter alone
    long_scans: Scans = 20
    short_scans: Scans = 8
    plots_per_cutout: Annotated[int, msgspec.Meta(ge=15, le=MOST_PLOTS_PER_CUTOUT)] | None = None
    overlap: Annotated[float, msgspec.Meta(ge=0, le=0.9)] = 0.75  # of neighbouring spheres, in diameters
    intrinsic_sigmas: Positive = 3.0  # for more than 30 plots
    intrinsic_sparse_sigmas: Positive = 30.0  # for 15 to 30 plots
    region_range_m: tuple[NonNegative, Positive] | None = None
    region_azimuth_deg: tuple[Azimuth, Azimuth] | None = None  # clockwise from the first to the second

    def __post_init__(self) -> None:
        if self.short_scans > self.long_scans:
            raise ValueError(f"short_scans ({self.short_scans}) is more than long_scans ({self.long_scans})")
        if self.region_range_m and self.region_range_m[0] >= self.region_range_m[1]:
            raise ValueError("region_range_m must be [nearest, farthest]")
        if self.region_azimuth_deg and self.region_azimuth_deg[0] == self.region_azimuth_deg[1]:
            raise ValueError("region_azimuth_deg is empty; the whole circle is [0, 360]")
