"""Follows each sensor's sequence numbers, to count gaps, duplicates and restarts."""

import math

from hil.wire.frame import CRC_BYTES, Frame

WINDOW = 256  # how far back a duplicate or a late frame is recognised
_LARGEST_GAP = 1 << 24  # beyond it, the sensor has more likely restarted at another number
_ESTABLISHED_FRAMES = 8
_FORGOTTEN_AFTER_FRAMES = 1_000_000
_UNSEEN = bytes(CRC_BYTES)


class Sensor:
    __slots__ = ("boot", "checks", "frames", "last_heard", "sequence", "time_s")

    def __init__(self) -> None:
        self.checks = bytearray(WINDOW * CRC_BYTES)  # of recent frames, by sequence number
        self.boot = self.sequence = self.frames = self.last_heard = 0
        self.time_s = -math.inf


class SensorTable:
    """When it is full a newcomer goes first, so that a flood of new ids does not evict working sensors."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.sensors: dict[int, Sensor] = {}
        self._spare = [Sensor() for _ in range(capacity)]
        self._heard = 0
        self.counts = dict.fromkeys(
            ("frames_missing", "frames_duplicate", "frames_reordered", "sensor_restarts", "sensors_evicted"),
            0,
        )

    @property
    def planned_bytes(self) -> int:
        return self.capacity * WINDOW * CRC_BYTES

    def admit(self, frame: Frame) -> bool:
        """Note a frame; False if it is a duplicate."""
        sensor = self.sensors.get(frame.sensor) or self._enrol(frame)
        at, check = frame.sequence % WINDOW * CRC_BYTES, frame.data[-CRC_BYTES:]
        if frame.sequence == sensor.sequence + 1 and frame.boot == sensor.boot:
            sensor.sequence = frame.sequence
        elif sensor.checks[at : at + CRC_BYTES] == check:
            self.counts["frames_duplicate"] += 1
            return False
        else:
            self._out_of_step(sensor, frame, unseen=sensor.checks[at : at + CRC_BYTES] == _UNSEEN)
        self._heard += 1
        sensor.checks[at : at + CRC_BYTES] = check
        sensor.frames += 1
        sensor.last_heard = self._heard
        sensor.time_s = frame.time_s
        return True

    def _out_of_step(self, sensor: Sensor, frame: Frame, *, unseen: bool) -> None:
        ahead = (frame.sequence - sensor.sequence) & 0xFFFFFFFF
        behind = -ahead & 0xFFFFFFFF
        same_boot = frame.boot == sensor.boot
        if (
            same_boot
            and 0 < behind < WINDOW
            and unseen
            and (frame.boot or frame.sequence or frame.time_s <= sensor.time_s)
        ):
            self.counts["frames_reordered"] += 1  # it was counted as missing when its successor came
            return
        if same_boot and 0 < ahead <= _LARGEST_GAP:
            self.counts["frames_missing"] += ahead - 1
            for skipped in range(sensor.sequence + 1, sensor.sequence + min(ahead, WINDOW + 1)):
                at = skipped % WINDOW * CRC_BYTES
                sensor.checks[at : at + CRC_BYTES] = _UNSEEN
        else:
            self.counts["sensor_restarts"] += 1
            sensor.checks[:] = _UNSEEN * WINDOW
        sensor.boot, sensor.sequence = frame.boot, frame.sequence

    def _enrol(self, frame: Frame) -> Sensor:
        if self._spare:
            sensor = self._spare.pop()
        else:
            sensor = self.sensors.pop(self._most_expendable())
            sensor.checks[:] = _UNSEEN * WINDOW
            self.counts["sensors_evicted"] += 1
        sensor.boot, sensor.sequence, sensor.frames = frame.boot, frame.sequence - 1, 0
        self.sensors[frame.sensor] = sensor
        return sensor

    def _most_expendable(self) -> int:
        """The oldest newcomer or long-silent sensor; failing that, the one least recently heard."""
        forgotten = self._heard - _FORGOTTEN_AFTER_FRAMES
        for number, sensor in self.sensors.items():
            if sensor.frames < _ESTABLISHED_FRAMES or sensor.last_heard < forgotten:
                return number
        return min(self.sensors, key=lambda number: self.sensors[number].last_heard)
