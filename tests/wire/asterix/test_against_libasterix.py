"""Our tables and our decoder beside libasterix, and our encoder read by it and by tshark."""

import json
import math
import shutil
import subprocess
from collections import Counter
from itertools import islice

import dpkt
import numpy as np
import pytest
from asterix import base

from hil.core.config.load import load_config
from hil.io.asterix_file import batches
from hil.wire.asterix.cat048 import PlotEncoder
from hil.wire.asterix.cat062 import TrackEncoder
from hil.wire.asterix.categories import CATEGORIES, Shape
from hil.wire.asterix.decoder import Decoder, RadarRecord, TrackRecord
from hil.wire.frame import pack_frame
from hil.wire.layout import Kind
from hil.wire.radar_reports import TRACK_DTYPE
from hil.wire.sender import Sender, plot_records
from tests.io.packets import ethernet, pcap, udp_in_ipv4
from tests.support import skip_unless_ci
from tests.wire.asterix.oracle import EDITIONS, blocks_in, records_in

CAPTURES = {
    "barcelona.ast": {48: 44085},
    "argentina_232.pcap": {48: 3541, 34: 16366},
    "argentina_210.pcap": {48: 3803, 34: 11882},
    "croatia.pcap": {48: 128, 34: 34},
    "argentina_system_tracks.pcap": {62: 50640},
    "system_tracks.ff": {62: 34957},
}


def blocks_of(path):
    """The file taken apart without our readers."""
    if path.suffix == ".pcap":
        with path.open("rb") as file:
            udp = [dpkt.ethernet.Ethernet(packet).data.data for _, packet in dpkt.pcap.Reader(file)]
        datagrams = [packet.data[: packet.ulen - 8] for packet in udp]
    elif path.suffix == ".ff":
        datagrams = [record[8:] for record in path.read_bytes().split(b"\xa5" * 4)]
    else:
        datagrams = [path.read_bytes()]
    return [block for datagram in datagrams for block in blocks_in(datagram) if block[0] in CATEGORIES]


def assert_same(ours, theirs):
    expected = [theirs.get(name, math.nan) for name in ours._fields]
    assert list(ours) == pytest.approx(expected, rel=1e-12, nan_ok=True), ours


@pytest.mark.parametrize("name", CAPTURES)
@pytest.mark.parametrize("stride", [97, pytest.param(1, marks=pytest.mark.slow)])
def test_real_records_decode_as_with_libasterix(data, name, stride):
    path = data / "asterix" / name
    decoder = Decoder(TrackRecord if 62 in CAPTURES[name] else RadarRecord)
    ours = [record for _, records in batches(path, decoder, Counter()) for record in records]
    assert Counter(record.category for record in ours) == CAPTURES[name]
    assert decoder.counters()["blocks_damaged"] == 0

    rest, blocks = iter(ours), blocks_of(path)
    for number, block in enumerate(blocks):
        records = list(islice(rest, len(list(decoder.datagram(block)))))
        if number % stride == 0 or len(blocks) < 1000:
            for record, theirs in zip(records, records_in(block), strict=True):
                assert_same(record, theirs)
    assert next(rest, None) is None


def bits_of(part):
    if issubclass(part, base.Spare | base.Element):
        return part.cv_bit_size
    if issubclass(part, base.Item):
        return bits_of(variation_of(part.cv_non_spare))
    return sum(map(bits_of, (item for item, _ in part.cv_items_list)))


def variation_of(non_spare):
    rule = non_spare.cv_rule
    return rule.cv_variation if hasattr(rule, "cv_variation") else rule.cv_default_variation


def their_shape(non_spare):
    if non_spare is None:
        return Shape.SPARE, 0
    variation = variation_of(non_spare)
    if issubclass(variation, base.Compound):
        return [their_shape(part) for part in variation.cv_items_list]
    if issubclass(variation, base.Explicit):
        return Shape.EXPLICIT, 0
    if issubclass(variation, base.Extended):
        parts = [sum(bits_of(item[0]) if item else 1 for item in part) for part in variation.cv_items_list]
        (octets,) = {bits // 8 for bits in parts}
        return Shape.EXTENDED, octets
    if issubclass(variation, base.Repetitive):
        bits = bits_of(variation.cv_variation)
        return (Shape.REPEATED, bits // 8) if variation.cv_rep_bytes else (Shape.EXTENDED, (bits + 1) // 8)
    return Shape.FIXED, bits_of(variation) // 8


def our_shape(item):
    return [our_shape(part) for part in item.parts] if item.parts else (item.shape, item.octets)


@pytest.mark.parametrize("category", CATEGORIES)
def test_every_item_has_the_length_that_libasterix_gives_it(category):
    items = EDITIONS[category].cv_record.cv_items_list
    theirs = [their_shape(getattr(item, "cv_non_spare", None)) for item in items]
    assert our_shape(CATEGORIES[category]) == theirs


def track_datagrams(count):
    tracks = np.zeros(count, TRACK_DTYPE)
    for name, value in {
        "time_s": 1718000000.5,  # 06:13:20.5
        "track": 65536 + np.arange(count),
        "east_m": -12345.5,
        "north_m": 250000.0,
        "v_east_mps": 120.25,
        "v_north_mps": -30.5,
        "cov_m2": (400, 0, 900),
        "lat_deg": -33.5,
        "lon_deg": -70.75,
        "alt_m": -76.2,
        "address": 0x4CA123,
        "squawk": 0o7421,
        "coasting": np.arange(count) % 2,
    }.items():
        tracks[name] = value
    config = load_config(None, ["asterix.sac=25", "asterix.sic=7"])
    return TrackEncoder(config).encode(pack_frame(Kind.TRACKS, 0, 0, 0.0, tracks.tobytes()))


def test_libasterix_reads_our_tracks():
    datagrams = track_datagrams(100)
    assert len(datagrams) > 1
    assert max(map(len, datagrams)) <= 1400
    records = [record for datagram in datagrams for record in records_in(datagram)]
    assert [(record["track"], record["coasting"]) for record in records] == [(n, n % 2) for n in range(100)]
    expected = {
        **{"sensor": 25 * 256 + 7, "time_of_day_s": 22400.5, "lat_deg": -33.5, "lon_deg": -70.75},
        **{"east_m": -12345.5, "north_m": 250000, "v_east_mps": 120.25, "v_north_mps": -30.5},
        **{"alt_m": -76.2, "address": 0x4CA123, "squawk": 0o7421, "tentative": 0},
    }
    assert {name: records[0][name] for name in expected} == pytest.approx(expected, abs=3e-6)


def test_tshark_reads_our_tracks(tmp_path):
    if not shutil.which("tshark"):
        skip_unless_ci("tshark is not installed")
    path = tmp_path / "tracks.pcap"
    path.write_bytes(pcap((0, ethernet(udp_in_ipv4(datagram))) for datagram in track_datagrams(2)))
    command = [
        "tshark",
        "-n",
        "-r",
        path,
        "-d",
        "udp.port==8600,asterix",
        "-T",
        "json",
        "--no-duplicate-keys",
    ]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "malformed" not in text.lower()
    fields = {}
    json.loads(text, object_hook=lambda part: fields.update(part))

    def field(item):
        (value,) = {value for name, value in fields.items() if name.endswith(item) and "062" in name}
        return int(value, 16) if value.startswith("0x") else float(value)

    assert field("105_LAT") == pytest.approx(-33.5, abs=1e-5)
    assert field("105_LON") == pytest.approx(-70.75, abs=1e-5)
    assert (field("100_X"), field("185_VY"), field("070_VALUE")) == (-12345.5, -30.5, 22400.5)
    assert (field("040_VALUE"), field("080_CST"), field("060_MODE3A")) == (1, 1, 0o7421)


def test_libasterix_reads_our_plots_and_marks():
    plots = plot_records(86400 + 10.5, [18520.0], 90.0, plot_alt_m=-76.2, squawk=0o1234, address=0xABCDEF)
    frame = Sender(0x1481, geodetic=True).plots(11.0, (41.3, 2.1, 27.0), plots, scan=0, end_of_scan=True)
    (datagram,) = PlotEncoder().encode(frame)
    (plot,), (mark,) = map(records_in, blocks_in(datagram))
    names = "sensor", "time_of_day_s", "range_m", "azimuth_deg", "alt_m", "squawk", "address"
    assert [plot[name] for name in names] == pytest.approx([0x1481, 10.5, 18520, 90, -76.2, 0o1234, 0xABCDEF])
    assert [mark[name] for name in ("kind", "lat_deg", "lon_deg", "alt_m")] == pytest.approx(
        [1, 41.3, 2.1, 27], abs=2e-5
    )
