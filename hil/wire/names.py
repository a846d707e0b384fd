"""Names of sensors and emitters. Frames carry a negative id made from a name, and NAMES frames the text."""

import hashlib
import itertools
import re
from collections.abc import Iterable

import numpy as np

from hil.wire.frame import Frame, pack_frame
from hil.wire.layout import MAX_PAYLOAD_BYTES, NAME_DTYPE, Kind

MAX_NAME_BYTES = NAME_DTYPE["name"].itemsize
SENSOR_BITS, EMITTER_BITS = 31, 53  # 53 bits survive a JSON reader that has only doubles
_NAMES_A_FRAME = MAX_PAYLOAD_BYTES // NAME_DTYPE.itemsize

Label = int | str


def id_of(label: Label, bits: int) -> int:
    """A whole number that fits is its own id; anything else gets a negative one."""
    if isinstance(label, int) and 0 <= label < 1 << bits:
        return label
    digest = int.from_bytes(hashlib.sha256(str(label).encode()).digest()[:8], "little")
    return -1 - digest % ((1 << bits) - 1)


def names_frames(time_s: float, names: Iterable[tuple[int, Label]]) -> list[Frame]:
    """Frames that say what these ids stand for."""
    frames, pending = [], ((number, str(label).encode()) for number, label in names)
    while records := list(itertools.islice(pending, _NAMES_A_FRAME)):
        frames.append(pack_frame(Kind.NAMES, 0, 0, time_s, np.array(records, NAME_DTYPE).tobytes()))
    return frames


class NameBook:
    """The names heard so far. When it is full the one least recently announced goes, and its id is shown."""

    def __init__(self, capacity: int = 4096) -> None:
        self.capacity = capacity
        self.labels: dict[int, Label] = {}
        self.evicted = 0

    def learn(self, frame: Frame) -> None:
        for number, name in frame.records.tolist():
            if number >= 0:
                continue
            if self.labels.pop(number, None) is None and len(self.labels) == self.capacity:
                del self.labels[next(iter(self.labels))]
                self.evicted += 1
            text = name.decode(errors="replace")
            self.labels[number] = int(text) if re.fullmatch(r"-?[0-9]{1,18}", text) else text

    def label(self, number: int) -> Label:
        return self.labels.get(number, number)

    def frames(self, time_s: float) -> list[Frame]:
        return names_frames(time_s, self.labels.items())
