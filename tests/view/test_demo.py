import math
import os
import re
import signal
import subprocess

import pytest

from firmware_sim.demo.daemon import Daemon
from hil.cli import demo
from hil.core.config.schema import Config
from hil.core.errors import RunError
from tests.support import HIL, PATIENCE_S, run_hil


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


def daemon_in(text):
    return int(re.search(r"process (\d+)", text)[1])


def test_the_demo_prints_fixes_and_tracks_beside_the_truth_and_leaves_nothing_behind(tmp_path):
    result = run_hil("demo", "--speed", 0, cwd=tmp_path)
    truths = re.findall(r"\d  truth +(\S+) +(\S+)\n", result.stdout)
    fixes = re.findall(r" robust +(\S+) +(\S+) +(\S+)", result.stdout)
    assert truths == [("-650.0", "900.0"), ("1100.0", "-450.0")]
    for truth, (*fix, error_m) in zip(truths, fixes, strict=True):
        assert math.dist(map(float, truth), map(float, fix)) == pytest.approx(float(error_m), abs=0.15)
        assert float(error_m) < 20
    boats = [
        [float(cell) for cell in row.split()] for row in re.findall(r"^\d[-\d. ]+$", result.stdout, re.M)
    ]
    assert len(boats) == 6
    assert all(math.dist(boat[2:4], boat[5:7]) == pytest.approx(boat[7], abs=0.15) for boat in boats)
    assert float(re.search(r"tracked (\S+)%", result.stdout)[1]) > 80
    assert "In:  1,446 bearings" in result.stdout  # 241 looks by three receivers at two emitters: none lost
    assert not is_running(daemon_in(result.stderr))
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_demo_fails_when_a_chain_gives_nothing():
    result = run_hil("demo", "--speed", 0, "--set", "radar.tracker=false", expect=1)
    assert "the daemon gave no tracks" in result.stderr
    assert "robust" in result.stdout


def test_a_demo_that_is_stopped_takes_its_daemon_with_it():
    with subprocess.Popen([*HIL, "demo", "--speed", "1"], stderr=subprocess.PIPE, text=True) as process:
        pid = daemon_in(next(line for line in process.stderr if "process" in line))
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE_S) == 1
        assert "Traceback" not in process.stderr.read()
    assert not is_running(pid)


def test_a_slow_start_is_explained_and_a_failed_one_has_its_cause(monkeypatch, capsys):
    monkeypatch.setattr(demo, "_WARM_START_S", 0)
    cause = r"status 2: .*send takes one or more of"
    with Daemon(Config(), "pull+ipc://unused", "gossip") as daemon, pytest.raises(RunError, match=cause):
        demo._wait_for(daemon)
    assert "compiles the kernels" in capsys.readouterr().err
