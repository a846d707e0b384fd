import os
import subprocess
import threading

import zmq

import hil
from hil.wire.layout import MAX_BEARINGS
from tests.daemon.scenes import drive, processed, send
from tests.daemon_process import PUB, PULL, Running, Subscriber
from tests.support import json_lines

SMALL_QUEUE = ("--set", "daemon.queue_bytes=20000")


def test_a_flooding_sensor_is_shed_and_a_quiet_one_loses_nothing():
    flooder, quiet = hil.Sender(1), drive(50, hil.Sender(2))
    heavy = [(100 + number % 50, number % 360, 0.0, 1.0) for number in range(MAX_BEARINGS // 10)]
    with zmq.Context.instance().socket(zmq.XPUB) as publisher:
        publisher.sndhwm, publisher.rcvtimeo = 0, 60_000
        address = f"sub+tcp://127.0.0.1:{publisher.bind_to_random_port('tcp://127.0.0.1')}"
        options = ("--out", f"{PUB}?send=status,measurements", "--set", "daemon.backlog_bytes=200000")
        with (
            Running("run", "--in", address, *options) as daemon,
            Subscriber(daemon.tap_address) as subscriber,
        ):
            publisher.recv()
            for frame in quiet:  # a message is taken whole, so the engine is outrun on any host
                flood = [flooder.bearings(0.0, (step, 0, 0), heavy).data for step in range(40)]
                publisher.send(frame.data + b"".join(flood))
            subscriber.status_where(lambda status: processed(status) + status["frames_shed"] == 50 * 41)
            counters = daemon.stop()
    assert counters["frames_shed"] > 0
    assert sum(frame.sensor == 2 for frame in subscriber.frames) == 50
    assert subscriber.frames[-1].sequence == flooder.sequence - 1  # the freshest frame is kept


def test_a_stalled_subscriber_does_not_stop_the_loop():
    with (
        Running("run", "--in", PULL, "--out", PUB) as daemon,
        zmq.Context.instance().socket(zmq.SUB) as stalled,
    ):
        stalled.rcvhwm, stalled.rcvbuf, stalled.linger = 1, 4096, 0
        stalled.subscribe(b"")
        stalled.connect(daemon.tap_address.removeprefix("sub+"))
        stalled.recv()
        assert send(daemon, drive(30_000)) == processed(daemon.stop())


def test_a_slow_pipe_holds_the_input_back_and_loses_nothing():
    options = (*SMALL_QUEUE, "--set", "daemon.stall_s=100")
    with Running("run", "--in", PULL, *options, stdout=subprocess.PIPE) as daemon:
        sips = []
        pipe = daemon.process.stdout.fileno()
        reader = threading.Thread(target=lambda: sips.extend(iter(lambda: os.read(pipe, 64), b"")))
        reader.start()
        send(daemon, drive(2000))
        assert daemon.stop()["frames_not_sent"] == 0
        reader.join()
    engine = hil.Engine()
    assert json_lines(b"".join(sips).decode()) == hil.decode(r for f in drive(2000) for r in engine.feed(f))


def test_a_stalled_pipe_is_given_up_and_the_gap_is_marked():
    options = (*SMALL_QUEUE, "--set", "daemon.stall_s=0.3", "--out", "jsonl:-", "--out", f"{PUB}?send=status")
    with (
        Running("run", "--in", PULL, *options, stdout=subprocess.PIPE) as daemon,
        Subscriber(daemon.tap_address) as subscriber,
    ):
        send(daemon, drive(3000))
        subscriber.status_where(lambda status: status["bearing_frames"] == 3000)
        text = []
        reader = threading.Thread(target=lambda: text.append(daemon.process.stdout.read()))
        reader.start()
        counters = daemon.stop()
        reader.join()
    assert daemon.events("output_stalled")
    assert sum(gap["frames_lost"] for gap in json_lines(text[0], "gap")) == counters["frames_not_sent"] > 0


def test_reports_for_a_peer_that_is_absent_are_counted(tmp_path):
    engine = hil.Engine()
    reports = sum(len(engine.feed(frame)) for frame in drive(500))
    with Running(
        "run", "--in", PULL, "--out", f"push+ipc://{tmp_path}/nobody?send=reports", *SMALL_QUEUE
    ) as daemon:
        send(daemon, drive(500))
        counters = daemon.stop()
    assert (processed(counters), counters["frames_not_sent"]) == (500, reports)
