"""ASTERIX from raw, pcap, pcapng and "final" files: CAT048 and CAT034 as frames, CAT062 as tracks."""

import math
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from hil.core.config.schema import Config
from hil.core.errors import InputError
from hil.core.log import log
from hil.core.state import Array
from hil.core.text import HEAD_BYTES
from hil.io import captures
from hil.io.files import rereadable
from hil.io.tables import PositionTable
from hil.io.udp_packets import udp_datagrams
from hil.wire.asterix.categories import CATEGORIES
from hil.wire.asterix.day import DayClock
from hil.wire.asterix.decoder import Decoder, RadarRecord, Row, TrackRecord
from hil.wire.asterix.plots import SITE_REMEDY, PlotDecoder
from hil.wire.frame import Frame
from hil.wire.names import Label

_SITE_LOOKAHEAD_RECORDS = 20_000
_CONVINCING_BLOCKS = 8  # of other categories, whose content we cannot check
_TRACK_NUMBER_REUSED_AFTER_S = 120.0
_NOT_PROBLEMS = ("blocks", "plots_decoded", "marks", "marks_repeated", "other_service_messages")


def recognises(head: bytes) -> bool:
    return captures.is_pcap(head) or captures.is_pcapng(head) or captures.is_final(head) or _is_raw(head)


def read(path: Path, config: Config, problems: Counter[str]) -> Iterator[Frame]:
    """Times are seconds since 1970 where the file has a date, and else since the first record's midnight."""
    # Each file is a boot of its own, so that two files of one radar are not taken for duplicates.
    plots = PlotDecoder(config, boot=zlib.crc32(bytes(path)))
    ahead = chain.from_iterable(records for _, records in batches(path, Decoder(RadarRecord), Counter()))
    plots.learn_sites(islice(ahead, _SITE_LOOKAHEAD_RECORDS))
    try:
        for now_s, records in batches(path, plots.decoder, problems):
            yield from plots.frames(records, now_s)
    finally:
        problems.update({name: n for name, n in plots.counters().items() if name not in _NOT_PROBLEMS})
    if not plots.counters()["blocks"]:
        raise InputError(f"{path}: {_why_no_plots(path, problems)}")
    if plots.counters()["plots_without_site"]:
        sensors = plots.radars_without_site()
        log.warning("radars_without_site", file=str(path), sensors=sensors, remedy=SITE_REMEDY)


def read_tracks(path: Path | str) -> PositionTable:
    """The confirmed CAT062 tracks, timed as `read` times plots. `lines` holds the records' numbers."""
    problems: Counter[str] = Counter()
    labels = _TrackLabels()
    rows: Array = np.fromiter(
        _track_rows(rereadable(Path(path)), labels, problems), np.dtype((np.float64, 10))
    )
    number, index, time_s, lat_deg, _, east_m = rows.T[:6]
    geodetic = bool(np.isfinite(lat_deg).sum() >= np.isfinite(east_m).sum() / 2)
    placed = np.isfinite(lat_deg if geodetic else east_m)
    problems["records_incomplete"] += int((~placed).sum())
    if not placed.any():
        raise InputError(f"{path}: no CAT062 tracks with a time and a position")
    if +problems:
        log.warning("input_problems", file=str(path), **+problems)
    used, label_index = np.unique(index[placed].astype(np.intp), return_inverse=True)
    return PositionTable(
        source=str(path),
        labels=[labels.labels[at] for at in used],
        label_index=label_index,
        position=rows[placed][:, [3, 4, 7] if geodetic else [5, 6, 7]],
        geodetic=geodetic,
        lines=number[placed].astype(np.int64),
        time_s=time_s[placed],
        velocity_mps=rows[placed, 8:] if np.isfinite(rows[:, 8]).any() else None,
        label_column="track",
    )


def batches(
    path: Path, decoder: Decoder[Row], problems: Counter[str]
) -> Iterator[tuple[float, Iterator[Row]]]:
    """Runs of records, each with the capture's time, or 0 where the file has no date."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
        file.seek(0)
        if captures.is_pcap(head) or captures.is_pcapng(head):
            packets = captures.pcap_packets if captures.is_pcap(head) else captures.pcapng_packets
            for now_s, datagram in udp_datagrams(packets(file, problems), problems):
                yield now_s, decoder.datagram(datagram)
        elif captures.is_final(head):
            yield 0.0, chain.from_iterable(map(decoder.datagram, captures.final_datagrams(file, problems)))
        else:
            yield 0.0, decoder.stream(iter(lambda: file.read(HEAD_BYTES), b""))


def _is_raw(head: bytes) -> bool:
    """Raw ASTERIX has no signature, so most of the bytes must decode."""
    if min(head, default=0) >= ord("\t"):  # text can start like a block: `0` is 48 and `"` is 34
        return False
    decoder = Decoder(RadarRecord, tuple(CATEGORIES))
    timed = sum(not math.isnan(record.time_of_day_s) for record in decoder.datagram(head))
    counts = decoder.counters()
    convincing = timed > 0 or counts["blocks_of_other_categories"] >= _CONVINCING_BLOCKS
    return convincing and counts["bytes_skipped"] < len(head) / 2


def _why_no_plots(path: Path, problems: Counter[str]) -> str:
    if any(next(records, None) for _, records in batches(path, Decoder(TrackRecord), Counter())):
        return "holds CAT062 tracks and no CAT048 plots; `hil score` reads tracks"
    found = ", ".join(f"{name.replace('_', ' ')}: {count}" for name, count in (+problems).items())
    return "no ASTERIX CAT048 or CAT034 records" + (f" ({found})" if found else "")


class _TrackLabels:
    """A track's label is its number. One that is used again, or by a second source, becomes "NUMBER.2"."""

    def __init__(self) -> None:
        self.labels: list[Label] = []
        self._uses: Counter[int] = Counter()
        self._latest: dict[tuple[str, int], tuple[int, float, bool]] = {}

    def index(self, record: TrackRecord, time_s: float) -> int:
        number = int(record.track)
        key = str(record.sensor), number  # as text, since an absent source is NaN
        index, last_s, ended = self._latest.get(key, (0, -math.inf, False))
        if time_s - last_s > (0 if ended else _TRACK_NUMBER_REUSED_AFTER_S):
            self._uses[number] += 1
            index = len(self.labels)
            self.labels.append(number if self._uses[number] == 1 else f"{number}.{self._uses[number]}")
        self._latest[key] = index, time_s, record.last_report == 1
        return index


def _track_rows(path: Path, labels: _TrackLabels, problems: Counter[str]) -> Iterator[tuple[float, ...]]:
    decoder, clock = Decoder(TrackRecord), DayClock()
    timed = ((now_s, record) for now_s, records in batches(path, decoder, problems) for record in records)
    for number, (now_s, record) in enumerate(timed, 1):
        if math.isnan(record.track + record.time_of_day_s) or abs(record.lat_deg) > 90:
            problems["records_incomplete"] += 1
        elif record.tentative == 1:
            problems["tentative_reports"] += 1
        else:
            time_s = clock.time_s(record.time_of_day_s, now_s)
            heights_m = record.alt_m, record.barometric_alt_m, record.geometric_alt_m
            yield (
                *(number, labels.index(record, time_s), time_s),
                *(record.lat_deg, record.lon_deg, record.east_m, record.north_m),
                next((alt_m for alt_m in heights_m if not math.isnan(alt_m)), math.nan),
                *(record.v_east_mps, record.v_north_mps),
            )
    problems.update({name: n for name, n in decoder.counters().items() if name not in _NOT_PROBLEMS})
