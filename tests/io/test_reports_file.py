import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.core.errors import InputError
from hil.io.recording import RecordingWriter
from hil.io.reports_file import read_reports
from hil.wire.bearing_reports import FIX_DTYPE, ROBUST
from hil.wire.frame import pack_frame
from hil.wire.jsonl import JsonLines
from hil.wire.layout import Kind
from hil.wire.names import names_frames
from hil.wire.radar_reports import TRACK_DTYPE
from hil.wire.sender import Sender

TRACK = {"type": "track", "time_s": 1.5, "track": 7, "east_m": 10, "north_m": 20}
LINE = json.dumps(TRACK)


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "reports").write_bytes(text.encode(encoding))
    return read_reports(tmp_path / "reports", **options)


def test_a_recording_and_its_json_lines_give_the_same_tables(tmp_path):
    track, fix = np.zeros(1, TRACK_DTYPE), np.zeros(1, FIX_DTYPE)
    track[["time_s", "track", "east_m", "lat_deg", "v_north_mps"]] = 2, 7, 10, 50, 3
    fix[["emitter", "method", "north_m"]], fix["cov_m2"] = (-5, ROBUST, 4), (9, 1, 4)
    frames = names_frames(0, [(-5, "hare")])
    frames += [
        pack_frame(Kind.TRACKS, 0, 0, 2, track.tobytes()),
        pack_frame(Kind.FIXES, 0, 0, 2, fix.tobytes()),
    ]
    with RecordingWriter(tmp_path / "recording") as writer:
        writer.write_all(frames)
    (tmp_path / "lines").write_bytes(JsonLines().encode(frames))
    for name in "recording", "lines":
        reports = read_reports(tmp_path / name, geodetic=False)
        tracks, fixes = reports.tracks, reports.fixes
        assert (tracks.labels, tracks.position[0, 0], tracks.velocity_mps.tolist()) == ([7], 10, [[0, 3]])
        assert (fixes.labels, fixes.method[0], fixes.cov_m2.tolist()) == (["hare"], "robust", [[9, 1, 4]])
        assert read_reports(tmp_path / name).tracks.position[0, 0] == 50


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_lines_as_other_programs_write_them(tmp_path, encoding):
    lines = [
        LINE,
        "",
        '{"type": "status", "track": [1]}',
        json.dumps(TRACK | {"track": "7", "alt_m": float("nan"), "cov_m2": [[1, 0], [0, 1]]}),
        json.dumps({"time_s": "4.5", "track": 7.0, "east_m": 1, "north_m": 2}),
        LINE[:30],
    ]
    tracks = read(tmp_path, "\r\n".join(lines), encoding).tracks
    assert (tracks.labels, tracks.lines.tolist(), tracks.time_s.tolist()) == ([7], [1, 4, 5], [1.5, 1.5, 4.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{LINE}\n{{oops\n{LINE}\n", "line 2: not one JSON object"),
        (f"{LINE}\n{json.dumps(TRACK | {'north_m': None})}\n", "line 2: no north_m"),
        (json.dumps(TRACK | {"east_m": "far"}), "line 1: .*east_m"),
        ('{"type": "plot"}', "hil replay"),
        ("emitter,east_m,north_m\n1,2,3\n", "time_s and track"),
        ("Dear reader,\n", "not JSON Lines"),
    ],
)
def test_bad_files_are_refused_with_the_place_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_lines_of_an_unknown_type_are_not_skipped_in_silence(tmp_path, capsys):
    read(tmp_path, "\n".join(json.dumps(TRACK | {"type": kind}) for kind in ("Track", "track", "status")))
    assert json.loads(capsys.readouterr().err)["lines"] == {"Track": 1}


def test_a_recording_of_measurements_is_refused(tmp_path):
    with RecordingWriter(tmp_path / "recording") as writer:
        writer.write(Sender().bearing(0, (0, 0, 0), 45))
    with pytest.raises(InputError, match="hil replay"):
        read_reports(tmp_path / "recording")


VALUES = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4) | st.lists(st.floats())


@given(
    st.dictionaries(st.sampled_from([*TRACK, "emitter", "method", "cov_m2", "lat_deg"]), VALUES),
    st.booleans(),
)
def test_any_values_are_read_or_refused(tmp_path_factory, changes, as_fix):
    line = TRACK | ({"type": "fix", "emitter": 1} if as_fix else {}) | changes
    try:
        reports = read(tmp_path_factory.getbasetemp(), json.dumps(line))
    except InputError as error:
        assert "line 1" in str(error)
    else:
        assert len(reports.tracks.lines) + len(reports.fixes.lines) == (
            line["type"] in ("track", "fix", None)
        )


def test_cat062(data):
    tracks = read_reports(data / "asterix" / "system_tracks.ff").tracks
    assert len(tracks.lines) > 30_000
