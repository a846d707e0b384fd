"""What every simulated sensor has: a clock, a frame counter, a heartbeat and a way to reboot."""

import math
from abc import ABC, abstractmethod

from firmware_sim.scenario import Scenario
from hil.wire.frame import Frame
from hil.wire.sender import Sender


class Firmware(ABC):
    """Times without `clock` in their names are true, and count from the scenario's start."""

    def __init__(self, sensor: int, scenario: Scenario) -> None:
        self.sender = Sender(sensor, geodetic=scenario.origin is not None, boot=1)
        self.clock_offset_s = scenario.start_s
        self.measurement_due_s = 0.0
        self._heartbeat_s = scenario.heartbeat_s or math.inf
        self._heartbeat_due_s = self._heartbeat_s
        self._reboots_s = sorted(scenario.faults.reboots_s, reverse=True)
        self._clock_steps_s = sorted(scenario.faults.clock_steps_s, reverse=True)

    @property
    def due_s(self) -> float:
        """When `wake` is next to be called."""
        return min(self.measurement_due_s, self._heartbeat_due_s)

    def wake(self) -> list[Frame]:
        now_s = self.due_s
        while self._reboots_s and self._reboots_s[-1] <= now_s:
            self._reboots_s.pop()
            self.sender.boot, self.sender.sequence = self.sender.boot % 0xFFFF + 1, 0
        while self._clock_steps_s and self._clock_steps_s[-1][0] <= now_s:
            self.clock_offset_s += self._clock_steps_s.pop()[1]
        if now_s == self.measurement_due_s:
            return self.measure(now_s)
        self._heartbeat_due_s += self._heartbeat_s
        return [self.sender.heartbeat(now_s + self.clock_offset_s)]

    @abstractmethod
    def measure(self, now_s: float) -> list[Frame]:
        """Take the measurement that is due, and move `measurement_due_s` on."""
