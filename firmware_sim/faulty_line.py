"""What a bad link does to frames on their way."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from firmware_sim.scenario import Faults

Message = tuple[float, bytes | None]  # when it is sent, and what; None pulls the plug
Sent = tuple[float, bytes]


class FaultyLine:
    """`counts` tells what was done, so that a test can balance it against the receiver's counters."""

    def __init__(self, faults: Faults, random: np.random.Generator) -> None:
        self.faults = faults
        self.counts: Counter[str] = Counter()
        self._random = random

    def carry(self, messages: Iterable[Sent]) -> Iterator[Message]:
        unplugged_s = sorted((start_s for start_s, _ in self.faults.unplugged_s), reverse=True)
        for time_s, data in self._reorder(self._lose_and_repeat(messages)):
            burst_ends_s = (end_s for start_s, end_s in self.faults.bursts_s if start_s <= time_s < end_s)
            time_s = max(burst_ends_s, default=time_s)
            while unplugged_s and unplugged_s[-1] <= time_s:
                yield unplugged_s.pop(), None
            yield time_s, self._spoil(data)

    def _happens(self, rate: float) -> bool:
        return rate > 0 and self._random.random() < rate

    def _lose_and_repeat(self, messages: Iterable[Sent]) -> Iterator[Sent]:
        silences_s = self.faults.silences_s + self.faults.unplugged_s
        for time_s, data in messages:
            self.counts["frames"] += 1
            silent = any(start_s <= time_s < end_s for start_s, end_s in silences_s)
            if silent or self._happens(self.faults.lost_frame_rate):
                self.counts["frames_lost"] += 1
                continue
            yield time_s, data
            if self._happens(self.faults.repeated_frame_rate):
                self.counts["frames_repeated"] += 1
                yield time_s, data

    def _reorder(self, messages: Iterator[Sent]) -> Iterator[Sent]:
        for time_s, data in messages:
            if self._happens(self.faults.reordered_frame_rate) and (overtaking := next(messages, None)):
                self.counts["frames_reordered"] += 1
                time_s = overtaking[0]
                yield overtaking
            yield time_s, data

    def _spoil(self, data: bytes) -> bytes:
        faults = self.faults
        rates = faults.damaged_byte_rate, faults.lost_byte_rate, faults.repeated_byte_rate
        if not any(rates):
            return data
        damaged, lost, repeated = self._random.random((3, len(data))) < np.array(rates)[:, np.newaxis]
        octets = np.frombuffer(data, np.uint8).copy()
        octets[damaged] ^= 1 << self._random.integers(0, 8, damaged.sum(), np.uint8)
        spoilt = np.repeat(octets, ~lost * (1 + repeated)).tobytes()
        self.counts["frames_damaged"] += data not in spoilt  # a repeated first or last byte does no harm
        return spoilt
