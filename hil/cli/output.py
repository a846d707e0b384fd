"""Results on standard output."""

import sys
from collections import Counter
from collections.abc import Iterable

from hil.core.log import log
from hil.wire.frame import Frame
from hil.wire.jsonl import JsonLines

_BATCH_FRAMES = 256


def print_frames(frames: Iterable[Frame]) -> None:
    """Print frames as JSON Lines; if reading them fails, all before the fault is still printed."""
    encoder = JsonLines()
    batch: list[Frame] = []
    try:
        for frame in frames:
            batch.append(frame)
            if len(batch) == _BATCH_FRAMES:
                full, batch = batch, []
                sys.stdout.buffer.write(encoder.encode(full))
    finally:
        sys.stdout.buffer.write(encoder.encode(batch))
        sys.stdout.buffer.flush()


def warn_of(problems: Counter[str]) -> None:
    """Say what the readers had to skip."""
    if +problems:
        log.warning("input_problems", **+problems)
