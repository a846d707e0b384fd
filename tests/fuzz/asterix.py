"""Fuzzes the ASTERIX decoder and its file framings: python -m tests.fuzz.asterix CORPUS -max_total_time=600

The kernels run as plain Python here, so that atheris sees their branches and a read out of bounds raises.
Pieces of real captures, up to 1 kB each, make a good corpus.
"""

import io
import os
import sys
from collections import Counter
from types import SimpleNamespace

import atheris

os.environ["NUMBA_DISABLE_JIT"] = "1"

with atheris.instrument_imports(include=["hil"]):
    from hil.core.config.schema import Config
    from hil.io import captures
    from hil.io.udp_packets import udp_datagrams
    from hil.wire.asterix.decoder import Decoder, TrackRecord
    from hil.wire.asterix.plots import PlotDecoder
    from hil.wire.frame import parse_frame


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


TRACKS = interpreted(Decoder(TrackRecord))


def decode(data):
    plots, plots_framed = PlotDecoder(Config()), 0
    interpreted(plots.decoder)
    TRACKS.walk.sensors_heard.fill(False)
    for now_s, datagram in datagrams(data):
        vars(plots.decoder.walk)["data"] = vars(TRACKS.walk)["data"] = Datagram(datagram)
        assert len(list(TRACKS.datagram(datagram))) <= len(datagram)
        for frame in plots.feed(datagram, now_s):
            assert parse_frame(frame.data) == frame
            assert (abs(frame.records["time_s"] - frame.time_s) <= 1).all()
            assert ((frame.records["azimuth_deg"] >= 0) & (frame.records["azimuth_deg"] < 360)).all()
            plots_framed += frame.count
    assert plots_framed == plots.counters()["plots"]


if __name__ == "__main__":
    atheris.Setup(sys.argv, decode)
    atheris.Fuzz()
