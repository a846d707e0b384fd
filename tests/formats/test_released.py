"""What has been released keeps working. The files in this folder are never made again, only added to."""

import gzip
from pathlib import Path

import pytest

import hil
from hil.core.config.load import to_table
from hil.io.recording import recorded_settings
from hil.wire.settings import config_of
from tests.formats.surface import surface
from tests.support import json_lines, run_hil

HERE = Path(__file__).parent
# hil sim demo --set duration_s=60 --set radars.10.clutter_per_scan=10 -o version1.hil
RECORDING = HERE / "version1.hil"
EMITTERS_M = {1: (-650, 900), 2: (1100, -450)}
BOATS = 6


def test_no_released_name_has_gone():
    assert set((HERE / "released.txt").read_text().splitlines()) - set(surface()) == set()


def test_a_recording_of_version_1_opens_whole():
    then = json_lines(gzip.decompress((HERE / "version1.jsonl.gz").read_bytes()).decode())
    result = run_hil("dump", RECORDING)
    assert result.stderr == ""
    for old, new in zip(then, json_lines(result.stdout), strict=True):
        assert old.items() <= new.items()


def test_a_recording_of_version_1_replays():
    reports = run_hil("replay", RECORDING).stdout
    fixes = {fix["emitter"]: fix for fix in json_lines(reports, "fix") if fix["method"] == "robust"}
    for emitter, position_m in EMITTERS_M.items():
        assert (fixes[emitter]["east_m"], fixes[emitter]["north_m"]) == pytest.approx(position_m, abs=50)
    assert len({track["track"] for track in json_lines(reports, "track")}) == BOATS


def test_a_configuration_of_version_1_means_what_it_did():
    from_file = hil.load_config(HERE / "version1.toml")
    assert to_table(from_file) == to_table(config_of(recorded_settings(RECORDING), RECORDING.name))
    assert (from_file.bearings.sigma_deg, from_file.radar.sigma_range_m) == (2, 8)
