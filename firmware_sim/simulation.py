"""One seeded run of a scenario: every sensor's frames, in order of time."""

import heapq
from collections import Counter
from collections.abc import Iterator

import msgspec
import numpy as np

from firmware_sim.direction_finder import DirectionFinder
from firmware_sim.faulty_line import FaultyLine, Message, Sent
from firmware_sim.firmware import Firmware
from firmware_sim.kraken_log import kraken_rows
from firmware_sim.motion import ListedTargets, Targets, motion_of
from firmware_sim.rotating_radar import RotatingRadar
from firmware_sim.scenario import Scenario
from firmware_sim.traffic import Trajectories, generated_paths, recorded_paths
from firmware_sim.transponders import Replies
from firmware_sim.world import Ellipsoid, Plane
from hil.core.errors import InputError
from hil.wire.frame import Frame

FORMATS = ("native", "asterix", "kraken")
# Independent random streams, so that adding a sensor changes no other.
_SENSORS, _LINE, _TRAFFIC, _REPLIES, _KRAKEN = range(5)


class Simulation:
    """Runs once, in memory that does not grow with the duration."""

    def __init__(self, scenario: Scenario, seed: int | None = None) -> None:
        self.scenario = scenario
        self.seed = scenario.seed if seed is None else seed
        self.world = Ellipsoid(scenario.origin) if scenario.origin else Plane()
        self.emitters = {emitter: motion_of(mover) for emitter, mover in scenario.emitters.items()}
        self._counts: Counter[str] = Counter()
        start_s, self.targets = self._load_targets()
        self.scenario = scenario = msgspec.structs.replace(scenario, start_s=scenario.start_s or start_s)
        self.replies = Replies(scenario.transponders, len(self.targets.ids), self._random(_REPLIES))
        self.finders = {
            sensor: DirectionFinder(
                sensor, scenario, self.world, self.emitters, self._random(_SENSORS, sensor)
            )
            for sensor in scenario.finders
        }
        self.radars = {
            sensor: RotatingRadar(
                sensor, scenario, self.world, self.targets, self.replies, self._random(_SENSORS, sensor)
            )
            for sensor in scenario.radars
        }
        self.line = FaultyLine(scenario.faults, self._random(_LINE))

    def frames(self) -> Iterator[Frame]:
        """The frames as the sensors make them: with reboots and clock steps, without the line's faults."""
        return (frame for _, frame in self.timed_frames())

    def messages(self, format_name: str = "native") -> Iterator[Message]:
        """Frames, ASTERIX datagrams or KrakenSDR rows as the line delivers them, each with its true time."""
        if format_name == "asterix":
            if self.finders or max(self.radars) > 0xFFFF:
                raise InputError("ASTERIX needs a scenario of radars only, with ids up to 65535")
            return self.line.carry(self._datagrams())
        if format_name == "kraken":
            if self.radars or not self.world.geodetic:
                raise InputError("a KrakenSDR log (.csv) needs a scenario of finders only, with an origin")
            return self.line.carry(kraken_rows(self, self._random(_KRAKEN)))
        return self.line.carry((time_s, frame.data) for time_s, frame in self.timed_frames())

    def counters(self) -> dict[str, int]:
        """What the line did, and what was left out on the way to it."""
        return dict(self.line.counts + self._counts)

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

    def _load_targets(self) -> tuple[float, Targets]:
        """The targets, and the time at which their file starts."""
        traffic = self.scenario.traffic
        if traffic is None:
            return 0.0, ListedTargets(self.scenario.targets)
        if traffic.file:
            start_s, paths = recorded_paths(traffic, self.world, self._counts)
        else:
            start_s, paths = 0.0, generated_paths(traffic, self.scenario.duration_s, self._random(_TRAFFIC))
        return start_s, Trajectories(paths, traffic.max_gap_s)

    def _datagrams(self) -> Iterator[Sent]:
        from hil.wire.asterix.cat048 import PlotEncoder

        encoder = PlotEncoder()
        for time_s, frame in self.timed_frames():
            yield from ((time_s, datagram) for datagram in encoder.encode(frame))
            self._counts["plots_left_out"] = encoder.plots_left_out

    def _random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))
