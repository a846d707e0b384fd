"""The seeded frames on which latency is measured."""

import math
from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from firmware_sim.scenario import Mover, load_scenario
from firmware_sim.simulation import Simulation
from hil.wire.frame import Frame
from hil.wire.names import names_frames
from hil.wire.sender import Sender
from hil.wire.service import tick_frame

_RECEIVERS, _ORBIT_M, _FIELD_M = 3, 3000.0, 2000.0
_SIGMA_DEG, _OUTLIER_RATE = 2.0, 0.1
_SERVICE_FRAMES = 10_000


def bearing_frames(count: int, emitters: int = 10) -> Iterator[Frame]:
    """One bearing a frame, from receivers that circle a field of emitters. One in ten is an outlier."""
    random = np.random.default_rng(1)
    senders = [Sender(101 + receiver) for receiver in range(_RECEIVERS)]
    emitters_m = random.uniform(-_FIELD_M / 2, _FIELD_M / 2, (emitters, 2)).tolist()
    for number in range(count):
        look, emitter = divmod(number, emitters)
        receiver = look % _RECEIVERS
        phase = 0.01 * look + 2 * receiver
        east_m, north_m = _ORBIT_M * math.sin(phase), _ORBIT_M * math.cos(phase)
        azimuth_deg = math.degrees(
            math.atan2(emitters_m[emitter][0] - east_m, emitters_m[emitter][1] - north_m)
        )
        azimuth_deg += (
            random.uniform(0, 360) if random.random() < _OUTLIER_RATE else random.normal(0, _SIGMA_DEG)
        )
        yield senders[receiver].bearing(
            look / 10, (east_m, north_m, 0), azimuth_deg % 360, emitter=emitter, sigma_deg=_SIGMA_DEG
        )


def sector_frames(
    scans: int, *, clutter: int = 1000, boats: int | None = None, area: float = 1
) -> list[Frame]:
    """The scenario sea_1000, in 32 sectors a scan; with `boats`, that many at random in place of its own."""
    scenario = load_scenario("sea_1000")
    ((sensor, radar),) = scenario.radars.items()
    stretch = math.sqrt(area)
    radar = replace(
        radar,
        clutter_per_scan=clutter,
        min_range_m=radar.min_range_m * stretch,
        max_range_m=radar.max_range_m * stretch,
    )
    scenario = replace(scenario, duration_s=scans * radar.period_s, radars={sensor: radar})
    if boats:
        reach_m = 0.6 * radar.max_range_m
        draws = np.random.default_rng(1).uniform(
            (-reach_m, -reach_m, 1, 0), (reach_m, reach_m, 6, 360), (boats, 4)
        )
        targets = [Mover((east, north), speed, course) for east, north, speed, course in draws.tolist()]
        scenario = replace(scenario, targets=dict(enumerate(targets)))
    return list(Simulation(scenario).frames())


def budget_frames() -> Iterator[Frame]:
    """Frames of every kind that has a budget."""
    yield from bearing_frames(20_000)
    sectors = sector_frames(80)
    yield from sectors
    end_s, sender = sectors[-1].time_s, Sender(200)
    for _ in range(_SERVICE_FRAMES):
        yield sender.heartbeat(end_s)
    for number in range(_SERVICE_FRAMES):
        yield from names_frames(end_s, [(-1 - number, f"tag {number}")])
    for second in range(2, 200):
        yield tick_frame(end_s + second)
