import json
import re
from pathlib import Path

import pytest

from hil.cli.main import COMMANDS, SUBCOMMANDS
from hil.cli.main import hil as group
from hil.core.errors import InputError
from hil.io.recording import RecordingWriter
from tests.daemon.scenes import drive
from tests.support import json_lines, run_hil

ROOT = Path(__file__).parents[2]
CSV = "time_s,east_m,north_m,azimuth_deg\n0,0,0,45\n1,100,0,0\n2,200,0,315\n3,200,100,270\n"


def test_every_command_loads_and_has_help():
    for name in COMMANDS:
        command = group.get_command(None, name)
        assert all(
            each.help
            for each in [command, *(command.get_command(None, s) for s in SUBCOMMANDS.get(name, ()))]
        )


def test_replay_reads_a_pipe_and_keeps_logs_off_standard_output():
    result = run_hil("replay", "/dev/stdin", "--set", "bearings.sigma_deg=1", input=CSV)
    last = {fix["method"]: (fix["east_m"], fix["north_m"]) for fix in json_lines(result.stdout, "fix")}
    assert last == dict.fromkeys(("cple", "kalman", "robust"), pytest.approx((100, 100)))
    assert json.loads(result.stderr)["bearings"] == 4


def test_a_bad_row_stops_the_replay_after_the_reports_of_the_rows_before_it(tmp_path):
    (tmp_path / "in.csv").write_text(CSV + "4,0,0,east\n")
    result = run_hil("replay", "in.csv", cwd=tmp_path, expect=2)
    assert result.stderr == "hil: in.csv: line 6: azimuth_deg 'east' is not a finite number\n"
    assert json_lines(result.stdout, "fix")[-1]["time_s"] == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["dump", "absent.csv"], "absent.csv: no such file"),
        (["check", "--set", "radar.trackr=1"], "did you mean radar.tracker?"),
        (["run"], "no input"),
        (["run", "--in", "pull+tcp://127.0.0.1:0", "--out", "jsonl:absent/out"], "absent/out: No such file"),
        (["play", "absent.csv", "--to", "push+ipc://nobody"], "absent.csv: no such file"),
    ],
)
def test_bad_usage_gets_one_line_and_exit_2(arguments, message, tmp_path):
    lines = run_hil(*arguments, cwd=tmp_path, expect=2).stderr.splitlines()
    (line,) = (line for line in lines if '"compiling"' not in line)  # a first start says so
    assert message in line


def test_check_prints_a_plan_that_follows_the_limits():
    usual, more = (
        float(
            re.search(r"total +([\d.]+) MB", run_hil("check", "--set", f"limits.emitters={count}").stdout)[1]
        )
        for count in (1024, 2048)
    )
    assert usual + 5 < more < 2 * usual


@pytest.mark.parametrize(
    ("budgets", "exit_code", "verdict"),
    [("[bearings]\np99_us = 1e9", 0, "ok"), ("[bearings]\np99_us = 1e-3", 1, "over"), ("", 1, "no budget")],
)
def test_bench_judges_by_the_budgets(budgets, exit_code, verdict, tmp_path):
    with RecordingWriter(tmp_path / "run.hil") as writer:
        writer.write_all(drive(200))
    (tmp_path / "budgets.toml").write_text(budgets)
    result = run_hil("bench", "run.hil", "--budgets", "budgets.toml", cwd=tmp_path, expect=exit_code)
    assert re.search(rf"^bearings +200 .* {verdict}$", result.stdout, re.MULTILINE)


def test_the_python_example_in_the_manual_runs(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"# prints: (.*)", example)


@pytest.mark.parametrize(
    "arguments",
    [
        ["consolidate", "mine.html", "-o", "link.html"],
        ["report", "other", "--truth", "mine.html", "-o", "mine.html"],
        ["sim", "mine.html", "-o", "mine.html"],
        ["sim", "demo", "-o", "new", "--truth", "./new"],
        ["calibrate", "bearings", "mine.html", "--truth", "other", "-o", "link.html"],
    ],
    ids=" ".join,
)
def test_an_output_never_overwrites_an_input_or_another_output(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.html").write_text("kept")
    Path("link.html").hardlink_to("mine.html")
    with pytest.raises(InputError, match="not an input"):
        group(arguments, standalone_mode=False)
    assert Path("mine.html").read_text() == "kept"
