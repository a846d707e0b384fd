"""One seeded run of a scenario: every sensor's frames, in order of time."""

import heapq
from collections.abc import Iterator

import msgspec
import numpy as np

from firmware_sim.direction_finder import DirectionFinder
from firmware_sim.faulty_line import FaultyLine, Message
from firmware_sim.firmware import Firmware
from firmware_sim.motion import ListedTargets, Targets, motion_of
from firmware_sim.rotating_radar import RotatingRadar
from firmware_sim.scenario import Scenario
from firmware_sim.world import Ellipsoid, Plane
from hil.wire.frame import Frame

_SENSORS, _LINE = range(2)  # independent random streams, so that adding a sensor changes no other


class Simulation:
    """Runs once, in memory that does not grow with the duration."""

    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        self.scenario = scenario
        self.seed = scenario.seed if seed is None else seed
        self.world = Ellipsoid(scenario.origin) if scenario.origin else Plane()
        self.emitters = {emitter: motion_of(mover) for emitter, mover in scenario.emitters.items()}
        self.targets: Targets = ListedTargets(scenario.targets)
        self.finders = {
            sensor: DirectionFinder(
                sensor, scenario, self.world, self.emitters, self._random(_SENSORS, sensor)
            )
            for sensor in scenario.finders
        }
        self.radars = {
            sensor: RotatingRadar(sensor, scenario, self.world, self.targets, self._random(_SENSORS, sensor))
            for sensor in scenario.radars
        }
        self.line = FaultyLine(scenario.faults, self._random(_LINE))

    def frames(self) -> Iterator[Frame]:
        """The frames as the sensors make them: with reboots and clock steps, without the line's faults."""
        return (frame for _, frame in self.timed_frames())

    def messages(self) -> Iterator[Message]:
        """The bytes as the line delivers them, each with its true time."""
        return self.line.carry((time_s, frame.data) for time_s, frame in self.timed_frames())

    def timed_frames(self) -> Iterator[tuple[float, Frame]]:
        """Each frame with the true time since the start. None is made before it is asked for."""
        sensors: dict[int, Firmware] = {**self.finders, **self.radars}
        due = sorted((firmware.due_s, sensor) for sensor, firmware in sensors.items())
        end_s = self.scenario.duration_s * (1 + 1e-12)  # a frame due at the very end survives rounding
        while due[0][0] <= end_s:
            time_s, sensor = due[0]
            for frame in sensors[sensor].wake():
                yield time_s, frame
            heapq.heapreplace(due, (sensors[sensor].due_s, sensor))

    def set_bearing_errors(self, **changes: float) -> None:
        """Change `sigma_deg`, `outlier_rate` or another key of `[bearing_errors]` from the next frame on."""
        for finder in self.finders.values():
            finder.errors = msgspec.structs.replace(finder.errors, **changes)

    def _random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))
