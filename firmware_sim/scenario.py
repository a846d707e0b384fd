"""Scenario files: what is where, which sensors look at it, and what goes wrong. See docs/simulator.md."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from hil.core.config.load import CONFIGS, find_toml, load_config, load_toml, to_table, validate
from hil.core.config.schema import Config, Origin
from hil.core.config.section import Count, Finite, NonNegative, Positive, Section

SCENARIOS = CONFIGS / "scenarios"

Id = Annotated[int, msgspec.Meta(ge=0, le=2**31 - 1)]
Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
Interval = Annotated[float, msgspec.Meta(ge=1e-6, le=1e12)]
Point = Annotated[tuple[Finite, ...], msgspec.Meta(min_length=2, max_length=3)]  # east, north, up
Waypoint = Annotated[tuple[Finite, ...], msgspec.Meta(min_length=3, max_length=4)]  # time, east, north, up


class Mover(Section, frozen=True):
    """Anything with a place: parked, on a steady or turning course, or on a path."""

    position: Point | None = None
    speed_mps: NonNegative = 0.0
    course_deg: Finite = 0.0
    turn_deg_per_s: Finite = 0.0  # clockwise
    path: tuple[Waypoint, ...] = ()
    path_file: str | None = None  # four rows a path: x, y, z, t
    path_number: Count = 1

    def __post_init__(self) -> None:
        if (self.position is not None) + bool(self.path) + (self.path_file is not None) != 1:
            raise ValueError("give one of position, path and path_file")
        if self.position is None and (self.speed_mps or self.course_deg or self.turn_deg_per_s):
            raise ValueError("speed_mps, course_deg and turn_deg_per_s go with position, not with a path")
        if len(self.path) == 1 or any(early[0] >= late[0] for early, late in pairwise(self.path)):
            raise ValueError("a path needs two or more waypoints [time, east, north, up] with rising times")


class BearingErrors(Section, frozen=True):
    model: Literal["angles", "cartesian"] = "angles"
    sigma_deg: NonNegative = 2.0
    cartesian_scale: NonNegative = 0.0015  # a, in σ = a b² on each component of the vector to the emitter
    outlier_rate: Share = 0.0
    sigma_position_m: NonNegative = 0.0


class Finder(Mover, frozen=True):
    interval_s: Interval = 1.0
    elevation: bool = False
    max_range_m: Positive = 1e12
    offset_deg: Finite = 0.0  # an error that never averages out


class Radar(Mover, frozen=True):
    period_s: Interval = 3.0
    sectors: Annotated[int, msgspec.Meta(ge=1, le=256)] = 32
    min_range_m: Positive = 100.0
    max_range_m: Positive = 4000.0
    pd: Share = 0.9
    sigma_range_m: NonNegative = 8.0
    sigma_azimuth_deg: NonNegative = 0.3
    clutter_per_scan: Annotated[float, msgspec.Meta(ge=0, le=1e6)] = 0.0
    clutter_falloff: Annotated[float, msgspec.Meta(ge=0, le=8)] = 1.0  # plots per m² go as range^-falloff
    min_elevation_deg: Annotated[float, msgspec.Meta(ge=-90, le=90)] = -90.0  # the horizon, on WGS 84
    replies: Literal["none", "mode_ac", "mode_s"] = "none"  # a code and a height; with Mode S, an address too

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_range_m >= self.max_range_m:
            raise ValueError("min_range_m must be less than max_range_m")


class Traffic(Section, frozen=True):
    """Targets from a file of trajectories, or else generated aircraft."""

    file: str | None = None
    max_gap_s: Positive = 60.0  # between rows further apart, the target is absent
    aircraft: Annotated[int, msgspec.Meta(ge=1, le=10_000)] = 50
    radius_m: Positive = 200e3


class Transponders(Section, frozen=True):
    uncoded_share: Share = 0.0
    heightless_share: Share = 0.0
    dropout_s: Interval = 60.0  # how long a code or a height stays away
    shared_code_share: Share = 0.0  # of targets, which all answer 7000


class Faults(Section, frozen=True):
    """Rates are for each byte or frame; times count from the scenario's start."""

    damaged_byte_rate: Share = 0.0
    lost_byte_rate: Share = 0.0
    repeated_byte_rate: Share = 0.0
    lost_frame_rate: Share = 0.0
    repeated_frame_rate: Share = 0.0
    reordered_frame_rate: Share = 0.0
    silences_s: tuple[tuple[NonNegative, NonNegative], ...] = ()  # from, to: frames are lost
    bursts_s: tuple[tuple[NonNegative, NonNegative], ...] = ()  # from, to: frames all come at the end
    unplugged_s: tuple[tuple[NonNegative, NonNegative], ...] = ()  # from, to: the link is closed
    no_gps_s: tuple[tuple[NonNegative, NonNegative], ...] = ()  # from, to: a KrakenSDR writes 0, 0
    reboots_s: tuple[NonNegative, ...] = ()
    clock_steps_s: tuple[tuple[NonNegative, Finite], ...] = ()  # when, by how much

    def __post_init__(self) -> None:
        for start_s, end_s in self.silences_s + self.bursts_s + self.unplugged_s + self.no_gps_s:
            if end_s < start_s:
                raise ValueError(f"the span [{start_s:g}, {end_s:g}] ends before it starts")


class Scenario(Section, frozen=True):
    """Finders and radars are keyed by sensor id, emitters and targets by their own."""

    duration_s: Positive
    description: str = ""
    seed: Annotated[int, msgspec.Meta(ge=0)] = 1
    start_s: Finite = 0.0  # what the sensors' clocks show at the start
    heartbeat_s: Interval | None = None
    origin: Origin | None = None  # puts the map on WGS 84, and makes frames and truth geodetic
    bearing_errors: BearingErrors = BearingErrors()
    emitters: dict[Id, Mover] = msgspec.field(default_factory=dict)
    finders: dict[Id, Finder] = msgspec.field(default_factory=dict)
    targets: dict[Id, Mover] = msgspec.field(default_factory=dict)
    radars: dict[Id, Radar] = msgspec.field(default_factory=dict)
    traffic: Traffic | None = None  # in place of `targets`
    transponders: Transponders = Transponders()
    faults: Faults = Faults()
    preset: str | None = None  # the engine's, with `engine` laid over it
    engine: dict[str, Any] = msgspec.field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.finders and not self.radars:
            raise ValueError("a scenario needs a sensor: a [finders.ID] or a [radars.ID] table")
        if shared := self.finders.keys() & self.radars.keys():
            raise ValueError(f"sensor {min(shared)} is both a finder and a radar")
        if self.targets and self.traffic:
            raise ValueError("give [targets] or [traffic], not both")


def load_scenario(source: str | Path, overrides: Iterable[str] = ()) -> Scenario:
    """A file or a shipped scenario, with `section.key=value` overrides applied."""
    path = find_toml(source, SCENARIOS, "scenario")
    scenario = load_toml(path, Scenario, overrides)
    for section, key in _file_keys(scenario):
        beside = path.parent / getattr(section, key)
        if beside.exists():
            msgspec.structs.force_setattr(section, key, str(beside))
    return scenario


def engine_config(scenario: Scenario, overrides: Iterable[str] = ()) -> Config:
    """The engine settings that suit a scenario, with `section.key=value` overrides applied."""
    table = to_table(load_config(scenario.preset))
    if scenario.origin:
        table["origin"] = to_table(scenario.origin)
    suited = validate(_laid_over(table, scenario.engine), Config, "the scenario's [engine]")
    return load_config(None, overrides, base=suited)


def _file_keys(scenario: Scenario) -> Iterator[tuple[Section, str]]:
    for group in scenario.emitters, scenario.finders, scenario.targets, scenario.radars:
        yield from ((mover, "path_file") for mover in group.values() if mover.path_file)
    if scenario.traffic and scenario.traffic.file:
        yield scenario.traffic, "file"


def _laid_over(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    return under | {
        key: _laid_over(under[key], value)
        if isinstance(value, dict) and isinstance(under.get(key), dict)
        else value
        for key, value in over.items()
    }
