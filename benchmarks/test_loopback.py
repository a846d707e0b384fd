"""From a sender through a real daemon to a subscriber, over TCP."""

import statistics
import subprocess
import sys
import time

import zmq

from firmware_sim.workloads import bearing_frames
from hil.io.send import send_frames
from hil.wire.frame import parse_frame
from hil.wire.layout import Kind
from tests.daemon_process import PUB, PULL, Running

PERIOD_NS = 1_000_000
WARM_UP_FRAMES = 500
ECHO = """
import zmq
pull, pub = zmq.Context.instance().socket(zmq.PULL), zmq.Context.instance().socket(zmq.PUB)
print(*(socket.bind_to_random_port("tcp://127.0.0.1") for socket in (pull, pub)), flush=True)
while True:
    pub.send(pull.recv())
"""


class Probe:
    def __init__(self, inlet, outlet, reply_kind, frames):
        self.push, self.sub = (zmq.Context.instance().socket(kind) for kind in (zmq.PUSH, zmq.SUB))
        self.push.linger = self.sub.linger = 0
        self.push.connect(inlet)
        self.sub.subscribe(b"")
        self.sub.connect(outlet)
        self.frames, self.reply_kind, self.latencies_us = iter(frames), reply_kind, []
        self.measure(WARM_UP_FRAMES)
        self.latencies_us.clear()

    def measure(self, count):
        """Open-loop: frames go at their due times whether or not the replies have come."""
        sent_ns, due_ns = {}, time.perf_counter_ns()
        for _ in range(count):
            frame = next(self.frames)
            sent_ns[frame.time_s] = time.perf_counter_ns()
            self.push.send(frame.data)
            due_ns += PERIOD_NS
            while frame.time_s in sent_ns and time.perf_counter_ns() < due_ns:
                self.receive(sent_ns, timeout_ms=1)
            time.sleep(max(due_ns - time.perf_counter_ns(), 0) / 1e9)
            while self.receive(sent_ns, timeout_ms=0):
                pass

    def receive(self, sent_ns, timeout_ms):
        if not self.sub.poll(timeout_ms):
            return False
        message, now_ns = self.sub.recv(), time.perf_counter_ns()
        if (reply := parse_frame(message)).kind == self.reply_kind and reply.time_s in sent_ns:
            self.latencies_us.append((now_ns - sent_ns.pop(reply.time_s)) / 1000)
        return True

    def close(self):
        self.push.close()
        self.sub.close()


def test_latency_beside_a_bare_echo(judge):
    turns, frames_a_turn = judge.size(10), 500
    frames = list(bearing_frames(WARM_UP_FRAMES + turns * frames_a_turn, emitters=1))
    with (
        Running("run", "--in", PULL, "--out", PUB) as daemon,
        subprocess.Popen([sys.executable, "-c", ECHO], stdout=subprocess.PIPE, text=True) as echo,
    ):
        try:
            echo_ends = [f"tcp://127.0.0.1:{port}" for port in echo.stdout.readline().split()]
            daemon_ends = [address.partition("+")[2] for address in (daemon.feed_address, daemon.tap_address)]
            probes = Probe(*daemon_ends, Kind.FIXES, frames), Probe(*echo_ends, Kind.BEARINGS, frames)
            # In turns, so that both meet the same weather on the host.
            judge.time_each_us(
                lambda count: [probe.measure(count) for probe in probes], [frames_a_turn] * turns
            )
        finally:
            echo.kill()
    ours_us, theirs_us = (statistics.median(probe.latencies_us) for probe in probes)
    for probe in probes:
        probe.close()
    judge.at_most(1.5, "sender to daemon to subscriber", ours_us, "pyzmq echo", theirs_us)


def test_the_highest_rate_without_loss(judge):
    """Back-pressure finds the rate, so nothing may be lost at it."""
    frames = list(bearing_frames(judge.size(300_000, 1000)))
    with Running("run", "--in", PULL, "--out", PUB) as daemon:
        stopped = []

        def send_and_drain(frames):
            send_frames(frames, daemon.feed_address, speed=0)
            daemon.process.terminate()
            stopped.append(daemon.wait_for("stopped"))

        (duration_us,) = judge.time_each_us(send_and_drain, [frames])
    assert stopped[0]["bearing_frames"] == len(frames)
    judge.note("bearing frames a second, none lost", f"{1e6 * len(frames) / duration_us:,.0f}")
