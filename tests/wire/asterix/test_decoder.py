import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.wire.asterix.decoder import Decoder, RadarRecord, TrackRecord
from tests.wire.asterix.blocks import SENSOR, block, plot
from tests.wire.asterix.oracle import blocks_in

BLOCKS = [block(48, plot(time_s, 3 * time_s)) for time_s in range(100)]


def times(data):
    return [record.time_of_day_s for record in Decoder(RadarRecord).datagram(data)]


def test_a_record_without_a_source_takes_that_of_the_one_before():
    records = Decoder(RadarRecord).datagram(block(48, plot(1), plot(2, sensor=None)))
    assert [record.sensor for record in records] == [SENSOR, SENSOR]


def test_a_negative_flight_level_is_negative():
    (record,) = Decoder(RadarRecord).datagram(block(48, plot(1, level=-2)))
    assert record.alt_m == pytest.approx(-200 * 0.3048)


def test_extension_octets_of_a_newer_edition_are_stepped_over():
    assert times(block(48, plot(1, descriptor=b"\x41" + b"\x01" * 9 + b"\x00"), plot(2))) == [1, 2]


def test_other_categories_are_skipped_and_counted():
    decoder = Decoder(RadarRecord)
    assert len(list(decoder.datagram(block(21, bytes(40)) + BLOCKS[0] + block(62, b"\x80\x01\x02")))) == 1
    assert decoder.counters() == {
        "blocks": 1,
        "blocks_damaged": 0,
        "blocks_of_other_categories": 2,
        "bytes_skipped": 0,
    }


@given(st.binary(min_size=1, max_size=30), st.integers(0, 255))
def test_a_wrong_expansion_length_makes_no_plot_of_the_leftover_bytes(content, length):
    data = BLOCKS[0] + block(48, plot(1, rest=bytes([length]) + content)) + BLOCKS[2]
    plots = [record for record in Decoder(RadarRecord).datagram(data) if not math.isnan(record.range_m)]
    assert [record.time_of_day_s for record in plots] in ([0, 1, 2], [0, 2])


@given(st.integers(0, 98), st.integers(0, len(BLOCKS[0]) - 1), st.integers(0, 3), st.binary(max_size=3))
def test_damage_costs_only_the_block_that_it_hits(victim, at, cut, added):
    spoilt = BLOCKS[victim][:at] + added + BLOCKS[victim][at + cut :]
    found = times(b"".join([*BLOCKS[:victim], spoilt, *BLOCKS[victim + 1 :]]))
    assert set(range(100)) - set(found) <= {victim}
    assert len(found) <= 100


@given(st.binary(max_size=400))
def test_any_bytes_leave_the_decoder_fit_for_the_next_datagram(noise):
    for record_type in (TrackRecord, RadarRecord):
        decoder = Decoder(record_type)
        assert len(list(decoder.datagram(noise))) <= len(noise)
    assert [record.time_of_day_s for record in decoder.datagram(BLOCKS[7])] == [7]


@settings(max_examples=15)
@given(st.lists(st.integers(0, 600_000), max_size=6))
def test_a_stream_may_be_cut_anywhere(cuts):
    data = block(48, *(plot(time_s) for time_s in range(100))) * 400
    chunks = (data[start:end] for start, end in pairwise([0, *sorted(cuts), len(data)]))
    decoder = Decoder(RadarRecord)
    assert sum(record.time_of_day_s for record in decoder.stream(chunks)) == 400 * sum(range(100))
    assert decoder.counters()["bytes_skipped"] == 0


@pytest.mark.parametrize("pattern", [b"\x30\xff\xff", b"\x30\x7f\x01\x01", b"\x00", b"\xff"])
def test_a_megabyte_that_only_looks_like_blocks_is_passed(pattern):
    decoder = Decoder(RadarRecord)
    chunks = [b"".join(BLOCKS), pattern * (2**20 // len(pattern)), b"".join(BLOCKS) * 400]
    found = [record.time_of_day_s for record in decoder.stream(chunks)]
    assert found[:100] == found[-100:] == list(range(100))


@pytest.mark.parametrize("damage", ["flip", "lose", "add"])
def test_damage_to_a_real_file_costs_only_the_blocks_hit(data, damage):
    blocks = list(blocks_in((data / "asterix" / "barcelona.ast").read_bytes()))[:20_000]
    random = np.random.default_rng(5)
    victims = set(random.choice(len(blocks), 1000, replace=False).tolist())
    spared = b"".join(block for number, block in enumerate(blocks) if number not in victims)
    for victim in victims:
        old, at = blocks[victim], random.integers(len(blocks[victim]))
        new = {"flip": [old[at] ^ 1 << random.integers(8)], "lose": [], "add": [old[at], old[at]]}[damage]
        blocks[victim] = old[:at] + bytes(new) + old[at + 1 :]
    found = list(map(str, Decoder(RadarRecord).stream(blocks)))
    assert not set(map(str, Decoder(RadarRecord).stream([spared]))) - set(found)
    assert len(found) <= len(blocks) + 10
