import json

import numpy as np
import pytest
from click.testing import CliRunner

from hil.analysis.scoring.fixes import score_fixes
from hil.cli.score import command
from hil.core.errors import InputError
from hil.io.reports_file import read_reports
from hil.io.tables import read_table
from tests.analysis.tables import course, table, write_csv
from tests.support import run_hil

BOAT, FERRY = course((0, 0), (5, 0)), course((0, 900), (0, -2))


@pytest.fixture
def truth(tmp_path):
    return write_csv(tmp_path / "truth.csv", table({7: BOAT, "ferry": np.repeat(FERRY, 2, axis=0)}), "object")


def printed(reports, truth, *options):
    """The command's output, without the cost of starting a process."""
    arguments = [str(reports), "--truth", str(truth), *options]
    return CliRunner().invoke(command, arguments, catch_exceptions=False).stdout


def write_fixes(path, *fixes):
    names = "time_s", "emitter", "method", "east_m", "north_m", "cov_m2"
    path.write_text(
        "".join(json.dumps({"type": "fix", **dict(zip(names, fix, strict=True))}) + "\n" for fix in fixes)
    )
    return path


def fix_score(tmp_path, truth_text, *fixes):
    (tmp_path / "emitters.csv").write_text(truth_text)
    reports = read_reports(write_fixes(tmp_path / "fixes.jsonl", *fixes))
    return score_fixes(reports.fixes, read_table(tmp_path / "emitters.csv"))


def test_json_and_table(tmp_path, truth):
    tracks = table({1: BOAT, 2: BOAT[10:20], "ghost": course((3e3, 0), (0, 0))[:5]}, sigma_m=5)
    result = run_hil("score", write_csv(tmp_path / "tracks.csv", tracks, "track"), "--truth", truth, "--json")
    score = json.loads(result.stdout)
    fields = "track", "object", "start_s", "end_s", "role"
    assert [tuple(part[name] for name in fields) for part in score["assignments"]] == [
        (1, 7, 0, 297, "primary"),
        (2, 7, 30, 57, "dual"),
        ("ghost", None, 0, 12, "primary"),
    ]
    assert score["measures"]["held"] == 0.5
    assert "repeated times" in result.stderr
    text = printed(tmp_path / "tracks.csv", truth)
    assert all(words in text for words in ("dual", "false", "50.0%", "repeated times"))


def test_a_tracker_that_reported_nothing_holds_nothing(tmp_path, truth):
    (tmp_path / "none.jsonl").touch()
    result = run_hil("score", tmp_path / "none.jsonl", "--truth", truth, "--json")
    score = json.loads(result.stdout)
    assert (score["assignments"], score["measures"]["held"]) == ([], 0)
    assert "nothing_to_score" in result.stderr


def test_files_that_do_not_go_together(tmp_path, truth):
    fixes = write_fixes(tmp_path / "fixes.jsonl", (0, 1, "robust", 0, 0, [1, 0, 1]))
    assert "has fixes" in run_hil("score", fixes, "--truth", truth, expect=2).stderr
    (tmp_path / "tracks.csv").write_text("time_s,track,lat_deg,lon_deg\n0,1,50,1\n")
    with pytest.raises(InputError, match="local metres"):
        printed(tmp_path / "tracks.csv", truth)


@pytest.mark.parametrize("has_both", ["track", "object"])
def test_a_file_with_both_kinds_of_position_meets_one_in_metres(tmp_path, has_both):
    for noun in "track", "object":
        header, place = (",lat_deg,lon_deg", ",50,1") if noun == has_both else ("", "")
        rows = "".join(f"{time_s},1,{east_m},{north_m}{place}\n" for time_s, east_m, north_m in BOAT)
        (tmp_path / noun).write_text(f"time_s,{noun},east_m,north_m{header}\n{rows}")
    assert json.loads(printed(tmp_path / "track", tmp_path / "object", "--json"))["measures"]["held"] == 1


def test_fix_errors_and_coverage(tmp_path):
    leaning = [100, 90, 100]  # long from south-west to north-east
    score = fix_score(
        tmp_path,
        "emitter,east_m,north_m\n1,0,0\nhare,1000,0\n3,5,5\n",
        (9, 1, "robust", 12, 16, leaning),
        (1, 1, "robust", 300, 400, leaning),
        (2, "hare", "robust", 1006, -8, leaning),
        (3, 99, "robust", 0, 0, leaning),
    )
    (robust,) = score.methods
    assert (robust.median_error_m, robust.max_error_m, robust.coverage) == (15, 20, 0.5)
    assert (robust.fixes, robust.coverage_of_all) == (3, pytest.approx(1 / 3))
    expected = np.array([12, 16]) @ np.linalg.inv([[100, 90], [90, 100]]) @ [12, 16]
    assert score.last_fixes[0].mahalanobis2 == pytest.approx(expected)
    assert (score.emitters_without_fix, [problem.kind for problem in score.problems]) == ([3], ["no_truth"])


def test_an_emitter_that_moves(tmp_path):
    fix = 5, 1, "kalman", 50, 3, [1, 0, 1]
    score = fix_score(tmp_path, "time_s,emitter,east_m,north_m\n0,1,0,0\n10,1,100,0\n", fix)
    assert score.last_fixes[0].error_m == 3
    with pytest.raises(InputError, match="line 3: a second position for emitter 1"):
        fix_score(tmp_path, "emitter,east_m,north_m\n1,0,0\n1,100,0\n", fix)


def test_fixes_as_a_table(tmp_path):
    (tmp_path / "emitters.csv").write_text("emitter,east_m,north_m\n1,0,0\n")
    fixes = write_fixes(tmp_path / "fixes.jsonl", (0, 1, "cple", 3, 4, [9, 0, 9]))
    last_line = printed(fixes, tmp_path / "emitters.csv").splitlines()[-1]
    assert last_line.split()[:6] == ["cple", "1", "5.00", "5.00", "5.00", "100.0%"]
