"""Fuzzes the deframer and all that reads its frames: python -m tests.fuzz.deframer -max_total_time=600"""

import sys

import atheris

with atheris.instrument_imports(include=["hil"]):
    from hil.wire.deframer import Deframer
    from hil.wire.jsonl import JsonLines

from tests.fuzz.streams import stream_from


def deframe(data):
    choices = atheris.FuzzedDataProvider(data)
    chunk_bytes = choices.ConsumeIntInRange(1, 300)
    stream = stream_from(choices)
    whole, chunked = Deframer(), Deframer()
    frames = whole.feed(stream) + whole.finish()
    chunks = (stream[at : at + chunk_bytes] for at in range(0, len(stream), chunk_bytes))
    again = [frame for chunk in chunks for frame in chunked.feed(chunk)] + chunked.finish()
    assert [frame.data for frame in again] == [frame.data for frame in frames]
    assert whole.counters() == chunked.counters()
    assert whole.frames_malformed or sum(len(frame.data) for frame in frames) + whole.bytes_skipped == len(
        stream
    )
    JsonLines().encode(frames)


if __name__ == "__main__":
    atheris.Setup(sys.argv, deframe)
    atheris.Fuzz()
