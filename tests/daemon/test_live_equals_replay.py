import signal

import pytest

import hil
from hil.io.send import send_frames
from hil.wire.deframer import Deframer
from tests.daemon.scenes import drive, harbour, send
from tests.daemon_process import PUB, PULL, Running, Subscriber
from tests.ptys import Port, null_modem
from tests.support import json_lines, run_hil

REAL_FILES = [
    ("bearings/mrclam6.csv", ["--set", "bearings.sigma_deg=1"], "fix"),
    ("plots/joyride.csv", ["--config", "marine"], "track"),
]


def recording_daemon(folder, address, *options):
    return Running(
        "run", "--in", address, "--out", f"jsonl:{folder}/live", "--record", folder / "run.hil", *options
    )


def assert_replay_is_exact(folder, kind):
    live = (folder / "live").read_text()
    assert len(json_lines(live, kind)) > 20
    assert run_hil("replay", folder / "run.hil").stdout.splitlines() == live.splitlines()
    return live


@pytest.mark.parametrize(("file", "options", "kind"), REAL_FILES)
def test_a_real_file_over_zeromq(data, tmp_path, file, options, kind):
    with recording_daemon(tmp_path, PULL, *options) as daemon:
        played = json_lines(run_hil("play", data / file, "--to", daemon.feed_address, "--speed", 0).stderr)
        assert daemon.stop()["frames_received"] == played[-1]["frames_sent"]
    assert_replay_is_exact(tmp_path, kind)


@pytest.mark.parametrize(("file", "options", "kind"), REAL_FILES)
def test_a_real_file_over_a_pty(data, tmp_path, file, options, kind):
    with null_modem(tmp_path) as (near, far, carrying), recording_daemon(tmp_path, far, *options) as daemon:
        with carrying():
            played = json_lines(run_hil("play", data / file, "--to", near, "--speed", 0).stderr)
        assert daemon.stop()["frames_received"] == played[-1]["frames_sent"]
    assert_replay_is_exact(tmp_path, kind)


def test_reloads_and_ticks_are_replayed(tmp_path):
    site, frames = tmp_path / "site.toml", list(harbour(duration_s=60).frames())
    site.write_text("[bearings]\nsigma_deg = 2")
    with (
        recording_daemon(tmp_path, PULL, "--config", site, "--out", PUB) as daemon,
        Subscriber(daemon.tap_address) as subscriber,
    ):
        send(daemon, frames[:600])
        subscriber.status_where(lambda status: status["frames_received"] == 600)
        for number, text in enumerate(["[bearings\n", "[limits]\nemitters = 5", "[daemon]\nstall_s = 1"]):
            site.write_text(text)
            daemon.process.send_signal(signal.SIGHUP)
            daemon.wait_for("reload_refused", number + 1)
        site.write_text("[bearings]\nsigma_deg = 5\n[cutouts]\nfalse_alarm_rate = 0.01")
        daemon.process.send_signal(signal.SIGHUP)
        assert daemon.wait_for("reloaded")["changed"] == ["bearings.sigma_deg", "cutouts.false_alarm_rate"]
        send(daemon, frames[600:])
        subscriber.status_where(lambda status: status["frames_received"] == len(frames))
        subscriber.status_where(
            lambda _: any(report.time_s > frames[-1].time_s + 1 for report in subscriber.frames)
        )
        daemon.stop()
    assert "limits.emitters" in daemon.events("reload_refused")[1]["cause"]
    live = assert_replay_is_exact(tmp_path, "track")
    assert json_lines(live, "track")[-1]["time_s"] > frames[-1].time_s
    unchanged = run_hil("replay", tmp_path / "run.hil", "--set", "bearings.sigma_deg=2").stdout
    assert json_lines(unchanged, "fix")[-1] != json_lines(live, "fix")[-1]


def test_several_links_at_once_all_carry_the_same_reports(tmp_path):
    pushed = f"pull+ipc://{tmp_path}/pushed"
    with (
        Port(tmp_path / "ttyIn") as port_in,
        Port(tmp_path / "ttyOut") as port_out,
        (tmp_path / "tapped").open("wb") as tapped,
        Running("tap", pushed, stdout=tapped) as tap,
        recording_daemon(
            tmp_path, PULL, "--in", port_in.address, "--in", f"sub+ipc://{tmp_path}/sensor",
            "--out", PUB, "--out", port_out.address, "--out", tap.feed_address,
        ) as daemon,
        Subscriber(daemon.tap_address) as subscriber,
    ):  # fmt: skip
        send(daemon, drive(20, hil.Sender(1), emitter=1))
        port_in.write(b"noise" + b"".join(frame.data for frame in drive(20, hil.Sender(2), emitter=2)))
        send_frames(drive(20, hil.Sender(3), emitter=3), f"pub+ipc://{tmp_path}/sensor", speed=0)
        subscriber.status_where(lambda status: status["bearing_frames"] == 60)
        deframer, serial_frames = Deframer(), []
        while len(serial_frames) < len(subscriber.frames):
            serial_frames += deframer.feed(port_out.read())
        assert daemon.stop()["bytes_skipped"] == len(b"noise")
        tap.stop()
    live = json_lines(assert_replay_is_exact(tmp_path, "fix"))
    assert {line["emitter"] for line in live} == {1, 2, 3}
    assert hil.decode(subscriber.frames) == hil.decode(serial_frames) == live
    tapped_lines = json_lines((tmp_path / "tapped").read_text())
    assert [line for line in tapped_lines if line["type"] != "status"] == live
    assert tapped_lines[-1]["type"] == "status"
