"""`make soak`: a real daemon takes mixed frames with faults and ever-new ids, and must not grow."""

import itertools
import math
import mmap
import random
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import hil
from firmware_sim.faulty_line import FaultyLine
from firmware_sim.scenario import Faults
from hil.io.send import send_frames
from hil.wire.names import names_frames
from tests.daemon_process import PUB, PULL, Running, Subscriber

GROWTH_LIMIT_BYTES, RESIDENT_LIMIT_BYTES = 1e6, 256e6
BLOCK_FRAMES = 1000
WARM_UP_FRAMES = 120_000  # every table has filled, and the recording has rotated
FAULTS = Faults(
    damaged_byte_rate=3e-4,
    lost_byte_rate=1e-4,
    repeated_byte_rate=1e-4,
    lost_frame_rate=0.01,
    repeated_frame_rate=0.01,
    reordered_frame_rate=0.01,
)
FATES = (
    *(
        "bearing_frames",
        "plot_frames",
        "heartbeats",
        "name_frames",
        "frames_duplicate",
        "frames_unknown_kind",
    ),
    *("frames_bad_time", "frames_bad_position", "frames_off_clock"),
)


def mixed_frames():
    """For ever, 100 frames each 0.1 s. Emitters, sensors, radars, names and codes come and go."""
    chance, noise = random.Random(1), np.random.default_rng(1)
    finders, radar = [hil.Sender(sensor, boot=1) for sensor in range(1, 5)], hil.Sender(9, boot=1)
    for sector in itertools.count():
        time_s = sector / 10 - 5000 * (sector // 20_000)  # the clock steps back now and then
        yield radar_sector(radar, sector, time_s, noise)
        for step in range(94):
            finder, emitter = finders[step % 4], sector // 2 + step // 4
            east_m, north_m = chance.uniform(-900, 900), chance.uniform(-900, 900)
            azimuth_deg = math.degrees(math.atan2(emitter % 700 - east_m, 1500 - north_m)) + chance.gauss(
                0, 2
            )
            azimuth_deg = azimuth_deg if chance.random() > 0.1 else chance.uniform(0, 360)
            yield finder.bearing(time_s, (east_m, north_m, 0), azimuth_deg, emitter=emitter)
        if sector % 500 == 499:
            finders[0] = hil.Sender(1, boot=sector % 0xFFFF)
        newcomer, name = hil.Sender(100 + sector), -1 - sector
        yield from names_frames(
            time_s, [(name * 8 - offset, f"tag {sector}.{offset}") for offset in range(8)]
        )
        yield newcomer.bearings(time_s, (0, 0, 0), [(name * 8, 10, math.nan, 1), (10**9 + sector, 5, 0, 1)])
        yield newcomer.plots(
            time_s, (5e4, 0, 0), hil.plot_records(time_s, [500.0], 1.0, address=sector % 2**24)
        )
        yield finders[1].heartbeat(time_s)
        yield bad_frame(chance.randrange(5), finders[2], radar, time_s)


def bad_frame(choice, finder, radar, time_s):
    match choice:
        case 0:
            return finder.bearing(time_s, (math.nan, 0, 0), 1.0)
        case 1:
            return finder.bearing(time_s, (0, 0, 0), math.inf)
        case 2:
            return finder.bearing(math.nan, (0, 0, 0), 1.0)
        case 3:
            return finder.frame(50, time_s, b"of an unknown kind")
    return radar.plots(4e9, (0, 0, 0), hil.plot_records(4e9, [500.0], 1.0))


def radar_sector(radar, sector, time_s, noise):
    scan, place = divmod(sector, 25)
    start_deg = place * 14.4
    range_m = [1000 + 5 * (scan % 200) + noise.normal(0, 5), *noise.uniform(100, 4000, 5)]
    azimuth_deg = start_deg + np.array([7 + noise.normal(0, 0.2), *noise.uniform(0, 14.4, 5)])
    plots = hil.plot_records(time_s, range_m, azimuth_deg)
    sector_deg = (start_deg, start_deg + 14.4)
    return radar.plots(time_s, (0, 0, 0), plots, scan=scan, end_of_scan=place == 24, sector_deg=sector_deg)


@dataclass
class Outcome:
    frames: int
    counters: dict
    resident_bytes: list

    @property
    def growth_bytes(self):
        return max(self.resident_bytes) - self.resident_bytes[0]

    def faults(self):
        counters = self.counters
        checks = {
            "memory grew": self.growth_bytes <= GROWTH_LIMIT_BYTES,
            "too much memory": max(self.resident_bytes) < RESIDENT_LIMIT_BYTES,
            "frames went uncounted": counters["frames_received"] == sum(counters[fate] for fate in FATES),
            "too many frames were lost": counters["frames_received"] > 0.98 * self.frames,
            "a table never filled": all(counters[f"{table}_evicted"] for table in ("sensors", "emitters")),
        }
        return [fault for fault, holds in checks.items() if not holds]


def resident_bytes_of(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * mmap.PAGESIZE


def soak(frames, folder):
    line, resident_bytes = FaultyLine(FAULTS, np.random.default_rng(2)), []

    def messages(pid):
        source = ((0.0, frame.data) for frame in mixed_frames())
        for block in range(frames // BLOCK_FRAMES):
            if block * BLOCK_FRAMES >= WARM_UP_FRAMES:
                resident_bytes.append(resident_bytes_of(pid))
            batch = itertools.islice(source, BLOCK_FRAMES)
            yield from line.carry(batch) if block % 10 == 0 else batch

    options = ("--record", folder / "soak.hil", "--set", "recording.quota_bytes=40e6", "--config", "marine")
    with (
        Running(
            "run", "--in", PULL, "--out", f"{PUB}?send=status", "--out", "jsonl:/dev/null", *options
        ) as daemon,
        Subscriber(daemon.tap_address),
    ):
        send_frames(messages(daemon.process.pid), daemon.feed_address, speed=0)
        return Outcome(frames, daemon.stop(), resident_bytes)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        outcome = soak(int(float(sys.argv[1])) if sys.argv[1:] else 10_000_000, Path(scratch))
    print(*(f"{name:<32}{value}" for name, value in outcome.counters.items()), sep="\n")
    print(f"{outcome.frames:,} frames; resident memory at most {max(outcome.resident_bytes) / 1e6:.1f} MB")
    print(f"growth after warm-up {outcome.growth_bytes / 1e6:.2f} MB")
    sys.exit("; ".join(outcome.faults()) or 0)
