"""`[cutouts]`: the prefilter."""

import itertools
import tomllib
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from hil.core.config.section import Count, Finite, NonNegative, Positive, Probability, Section

MOST_SCANS = 64
FEWEST_PLOTS_PER_SPHERE, MOST_PLOTS_PER_SPHERE = 15, 256
MOST_PLOTS_PER_CUTOUT = 512
MOST_SPHERE_OVERLAP = 0.9
SHIPPED_CALIBRATION = Path(__file__).with_name("cutouts_calibration.toml")

Scans = Annotated[int, msgspec.Meta(ge=4, le=MOST_SCANS)]
Plots = Annotated[int, msgspec.Meta(ge=FEWEST_PLOTS_PER_SPHERE, le=MOST_PLOTS_PER_CUTOUT)]
Azimuth = Annotated[float, msgspec.Meta(ge=0, le=360)]


class Calibration(Section, frozen=True):
    """What `hil calibrate cutouts` writes."""

    weights: tuple[Finite, Finite, Finite, Finite, Finite, Finite]
    counts: tuple[Count, ...]
    rates: tuple[Probability, ...]
    thresholds: tuple[tuple[Finite, ...], ...]  # of the weighted sum, by count and rate
    line_rate_factor: Positive  # the line rule's measured false-alarm rate, over its analytic bound

    def __post_init__(self) -> None:
        for name, axis in ("counts", self.counts), ("rates", self.rates):
            if len(axis) < 2 or any(low >= high for low, high in itertools.pairwise(axis)):
                raise ValueError(f"{name} must be two or more rising numbers")
        if [len(row) for row in self.thresholds] != [len(self.rates)] * len(self.counts):
            raise ValueError("thresholds must have a row for each count, and in it a number for each rate")


def _shipped_calibration() -> Calibration:
    table = tomllib.loads(SHIPPED_CALIBRATION.read_text(encoding="utf-8"))
    return msgspec.convert(table["cutouts"]["calibration"], Calibration)


class Cutouts(Section, frozen=True):
    """Where a key is None, the rule supplies the default."""

    rule: Literal["line", "weighted", "intrinsic"] = "line"
    false_alarm_rate: Probability | None = None  # of one cut-out that holds clutter alone
    long_scans: Scans = 20
    short_scans: Scans = 8
    plots_per_cutout: Plots | None = None
    overlap: Annotated[float, msgspec.Meta(ge=0, le=1)] | None = None  # the share common to neighbours
    intrinsic_sigmas: Positive = 3.0  # for more than 30 plots
    intrinsic_sparse_sigmas: Positive = 30.0  # for 15 to 30 plots
    region_range_m: tuple[NonNegative, Positive] | None = None
    region_azimuth_deg: tuple[Azimuth, Azimuth] | None = None  # clockwise from the first to the second
    calibration: Calibration = _shipped_calibration()

    def __post_init__(self) -> None:
        if self.short_scans > self.long_scans:
            raise ValueError(f"short_scans ({self.short_scans}) is more than long_scans ({self.long_scans})")
        if self.rule != "line" and (self.plots_per_cutout or 0) > MOST_PLOTS_PER_SPHERE // 2:
            raise ValueError(
                f"the {self.rule} rule takes at most {MOST_PLOTS_PER_SPHERE // 2} plots_per_cutout"
            )
        if self.rule != "line" and (self.overlap or 0) > MOST_SPHERE_OVERLAP:
            raise ValueError(f"the {self.rule} rule takes an overlap of at most {MOST_SPHERE_OVERLAP}")
        if self.region_range_m and self.region_range_m[0] >= self.region_range_m[1]:
            raise ValueError("region_range_m must be [nearest, farthest]")
        if self.region_azimuth_deg and self.region_azimuth_deg[1] - self.region_azimuth_deg[0] in (0, -360):
            raise ValueError("region_azimuth_deg is empty; the whole circle is [0, 360]")
