"""Monte Carlo of the geolocation methods, through the engine. A run is one of many emitters at one place."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec
import numpy as np
from msgspec.structs import replace

from firmware_sim.scenario import Faults, Scenario
from firmware_sim.simulation import Simulation
from firmware_sim.studies.geolocation_bound import bound_m
from firmware_sim.truth import emitter_truth
from hil.core.config.bearings import Censoring, Method
from hil.core.config.schema import Config
from hil.core.errors import InputError
from hil.core.state import Array
from hil.engine.engine import Engine
from hil.geolocation.algebra import CHI2_95
from hil.wire.bearing_reports import FIX_DTYPE, METHODS, REGION_DTYPE
from hil.wire.frame import Frame
from hil.wire.layout import Kind

_PATTERNS = (
    *("horizontal", "vertical", "concave", "convex", "parallel", "opposite_sides", "three_parallel"),
    *("three_opposite_sides", "diamond", "hourglass", "perpendicular", "opposite_directions"),
)
SCENARIOS = ("pass_airborne", "pass_ground", *(f"pattern_{name}" for name in _PATTERNS))
VARIANTS: dict[str, Method] = {
    "windowed": "cple",
    "unwindowed": "cple",
    "kalman": "kalman",
    "robust": "robust",
}

_BATCH_RUNS = 50  # all their regions fit the reports of one frame
_REGION_EVERY = 8
_SETTLING_SHARE = 0.1  # of the duration; regions count after it, as the thesis's do once its window is full


class Case(NamedTuple):
    method: str
    censoring: Censoring | None


class Row(msgspec.Struct):
    """Shares run from 0 to 1. The first figures are of each run's last fix, the rest of its regions."""

    scenario: str
    outlier_rate: float
    method: str
    censoring: str | None
    runs: int
    runs_with_fix: int
    rms_error_m: float
    bound_m: float
    in_95_ellipse: float
    area_95_ellipse_m2: float  # medians, as are the other areas
    in_scatter_ellipse: float
    in_polygon: float
    area_polygon_m2: float


def cases(methods: Sequence[str], censorings: Sequence[Censoring]) -> list[Case]:
    return [
        Case(method, mode) for method in methods for mode in ([None] if method == "robust" else censorings)
    ]


def study(
    name: str,
    scenario: Scenario,
    config: Config,
    outlier_rate: float,
    wanted: Sequence[Case],
    runs: int,
    seed: int,
) -> list[Row]:
    """A row for each case. All cases see the same bearings."""
    if not scenario.finders or not scenario.emitters:
        raise InputError(f"{name}: the study needs a scenario with a finder and an emitter")
    emitter = next(iter(scenario.emitters.values()))
    errors = replace(scenario.bearing_errors, outlier_rate=outlier_rate)
    scenario = replace(scenario, bearing_errors=errors, radars={}, origin=None, faults=Faults())
    fixes, regions = defaultdict(list), defaultdict(list)
    for first in range(0, runs, _BATCH_RUNS):
        batch = replace(
            scenario, emitters=dict.fromkeys(range(first, min(first + _BATCH_RUNS, runs)), emitter)
        )
        simulation = Simulation(batch, seed << 32 | first)
        frames = list(simulation.frames())
        for case, own_fixes, own_regions in _run_cases(frames, config, wanted):
            newest_first = own_fixes[::-1]
            fixes[case].append(newest_first[np.unique(newest_first["emitter"], return_index=True)[1]])
            settled = own_regions["time_s"] >= scenario.start_s + _SETTLING_SHARE * scenario.duration_s
            truth_m = np.array(emitter_truth(simulation)[first])
            regions[case].append(_judge_regions(own_regions[settled], truth_m))
    bound = bound_m(simulation, truth_m, height_known=config.bearings.surface_up_m != "unknown")
    return [
        _row(
            (name, outlier_rate, *case, runs),
            np.concatenate(fixes[case]),
            np.hstack(regions[case]),
            truth_m,
            bound,
        )
        for case in wanted
    ]


def _run_cases(
    frames: list[Frame], config: Config, wanted: Sequence[Case]
) -> Iterator[tuple[Case, Array, Array]]:
    """Cases that one engine can run together share it."""
    groups = defaultdict(list)
    for case in wanted:
        groups[case.censoring or wanted[0].censoring or "none", case.method == "unwindowed"].append(case)
    usual = config.bearings
    for (censoring, unwindowed), group in groups.items():
        bearings = replace(
            usual,
            methods=tuple(VARIANTS[case.method] for case in group),
            censoring=censoring,
            window="all" if unwindowed else type(usual)().window if usual.window == "all" else usual.window,
            region_every=min(usual.region_every, _REGION_EVERY),
        )
        limits = replace(
            config.limits, emitters=_BATCH_RUNS, tracks=16, plots_per_scan=16, prefilter_plots=256
        )
        engine = Engine(replace(config, bearings=bearings, limits=limits, origin=None))
        reports = [report for frame in frames for report in engine.feed(frame)]
        fixes, regions = (
            np.frombuffer(b"".join(report.payload for report in reports if report.kind == kind), dtype)
            for kind, dtype in ((Kind.FIXES, FIX_DTYPE), (Kind.REGIONS, REGION_DTYPE))
        )
        for case in group:
            method = METHODS.index(VARIANTS[case.method])
            yield case, fixes[fixes["method"] == method], regions[regions["method"] == method]


def mahalanobis2(records: Array, shape: str, truth_m: Array) -> Array:
    east, north = records["east_m"] - truth_m[0], records["north_m"] - truth_m[1]
    ee, en, nn = records[shape].T
    distances2: Array = (nn * east**2 - 2 * en * east * north + ee * north**2) / (ee * nn - en**2)
    return distances2


def _judge_regions(regions: Array, truth_m: Array) -> Array:
    """Three rows: whether each ellipse holds the truth, whether each polygon does, and the polygon's area."""
    vertices_m = regions["intersection_m"] - truth_m[:2]
    vertices_m = np.where(np.isnan(vertices_m), vertices_m[:, :1], vertices_m)
    following_m = np.roll(vertices_m, -1, axis=1)
    swept_m2 = vertices_m[..., 0] * following_m[..., 1] - vertices_m[..., 1] * following_m[..., 0]
    in_ellipse = mahalanobis2(regions, "scatter_m2", truth_m) <= regions["scale"]
    return np.stack([in_ellipse, (swept_m2 >= 0).all(axis=1), np.nansum(swept_m2, axis=1) / 2])


def _row(
    key: tuple[str, float, str, str | None, int], fixes: Array, regions: Array, truth_m: Array, bound: float
) -> Row:
    errors_m2 = (fixes["east_m"] - truth_m[0]) ** 2 + (fixes["north_m"] - truth_m[1]) ** 2
    return Row(
        *key,
        runs_with_fix=len(fixes),
        rms_error_m=math.sqrt(_mean(errors_m2)),
        bound_m=bound,
        in_95_ellipse=_mean(mahalanobis2(fixes, "cov_m2", truth_m) <= CHI2_95),
        area_95_ellipse_m2=_median(math.pi * fixes["semi_major_m"] * fixes["semi_minor_m"]),
        in_scatter_ellipse=_mean(regions[0]),
        in_polygon=_mean(regions[1]),
        area_polygon_m2=_median(regions[2]),
    )


def _mean(values: Array) -> float:
    return float(np.mean(values)) if len(values) else math.nan


def _median(values: Array) -> float:
    return float(np.median(values)) if len(values) else math.nan
