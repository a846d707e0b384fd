"""Fuzzes the ASTERIX decoder and its file framings: python -m tests.fuzz.asterix -max_total_time=600

The kernels run as plain Python here, so that atheris sees their branches and a read out of bounds raises.
It starts from a small file in each framing. A folder of pieces of real captures may be named too.
"""

import io
import os
import sys
import tempfile
from collections import Counter
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import atheris

os.environ["NUMBA_DISABLE_JIT"] = "1"

with atheris.instrument_imports(include=["hil"]):
    from hil.core.config.schema import Config
    from hil.io import captures
    from hil.io.udp_packets import udp_datagrams
    from hil.wire.asterix.decoder import Decoder, RadarRecord, TrackRecord
    from hil.wire.asterix.plots import PlotDecoder
    from hil.wire.frame import parse_frame

from hil.wire.asterix.encoder import RecordEncoder
from tests.io import packets
from tests.wire.asterix.blocks import block, mark, plot


class Datagram(bytes):
    def __getitem__(self, index):
        assert index >= 0, "a kernel would read before its buffer"
        return super().__getitem__(index)


def interpreted(decoder):
    """Numba reads a record's fields as attributes, and NumPy does not."""
    for name in ("items", "fields"):
        table = getattr(decoder.walk, name)
        rows = (dict(zip(table.dtype.names, row, strict=True)) for row in table.tolist())
        vars(decoder.walk)[name] = [SimpleNamespace(**row) for row in rows]
    return decoder


def datagrams(data):
    file, problems = io.BytesIO(data), Counter()
    if captures.is_pcap(data):
        return udp_datagrams(captures.pcap_packets(file, problems), problems)
    if captures.is_pcapng(data):
        return udp_datagrams(captures.pcapng_packets(file, problems), problems)
    if captures.is_final(data):
        return ((0.0, datagram) for datagram in captures.final_datagrams(file, problems))
    return [(0.0, data)]


def seeds():
    track = RecordEncoder(62).record({"sensor": 1, "time_of_day_s": 1, "track": 7, "address": 9})
    sent = [
        block(34, mark(1, site=(45, 15, 100)), mark(2, 64)) + block(48, plot(2), plot(3)),
        block(62, track),
    ]
    framed = [(1.0, packets.ethernet(packets.udp_in_ipv4(datagram))) for datagram in sent]
    return b"".join(sent), packets.final(sent), packets.pcap(framed), packets.pcapng(framed)


CONFIG, RADARS, TRACKS = Config(), interpreted(Decoder(RadarRecord)), interpreted(Decoder(TrackRecord))


def decode(data):
    plots, plots_framed = PlotDecoder(CONFIG), 0
    for decoder in RADARS, TRACKS:
        decoder.walk.sensors_heard.fill(False)
    for now_s, datagram in datagrams(data):
        vars(RADARS.walk)["data"] = vars(TRACKS.walk)["data"] = Datagram(datagram)
        assert len(list(TRACKS.datagram(datagram))) <= len(datagram)
        for frame in plots.feed(datagram, now_s):
            assert parse_frame(frame.data) == frame
            assert (abs(frame.records["time_s"] - frame.time_s) <= 1).all()
            assert ((frame.records["azimuth_deg"] >= 0) & (frame.records["azimuth_deg"] < 360)).all()
            plots_framed += frame.count
    assert plots_framed == plots.counters()["plots_decoded"]


if __name__ == "__main__":
    # A new decoder for each input would take longer to build than to run.
    with (
        tempfile.TemporaryDirectory() as corpus,
        mock.patch("hil.wire.asterix.plots.Decoder", lambda _: RADARS),
    ):
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([sys.argv[0], corpus, "-max_len=512", *sys.argv[1:]], decode)
        atheris.Fuzz()
