"""`[daemon]` and `[recording]`: the process around the engine."""

from typing import Annotated

import msgspec

from hil.core.config.section import NonNegative, Positive, Section

Bytes = Annotated[float, msgspec.Meta(ge=4096, le=1e18)]  # a float, so that 50e9 can be written
Cpu = Annotated[int, msgspec.Meta(ge=0, le=4095)]


class Daemon(Section, frozen=True):
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    metrics: str | None = None  # HOST:PORT
    allow_open_bind: bool = False  # without CURVE, on an address other than loopback
    backlog_bytes: Bytes = 2e6  # for each input without back-pressure
    queue_bytes: Bytes = 4e6  # for each output
    stall_s: NonNegative = 5.0  # how long a full output may hold the input back
    cpus: tuple[Cpu, ...] = ()
    lock_memory: bool = False


class Recording(Section, frozen=True):
    file: str | None = None
    segment_bytes: Bytes | None = None
    segment_s: Positive | None = None
    quota_bytes: Bytes | None = None

    def __post_init__(self) -> None:
        if self.quota_bytes and self.segment_bytes and self.quota_bytes < 2 * self.segment_bytes:
            raise ValueError("quota_bytes must hold at least two segments of segment_bytes")
