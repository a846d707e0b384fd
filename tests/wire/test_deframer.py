import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hil.wire.deframer import Deframer
from hil.wire.frame import MAX_FRAME_BYTES, pack_frame
from hil.wire.layout import SYNC, Kind
from hil.wire.sender import Sender

UNKNOWN_KIND = 40
payloads = st.lists(st.binary(max_size=20) | st.just(SYNC), max_size=4).map(b"".join)
frames = st.builds(
    pack_frame, st.just(UNKNOWN_KIND), st.integers(-9, 9), st.integers(0, 99), st.just(1.5), payloads
)
cut_frames = st.builds(
    lambda frame, kept: frame.data[: min(kept, len(frame.data) - 4)], frames, st.integers(1, 80)
)
garbage = payloads | st.just(SYNC[:1]) | cut_frames
chunk_sizes = st.lists(st.integers(1, 200), min_size=1, max_size=8)


def deframe(stream, sizes):
    deframer, found, at = Deframer(), [], 0
    for size in itertools.cycle(sizes):
        if at >= len(stream):
            return found + deframer.finish(), deframer
        found += deframer.feed(stream[at : at + size])
        at += size
    raise AssertionError


@given(st.lists(st.tuples(garbage, frames), max_size=8), garbage, chunk_sizes)
def test_every_frame_is_found_in_any_chunking_and_all_else_is_counted(pairs, tail, sizes):
    stream = b"".join(junk + frame.data for junk, frame in pairs) + tail
    found, deframer = deframe(stream, sizes)
    assert found == [frame for _, frame in pairs]
    assert deframer.bytes_skipped == sum(len(junk) for junk, _ in pairs) + len(tail)


@given(st.lists(frames, min_size=1, max_size=6), st.data(), chunk_sizes)
def test_one_flipped_bit_costs_only_its_frame(sent, data, sizes):
    victim = data.draw(st.integers(0, len(sent) - 1))
    spoilt = bytearray(sent[victim].data)
    spoilt[data.draw(st.integers(0, len(spoilt) - 1))] ^= 1 << data.draw(st.integers(0, 7))
    stream = b"".join(bytes(spoilt) if index == victim else frame.data for index, frame in enumerate(sent))
    assert deframe(stream, sizes)[0] == sent[:victim] + sent[victim + 1 :]


def test_a_damaged_length_does_not_stall_the_line():
    sender = Sender()
    first, second = bytearray(sender.heartbeat(0).data), sender.heartbeat(1)
    first[25] = 0xFF
    assert Deframer().feed(bytes(first) + second.data) == [second]


def test_frames_behind_a_cut_one_are_noticed():
    long, short = pack_frame(UNKNOWN_KIND, 1, 0, 0.0, bytes(1000)), Sender().heartbeat(1)
    deframer = Deframer()
    assert deframer.feed(long.data[:100]) == []
    assert not deframer.is_stuck()
    assert deframer.feed(short.data) == []
    assert deframer.is_stuck()
    assert (deframer.finish(), deframer.frames_damaged) == ([short], 1)


def test_impossible_sizes_with_good_checks_are_counted():
    short_records = pack_frame(Kind.BEARINGS, 1, 0, 0.0, bytes(40), sizes=(24, 16))
    half_a_record = pack_frame(Kind.BEARINGS, 1, 1, 0.0, bytes(40))
    no_lead = pack_frame(Kind.PLOTS, 1, 2, 0.0)
    deframer = Deframer()
    assert deframer.feed(short_records.data + half_a_record.data + no_lead.data) == []
    assert deframer.frames_malformed == 3


def test_noise_is_not_kept():
    deframer, noise = Deframer(), np.random.default_rng(1).bytes(1_000_000)
    assert deframer.feed(noise) == []
    assert deframer.bytes_skipped > len(noise) - MAX_FRAME_BYTES
