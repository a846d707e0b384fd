import itertools

import hil
from hil.io.replay import Replay
from hil.wire.layout import MEASUREMENT_KINDS
from hil.wire.names import EMITTER_BITS, id_of, names_frames
from tests.daemon.scenes import drive, harbour, processed, send
from tests.daemon_process import PUB, PULL, Running, Subscriber
from tests.support import json_lines, run_hil


def measurements(*paths):
    return [frame for path in paths for frame in hil.read_frames(path) if frame.kind in MEASUREMENT_KINDS]


def test_segments_replay_alone_and_together(tmp_path):
    tag = id_of("hare", EMITTER_BITS)
    scene, named = list(harbour().frames()), list(drive(100, hil.Sender(77), emitter=tag))
    frames = [frame for pair in itertools.zip_longest(scene, named) for frame in pair if frame]
    options = ("--out", f"jsonl:{tmp_path}/live", "--set", "recording.segment_bytes=20000")
    with Running("run", "--in", PULL, "--record", tmp_path / "run.hil", *options) as daemon:
        send(daemon, [*names_frames(0.0, [(tag, "hare")]), *frames])
        daemon.stop()
    segments = sorted(tmp_path.glob("*.hil"))
    assert [path.name for path in (segments[0], segments[-1])] == ["run.000001.hil", "run.hil"]
    assert max(path.stat().st_size for path in segments) <= 20000
    assert measurements(*segments) == frames
    assert run_hil("replay", *reversed(segments)).stdout == (tmp_path / "live").read_text()
    first, second = Replay(segments[:1]), Replay(segments[1:2])
    for replay in (first, second):
        assert "hare" in {line.get("emitter") for line in hil.decode(replay.reports())}
    assert first.engine.anchored_config().origin == second.engine.config.origin


def test_the_quota_keeps_the_newest_segments(tmp_path):
    (tmp_path / "run.notes.hil").write_text("not a segment")
    frames = list(drive(5000))
    with Running(
        "run", "--in", PULL, "--record", tmp_path / "run.hil", "--set", "recording.quota_bytes=1e5"
    ) as daemon:
        send(daemon, frames)
        assert daemon.stop()["segments_deleted"] > 0
    segments = [*sorted(tmp_path.glob("run.0*.hil")), tmp_path / "run.hil"]
    assert 70_000 < sum(path.stat().st_size for path in segments) <= 100_000
    assert (kept := measurements(*segments)) == frames[-len(kept) :]
    assert (tmp_path / "run.notes.hil").exists()


def test_a_segment_ends_by_age(tmp_path):
    options = ("--record", tmp_path / "run.hil", "--set", "recording.segment_s=0.5")
    with (
        Running("run", "--in", PULL, "--out", PUB, *options) as daemon,
        Subscriber(daemon.tap_address) as subscriber,
    ):
        send(daemon, drive(3))
        subscriber.status_where(lambda status: status["segments_rotated"] and status["bearing_frames"] == 3)
        daemon.stop()
    assert measurements(*sorted(tmp_path.glob("*.hil"))) == list(drive(3))


def test_a_full_disk_stops_the_recording_and_nothing_else():
    with Running("run", "--in", PULL, "--record", "/dev/full") as daemon:
        assert "No space left" in daemon.wait_for("recording_stopped")["cause"]
        send(daemon, drive(100))
        counters = daemon.stop()
    assert (processed(counters), counters["frames_not_recorded"]) == (100, 100)


def test_after_sigkill_the_recording_opens_and_the_next_run_appends(tmp_path):
    recording, frames = tmp_path / "run.hil", list(drive(40))
    arguments = ("run", "--in", PULL, "--out", PUB, "--out", f"jsonl:{tmp_path}/live", "--record", recording)
    with Running(*arguments) as daemon, Subscriber(daemon.tap_address) as subscriber:
        send(daemon, frames[:20])
        subscriber.status_where(lambda status: status["bearing_frames"] == 20)
        subscriber.status_where(lambda _: True)  # a second later
        assert "another process" in run_hil("run", "--in", PULL, "--record", recording, expect=2).stderr
    assert measurements(recording) == frames[:20]
    with recording.open("ab") as file:
        file.write(frames[20].data[:50])  # as if the power had failed within a write
    with Running(*arguments) as daemon:
        send(daemon, frames[20:])
        daemon.stop()
    replayed = run_hil("replay", recording)
    assert replayed.stdout == (tmp_path / "live").read_text()
    assert json_lines(replayed.stderr)[0]["event"] == "recording_damaged"


def test_another_kind_of_file_is_never_written_to(tmp_path):
    (tmp_path / "trial.csv").write_text("time_s\n")
    refusal = run_hil("run", "--in", PULL, "--record", tmp_path / "trial.csv", expect=2)
    assert "is not a recording" in refusal.stderr
    assert (tmp_path / "trial.csv").read_text() == "time_s\n"
