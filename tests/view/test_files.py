import json

import numpy as np
import pytest

from hil.core.errors import InputError
from hil.io.recording import RecordingWriter
from hil.io.replay import Replay
from hil.io.tables import read_table
from hil.view.files import load_scene
from hil.wire.jsonl import JsonLines
from tests.view.scenes import write_bearings

TRACK = '{"type": "track", "time_s": 1, "track": 7, "east_m": 10, "north_m": 20}'


def assert_same(scene, expected, *layers):
    for name in layers:
        at_m, expected_m = scene.layers[name].rows["at_m"], expected.layers[name].rows["at_m"]
        assert len(at_m) == len(expected_m) > 0
        assert np.abs(at_m - expected_m).max() < 0.01


def test_printed_reports_give_the_picture_of_the_recording(harbour):
    scene = load_scene([harbour.reports])
    assert_same(scene, harbour.scene, "fix", "region", "track", "selected_plot")
    assert not scene.layers["plot"]


def test_measurements_beside_reports_are_drawn_and_not_run_again(harbour):
    scene = load_scene([harbour.recording, harbour.reports])
    assert_same(scene, harbour.scene, "fix", "track", "plot", "bearing")


@pytest.mark.parametrize("printed", [False, True])
def test_what_a_tap_kept_is_shown_as_it_came(harbour, tmp_path, printed):
    replay, path = Replay([harbour.recording]), tmp_path / "tapped"
    frames = [each for frame in replay.frames() for each in (frame, *replay.feed(frame))]
    frames += replay.engine.flush()
    if printed:
        path.write_bytes(JsonLines().encode(frames))
    else:
        with RecordingWriter(path) as writer:
            writer.write_all(frames)
    scene = load_scene([path])
    assert_same(scene, harbour.scene, "fix", "track", "plot", "bearing")
    assert scene.layers["sweep"].current()["sensor"].tolist() == [10]


def test_settings_reach_the_engine(tmp_path):
    scene = load_scene([write_bearings(tmp_path / "b.csv")], overrides=["bearings.methods=[cple]"])
    (fix,) = scene.layers["fix"].current()
    assert (fix["method"], scene.names.label(fix["emitter"])) == (0, "b")
    assert fix["at_m"] == pytest.approx((0, 1000), abs=1e-3)


def test_a_table_of_tracks(tmp_path):
    (path := tmp_path / "t.csv").write_text("time_s,track,lat_deg,lon_deg\n0,a,50,0\n5,a,50.01,0\n")
    at_m = load_scene([path]).layers["track"].rows["at_m"]
    assert at_m == pytest.approx(np.array([[0, 0], [0, 1112.3]]), abs=0.1)


def test_system_tracks_in_asterix(data):
    scene = load_scene([data / "asterix" / "system_tracks.ff"])
    assert len(scene.layers["track"]) > 30_000


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_json_lines_as_other_programs_write_them(tmp_path, encoding):
    nan = json.dumps(json.loads(TRACK) | {"track": "7", "time_s": 2, "v_east_mps": np.nan})
    lines = [TRACK, "", '{"type": "note", "sensor": [1]}', nan, TRACK[:30]]
    (path := tmp_path / "t.jsonl").write_text("\r\n".join(lines), encoding)
    scene = load_scene([path])
    assert scene.layers["track"].rows[["track", "time_s"]].tolist() == [(7, 1), (7, 2)]
    assert scene.problems == {"lines_of_unknown_type": 1, "last_line_cut_short": 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{TRACK}\nnonsense\n", "line 2"),
        (f"{TRACK}\n{TRACK.replace('10', '[]')}\n", "line 2.*east_m"),
        ('{"time_s": 1}\n', 'line 1: no "type"'),
        ('{"type": "status"}\n', "no plots, bearings, fixes or tracks"),
        ("time_s,object,east_m,north_m\n0,1,0,0\n", "give it with --truth"),
        ("", "empty"),
    ],
)
def test_a_bad_file_is_told_with_its_place_and_cause(tmp_path, text, cause):
    (path := tmp_path / "bad").write_text(text)
    with pytest.raises(InputError, match=f"bad: .*{cause}"):
        load_scene([path])


def test_truth_that_cannot_share_the_map_is_refused(harbour, tmp_path):
    with pytest.raises(InputError, match="latitude and longitude"):
        load_scene([write_bearings(tmp_path / "b.csv")], [read_table(harbour.emitters)])


def test_files_share_a_map_only_if_an_origin_joins_them(tmp_path):
    (tracks := tmp_path / "t.csv").write_text("time_s,track,lat_deg,lon_deg\n0,a,50.01,0\n")
    files = [write_bearings(tmp_path / "b.csv"), tracks]
    with pytest.raises(InputError, match=r"t.csv: .* latitude and longitude, but those of .*b.csv"):
        load_scene(files)
    scene = load_scene(files, overrides=["origin.lat_deg=50", "origin.lon_deg=0"])
    assert scene.layers["track"].rows["at_m"][0] == pytest.approx((0, 1112.3), abs=0.1)
