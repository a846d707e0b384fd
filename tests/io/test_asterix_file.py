import tracemalloc
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.core.errors import InputError
from hil.io import asterix_file
from hil.io.files import read_frames
from hil.wire.asterix.encoder import RecordEncoder
from tests.io.packets import ethernet, final, ipv4, pcap, pcapng, udp, udp_in_ipv4, udp_in_ipv6
from tests.support import json_lines, run_hil
from tests.wire.asterix.blocks import block, mark, plot

MIDNIGHT_S = 20000 * 86400
TIMES_S = list(range(100, 130))
DATAGRAMS = [block(48, plot(time_s)) for time_s in TIMES_S]


def packets(wrap=lambda datagram: ethernet(udp_in_ipv4(datagram)), datagrams=DATAGRAMS):
    return [(MIDNIGHT_S + 100.25 + number, wrap(datagram)) for number, datagram in enumerate(datagrams)]


FILES = {
    "raw": b"".join(DATAGRAMS),
    "final": final(DATAGRAMS),
    "pcap": pcap(packets()),
    "pcapng": pcapng(packets()),
    "pcap, big-endian, nanoseconds": pcap(packets(), order=">", nanoseconds=True),
    "pcap, VLAN": pcap(packets(lambda data: ethernet(udp_in_ipv4(data), b"\x81\x00\x00\x05\x08\x00"))),
    "pcap, IPv6": pcap(packets(lambda data: ethernet(udp_in_ipv6(data), b"\x86\xdd"))),
    "pcap, Linux cooked": pcap(packets(lambda data: bytes(16) + udp_in_ipv4(data)), 113),
    "pcap, Linux cooked 2": pcap(packets(lambda data: bytes(20) + udp_in_ipv4(data)), 276),
    "pcap, loopback": pcap(packets(lambda data: bytes(4) + udp_in_ipv4(data)), 0),
    "pcapng, two sections": pcapng(packets()[:9], order=">") + pcapng(packets(udp_in_ipv4)[9:], (101, 228)),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("asterix") / "no telling name"


def plot_times(path, content, problems=None):
    path.write_bytes(content)
    frames = read_frames(path, problems=problems)
    return [time_s for frame in frames for time_s in frame.records["time_s"].tolist()]


@pytest.mark.parametrize("name", FILES)
def test_each_framing_is_recognised_by_content(path, name):
    problems = Counter()
    day_s = MIDNIGHT_S if name.startswith("pcap") else 0
    assert plot_times(path, FILES[name], problems) == [day_s + time_s for time_s in TIMES_S]
    assert not +problems


@pytest.mark.parametrize("name", ["raw", "final", "pcap", "pcapng"])
def test_a_cut_end_costs_the_last_record_and_is_counted(path, name):
    problems = Counter()
    assert len(plot_times(path, FILES[name][:-5], problems)) == len(TIMES_S) - 1
    assert +problems


@pytest.mark.parametrize("name", ["raw", "final", "pcap", "pcapng"])
@given(share=st.floats(0, 0.999), bit=st.integers(0, 7))
def test_a_flipped_bit_costs_one_record_at_most(path, name, share, bit):
    content, opening = bytearray(FILES[name]), {"pcap": 24, "pcapng": 60}.get(name, 0)
    content[opening + int(share * (len(content) - opening))] ^= 1 << bit
    assert len(set(TIMES_S) - {time_s % 86400 for time_s in plot_times(path, content)}) <= 1


def test_a_raw_file_may_start_within_a_block(path):
    assert plot_times(path, FILES["raw"][7:]) == TIMES_S[1:]


def test_fragments_are_joined_in_any_order(path):
    whole = udp(block(48, *(plot(time_s) for time_s in TIMES_S)))
    pieces = [ipv4(whole[200:], offset=25), ipv4(whole[:200], mf=1), ipv4(whole[:200], mf=1, id=9)]
    problems = Counter()
    assert len(plot_times(path, pcap(packets(ethernet, pieces)), problems)) == len(TIMES_S)
    assert +problems == {"datagrams_incomplete": 1}


def test_plots_before_the_first_north_mark_have_its_site(path):
    path.write_bytes(DATAGRAMS[0] + block(34, mark(101, site=(45, 15, 100))))
    assert next(read_frames(path)).lead["position"] == pytest.approx([45, 15, 100], abs=2e-5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (block(21, bytes(30)) * 20, "no ASTERIX CAT048 or CAT034 records .blocks of other categories: 20"),
        (pcap(packets(lambda data: ethernet(ipv4(data, p=6)))), "packets not udp: 30"),
        (np.random.default_rng(1).bytes(300_000), "nor ASTERIX"),
        (b"0,1,2,3\n" * 20_000, "nor ASTERIX"),
    ],
    ids=["ADS-B", "TCP", "noise", "text that starts like a block"],
)
def test_a_file_without_plots_says_what_it_holds(path, content, message):
    with pytest.raises(InputError, match=message):
        plot_times(path, content)


@pytest.mark.parametrize("wrap", [b"".join, final, lambda datagrams: pcap(packets(datagrams=datagrams))])
def test_memory_does_not_grow_with_the_file(path, wrap):
    def peak_bytes(copies):
        path.write_bytes(wrap([block(48, plot(1, rest=b"\xff" + bytes(254)) * 50)] * copies))
        tracemalloc.start()
        assert sum(frame.count for frame in read_frames(path)) == 50 * copies
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(200) < peak_bytes(40) + 100_000  # the larger file has 2 MB more


def test_a_track_number_that_is_used_again_is_a_new_track(path):
    encoder = RecordEncoder(62)
    reports = [(0, 0, 0), (5, 1, 0), (10, 0, 0), (15, 0, 1), (500, 0, 0)]
    place = {"sensor": 1, "track": 7, "lat_deg": 45, "lon_deg": 15}
    records = [
        encoder.record(place | {"time_of_day_s": time_s, "last_report": last, "tentative": tentative})
        for time_s, last, tentative in reports
    ]
    path.write_bytes(b"".join(encoder.blocks(records)))
    tracks = asterix_file.read_tracks(path)
    assert [tracks.labels[index] for index in tracks.label_index] == [7, 7, "7.2", "7.3"]
    with pytest.raises(InputError, match="holds CAT062 tracks"):
        list(read_frames(path))


def test_real_tracks_are_read(data):
    tracks = asterix_file.read_tracks(data / "asterix" / "system_tracks.ff")
    assert (len(tracks.time_s), tracks.geodetic) == (34957, True)
    assert tracks.position[0] == pytest.approx([51.461146, 16.025367, 11064.24])


@pytest.mark.parametrize(
    ("name", "plots"), [("barcelona.ast", 44085 - 172), ("argentina_210.pcap", 3803), ("croatia.pcap", 126)]
)
def test_dump_shows_every_real_plot(data, name, plots):
    assert len(json_lines(run_hil("dump", data / "asterix" / name).stdout, "plot")) == plots
