import re
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hil
from hil.io.cells import Notation
from hil.io.tables import read_table

HEADER = "time_s,sensor,emitter,east_m,north_m,azimuth_deg"
PLAIN = f"{HEADER}\n1.5,Süd,7,500123.25,6100456.5,10.5\n2.5,2,7,-20,0,350\n"
EXPECTED = [
    {"time_s": 1.5, "sensor": "Süd", "east_m": 500123.25, "north_m": 6100456.5, "azimuth_deg": 10.5},
    {"time_s": 2.5, "sensor": 2, "east_m": -20, "north_m": 0, "azimuth_deg": 350},
]


@pytest.fixture
def read(tmp_path):
    def lines(content):
        path = tmp_path / "in.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return hil.decode(hil.read_frames(path))

    return lines


def reversed_columns(text):
    return "\n".join(",".join(reversed(line.split(","))) for line in text.splitlines())


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.encode("cp1252"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , "),
        PLAIN.replace(HEADER, HEADER.upper()),
        PLAIN.replace("time_s", "Time (s)"),
        PLAIN.replace("\n", "\n\n,,,,,\n"),
        PLAIN.replace("\n", ",,\n"),
        PLAIN.replace("500123.25", '"500,123.25"').replace(",7,", ",7.0,").replace("-20", "−20"),
        "Trial 4, east field\n\n" + PLAIN,
        PLAIN.replace("\n2.5", f"\n{HEADER}\n2.5"),
        reversed_columns(PLAIN),
    ],
)
def test_a_file_is_read_however_it_was_saved(read, content):
    assert read(content) == [{"type": "bearing", "emitter": 7} | row for row in EXPECTED]


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-25T12:00:01.5Z",
        "2024-03-25 13:00:01.5+01:00",
        "25/03/2024 12:00:01.5",
        "3/25/2024 12:00:01.5 PM",
    ],
)
def test_a_time_may_be_a_date(read, text):
    (line,) = read(f"time_s,east_m,north_m,azimuth_deg\n{text},0,0,1\n")
    assert line["time_s"] == datetime(2024, 3, 25, 12, 0, 1, 500000, UTC).timestamp()
    assert (line["sensor"], line["emitter"]) == (1, 1)


def test_a_typeset_minus_does_not_make_three_decimals_ambiguous(read):
    assert read("time_s,east_m,north_m,azimuth_deg\n0,−3.125,0,1\n")[0]["east_m"] == -3.125


def test_a_heading_turns_the_azimuth(read):
    (line,) = read("time_s,lat_deg,lon_deg,azimuth_deg,heading_deg\n0,50,-1,30,350\n")
    assert (line["azimuth_deg"], line["lat_deg"]) == (20, 50)


def test_plots_keep_their_codes_and_an_empty_scan_is_a_frame(read, tmp_path):
    header = "time_s,scan,east_m,north_m,range_m,azimuth_deg,squawk,address"
    lines = read(f"{header}\n0,0,0,0,100,5,23,4ca123\n2,1,0,0,,,,\n4,2,0,0,200,6,,\n")
    assert [(line.get("squawk"), line.get("address")) for line in lines] == [("0023", "4CA123"), (None, None)]
    assert [frame.count for frame in hil.read_frames(tmp_path / "in.csv")] == [1, 0, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (HEADER, "line 1: no bearings follow the header"),
        ("just some words\n", "A CSV file needs a header row"),
        ("time_s,east_m,north_m\n1,2,3\n", "line 1: bearings need the column azimuth_deg"),
        (PLAIN + "3,1,1,0,0,north\n", "line 4: azimuth_deg 'north' is not a finite number"),
        (PLAIN + "3,1,1,0,inf,5\n", "line 4: north_m 'inf' is not a finite number"),
        (PLAIN + "3,1,#DIV/0!,0,0,5\n", "line 4: emitter '#DIV/0!' stands for a missing value"),
        (PLAIN + "3,NA,1,0,0,5\n", "line 4: sensor 'NA' stands for a missing value"),
        (PLAIN + "3,1,1,0,0\n", "line 4: azimuth_deg has no value"),
        (PLAIN + "3,1,1,0,0,10,5\n", "line 4: 7 fields, but the header has 6"),
        (f"{HEADER}\n01/02/2024 10:00,1,1,0,0,5\n", "line 2: time_s '01/02/2024 10:00' may be day first"),
        (f"{HEADER}\n1700000000000,1,1,0,0,5\n", "if it is in milliseconds"),
        ("time_s,lat_deg,lon_deg,azimuth_deg\n0,95,0,1\n", "line 2: lat_deg '95' is outside -90 to 90"),
        ("time_s,east_m,north_m,range_m,azimuth_deg\n0,0,0,100,\n", "line 2: a plot needs both"),
    ],
)
def test_a_fault_names_the_line_and_the_cause(read, content, message):
    with pytest.raises(hil.InputError, match=rf"in\.csv: .*{re.escape(message)}"):
        read(content)


@given(st.floats(-1e9, 1e9), st.sampled_from(["{!r}", "{:.17e}", " {!r} ", "{:+.17G}"]), st.booleans())
def test_any_number_comes_back_exactly(value, form, decimal_comma):
    text = form.format(value).replace(".", "," if decimal_comma else ".")
    assert Notation([text, "0,5" if decimal_comma else "0.5"], [], ";").number(text) == value


@given(st.text("0123456789.,-+e:/ TZ", max_size=20))
def test_any_time_cell_gives_a_finite_value_or_a_cause(text):
    try:
        value = Notation([text], [text], ";").time_s(text)
    except ValueError as cause:
        assert str(cause)
    else:
        assert abs(value) < 1e12


def test_truth_is_read_as_columns(tmp_path):
    (tmp_path / "truth.csv").write_text("Object;Time_s;Lat_deg;Lon_deg\nferry;1,5;50,5;-1,25\n9;2;51;0\n")
    table = read_table(tmp_path / "truth.csv")
    assert (table.labels, table.geodetic, table.time_s.tolist()) == (["ferry", 9], True, [1.5, 2])
    assert table.position[:, :2].tolist() == [[50.5, -1.25], [51, 0]]


def test_a_plain_table_reads_as_the_same_one_with_quotes(tmp_path):
    rows = "time_s,track,east_m,north_m,lat_deg,lon_deg,note\n1,{}a{},10,20,50,1,x\n2.5,7,1e3,-4,51,2,y\n"
    (tmp_path / "plain.csv").write_text(rows.format("", ""))
    (tmp_path / "quoted.csv").write_text(rows.format('"', '"'))
    for name in ("plain.csv", "quoted.csv"):
        table = read_table(tmp_path / name, prefer_local=True)
        assert (table.labels, table.lines.tolist(), table.time_s.tolist()) == (["a", 7], [2, 3], [1, 2.5])
        assert table.position[:, :2].tolist() == [[10, 20], [1000, -4]]
        assert read_table(tmp_path / name).geodetic
