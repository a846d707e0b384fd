"""A fuzzer cannot guess a CRC, so its bytes choose frames with good checks, and the damage between them."""

from hil.wire.frame import SIZES, pack_frame
from hil.wire.layout import Kind

KINDS = [*Kind, 0, 255]


def stream_from(choices):
    stream = b""
    while choices.remaining_bytes():
        form = choices.ConsumeIntInRange(0, 4)
        if form == 0:
            stream += choices.ConsumeBytes(choices.ConsumeIntInRange(0, 60))
            continue
        data = _frame(choices, odd_sizes=form == 1).data
        stream += data[: choices.ConsumeIntInRange(0, len(data))] if form == 2 else data
    return stream


def _frame(choices, odd_sizes):
    kind = choices.PickValueInList(KINDS)
    lead_bytes, record_bytes = SIZES.get(kind) or (choices.ConsumeIntInRange(0, 200), 0)
    if odd_sizes:
        lead_bytes, record_bytes = choices.ConsumeIntInRange(0, 60), choices.ConsumeIntInRange(0, 200)
    size = lead_bytes + record_bytes * choices.ConsumeIntInRange(0, 3)
    header = choices.ConsumeInt(1), choices.ConsumeUInt(1), choices.ConsumeFloat()
    payload = choices.ConsumeBytes(size).ljust(size, b" ")
    return pack_frame(kind, *header, payload, choices.ConsumeUInt(1), sizes=(lead_bytes, record_bytes))
