import re
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from hil.core.errors import InputError
from hil.io.files import read_frames
from hil.io.kraken import KrakenFollower
from hil.io.tables import read_table
from hil.wire.jsonl import JsonLines
from tests.support import json_lines, run_hil


def row(
    second, bearing=30, *, power=None, frequency=433920000, position="52.201, 0.125", heading="350.5, 10, GPS"
):
    power = -40.5 - second if power is None else power
    start = f"{1718000000250 + 1000 * second}, {bearing}, 5.25, {power}, {frequency}, UCA, 436, NOCALL"
    return f"{start}, {position}, {heading}, R, R, R, R{', 1.25' * 360} \n"


@pytest.fixture
def log(tmp_path):
    return tmp_path / "mydata.csv"


def bearings(log, text, problems=None, encoding="utf-8"):
    log.write_bytes(text.encode(encoding))
    return JsonLines().dicts(list(read_frames(log, problems=problems)))


def seconds(frames):
    return [int(line["time_s"]) % 1000 for line in JsonLines().dicts(frames)]


def test_a_row_is_a_true_bearing_on_its_frequency(log):
    assert bearings(log, row(0)) == [
        {
            **{"type": "bearing", "time_s": 1718000000.25, "sensor": "NOCALL", "emitter": 433920000},
            **{"lat_deg": 52.201, "lon_deg": 0.125, "alt_m": 0, "azimuth_deg": 20.5},
        }
    ]


def test_the_heading_is_that_of_the_source_named_and_360_is_ahead(log):
    lines = bearings(log, row(0, 360) + row(1, heading="350.5, 10, Compass"))
    assert [line["azimuth_deg"] for line in lines] == [350.5, 40]


def test_skipped_rows_are_counted_by_cause(log):
    problems = Counter()
    text = row(0, position="0.0, 0.0") + row(1) + row(2, power=-41.5) + row(3)[:60] + row(4) + row(5, "nan")
    assert [line["time_s"] % 1000 for line in bearings(log, text + row(6), problems)] == [1.25, 6.25]
    assert problems == {"rows_without_gps": 1, "rows_repeated": 1, "rows_unreadable": 2}


def test_equal_bearings_are_kept_where_the_quality_never_varies(log):
    assert len(bearings(log, "".join(row(second, power=-40) for second in range(5)))) == 5


def test_a_log_that_never_had_gps_says_so(log):
    with pytest.raises(InputError, match="2 rows without gps"):
        bearings(log, row(0, position="0, 0") + row(1, position="0, 0"))


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n"), "utf-8-sig"),
        (lambda text: text.replace("UCA", ""), "utf-8"),
        (lambda text: text.replace(", ", "\t"), "utf-16"),
        (lambda text: text.replace(", ", ";").replace(".", ","), "cp1252"),
        (lambda text: re.sub(r"([^, \n]+)", r'"\1"', text), "utf-8"),
        (lambda text: "Drive of 10 June\n\nepoch,doa,confidence\n" + text.rstrip(), "utf-8"),
    ],
)
def test_a_log_saved_by_a_spreadsheet_reads_the_same(log, change, encoding):
    text = row(0) + row(1, 200, frequency=145500000)
    assert bearings(log, change(text), encoding=encoding) == bearings(log, text)


def test_the_follower_waits_for_the_file_and_for_each_row_to_end(log):
    follower = KrakenFollower(log)
    assert follower.poll() == []
    with log.open("w", buffering=1) as file:
        print(row(0) + row(1)[:70], end="", file=file, flush=True)
        assert seconds(follower.poll()) == [0]
        assert follower.poll() == []
        file.write(row(1)[70:])
        assert seconds(follower.poll()) == [1]
    follower.close()


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_the_follower_starts_again_on_a_log_rewritten_in_place(log, rows):
    follower = KrakenFollower(log)
    log.write_text(row(0) + row(1))
    assert seconds(follower.poll()) == [0, 1]
    log.write_text("".join(row(2 + second) for second in range(rows)))
    assert seconds(follower.poll()) == list(range(2, 2 + rows))
    assert follower.counters()["log_restarts"] == 1
    follower.close()


def test_the_follower_finishes_a_rotated_log_before_the_new_one(log):
    follower = KrakenFollower(log)
    log.write_text("".join(map(row, range(50))))
    frames = follower.poll()
    assert 0 < len(frames) < 10
    log.rename(log.with_suffix(".old"))
    log.write_text(row(50))
    while more := follower.poll():
        frames += more
    assert seconds(frames) == list(range(51))
    follower.close()


@given(noise=st.binary(max_size=40), at=st.integers(0, 130))
def test_damage_to_a_row_costs_no_other(tmp_path_factory, noise, at):
    log = tmp_path_factory.getbasetemp() / "damaged.csv"
    spoilt = row(1).encode()
    log.write_bytes(row(0).encode() + spoilt[:at] + noise + spoilt[at:] + row(2).encode())
    follower = KrakenFollower(log)
    found = seconds(follower.poll())
    follower.close()
    assert (found[0], found[-1]) == (0, 2)


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_simulated_drive_gives_the_transmitter_with_no_options(log, tmp_path, seed):
    run_hil("sim", "kraken_drive", "-o", log, "--truth", tmp_path / "truth.csv", "--seed", seed)
    lat_deg, lon_deg, _ = read_table(tmp_path / "truth.csv").position[0]
    result = run_hil("replay", log)
    fix = [fix for fix in json_lines(result.stdout, "fix") if fix["method"] == "robust"][-1]
    assert fix["emitter"] == 433920000
    assert Geod(ellps="WGS84").inv(lon_deg, lat_deg, fix["lon_deg"], fix["lat_deg"])[2] < 30
    assert '"rows_without_gps": 20' in result.stderr
