import csv
import itertools
import statistics
import subprocess
import time

import numpy as np

import hil
from benchmarks.peers import filterpy_step_us, stone_soup_scan_us
from firmware_sim.workloads import bearing_frames
from tests.support import HIL, run_hil

SEA = ["radar.sigma_range_m=8", "radar.sigma_azimuth_deg=0.3", "radar.max_speed_mps=8"]


def test_a_bearing_frame_beside_filterpy(judge):
    engine, frames = hil.Engine(), [frame.data for frame in bearing_frames(judge.size(20_000, 500))]
    engine.warm_up()
    before_us = filterpy_step_us(judge.size(5000))
    ours_us = statistics.median(judge.time_each_us(engine.feed, frames))
    theirs_us = min(before_us, filterpy_step_us(judge.size(5000)))
    assert engine.counters()["fixes"] > 2 * len(frames)
    judge.at_most(1, "bearing frame, three methods", ours_us, "FilterPy step", theirs_us)


def test_replay_of_a_csv_file_beside_filterpy(judge, tmp_path):
    """The time that a file of a few rows takes, which is that of starting Python, is taken off."""
    rows = judge.size(200_000, 500)
    lines = hil.decode(bearing_frames(rows))
    for name, count in (("long.csv", rows), ("short.csv", 10)):
        with (tmp_path / name).open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(
                columns := ("time_s", "sensor", "emitter", "east_m", "north_m", "azimuth_deg", "sigma_deg")
            )
            writer.writerows([round(line[column], 3) for column in columns] for line in lines[:count])

    def replay_us(name):
        start_s = time.perf_counter()
        with (tmp_path / "fixes.jsonl").open("wb") as output:
            subprocess.run(
                [*HIL, "replay", tmp_path / name], stdout=output, stderr=subprocess.DEVNULL, check=True
            )
        return 1e6 * (time.perf_counter() - start_s)

    run_hil("replay", tmp_path / "short.csv")
    start_us = min(replay_us("short.csv") for _ in range(judge.size(3)))
    long_us = statistics.median(judge.time_each_us(replay_us, ["long.csv"] * judge.size(3)))
    assert (tmp_path / "fixes.jsonl").read_bytes().count(b"\n") > 2 * rows
    theirs_us = filterpy_step_us(judge.size(20_000))
    judge.at_most(
        2, "replay, CSV to JSON Lines, a bearing", (long_us - start_us) / rows, "FilterPy step", theirs_us
    )


def test_a_scan_beside_stone_soup(judge, data):
    frames = hil.read_frames(data / "plots" / "simulated_sea_150.csv")
    scans = [list(sectors) for _, sectors in itertools.groupby(frames, lambda frame: frame.lead["scan"])]
    engine = hil.Engine(hil.load_config(None, SEA))
    engine.warm_up()
    tracks = []
    scans_us = judge.time_each_us(
        lambda scan: tracks.extend(engine.feed(frame.data) for frame in scan), scans
    )
    assert any(line["type"] == "track" for reports in tracks for line in hil.decode(reports))

    def cartesian(scan):
        plots = np.concatenate([frame.records for frame in scan])[: judge.size(None, 20)]
        azimuth = np.radians(plots["azimuth_deg"])
        return scan[-1].time_s, (plots["range_m"] * [np.sin(azimuth), np.cos(azimuth)]).T

    theirs_us = stone_soup_scan_us([cartesian(scan) for scan in scans[: judge.size(6, 2)]])
    ours_us = statistics.median(scans_us)
    judge.at_most(1 / 2000, "scan of 150 plots", ours_us / 1000, "Stone Soup", theirs_us / 1000, "ms")
