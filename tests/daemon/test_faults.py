"""On a real daemon, the frames sent equal the frames processed plus the losses counted."""

import numpy as np
import pytest
import zmq

import hil
from hil.io.links.zeromq_endpoint import MAX_MESSAGE_BYTES
from hil.wire.frame import pack_frame
from hil.wire.layout import MEASUREMENT_KINDS, Kind
from hil.wire.service import tick_frame
from hil.wire.settings import settings_frame
from tests.daemon.scenes import drive, harbour, processed, send
from tests.daemon_process import PUB, PULL, Running, Subscriber
from tests.ptys import Port

FAULTS = {
    "damaged_byte_rate=0.001": "frames_damaged",
    "lost_byte_rate=0.001": "frames_damaged",
    "repeated_byte_rate=0.001": "frames_damaged",
    "lost_frame_rate=0.05": "frames_missing",
    "repeated_frame_rate=0.05": "frames_duplicate",
    "reordered_frame_rate=0.05": "frames_reordered",
    "silences_s=[[10, 30]]": "frames_missing",
    "bursts_s=[[10, 30]]": "frames_received",
    "reboots_s=[15]": "sensor_restarts",
    "clock_steps_s=[[20, -3600]]": "time_jumps_back",
    "clock_steps_s=[[20, 1e6]]": "time_jumps_ahead",
}


def lost(counters):
    return counters["frames_missing"] - counters["frames_reordered"] + counters["frames_off_clock"]


def heartbeats(simulation):
    """Sequence numbers show a loss only between two frames that arrive."""
    sensors = (*simulation.finders.values(), *simulation.radars.values())
    return [sensor.sender.heartbeat(0.0).data for sensor in sensors]


@pytest.mark.parametrize(("fault", "sign"), FAULTS.items())
def test_a_fault_on_a_serial_line(tmp_path, fault, sign):
    simulation = harbour(f"faults.{fault}")
    with Port(tmp_path / "tty") as port, Running("run", "--in", port.address) as daemon:
        first = heartbeats(simulation)
        port.write(b"".join([*first, *(data for _, data in simulation.messages()), *heartbeats(simulation)]))
        counters = daemon.stop()
    done = simulation.line.counts
    assert counters[sign] > 0
    assert processed(counters) + lost(counters) == done["frames"] + 2 * len(first)
    assert lost(counters) == done["frames_lost"] + done["frames_damaged"]
    assert counters["frames_duplicate"] == done["frames_repeated"]


def test_with_one_byte_in_5000_damaged_only_the_frames_hit_are_lost(tmp_path):
    frames = list(harbour(duration_s=120).frames())
    stream = np.frombuffer(b"".join(frame.data for frame in frames), np.uint8).copy()
    random = np.random.default_rng(5000)
    places = random.choice(len(stream), len(stream) // 5000, replace=False)
    stream[places] ^= random.integers(1, 256, len(places), np.uint8)
    hit = set(np.searchsorted(np.cumsum([len(frame.data) for frame in frames]), places, "right").tolist())
    with (
        Port(tmp_path / "tty") as port,
        Running("run", "--in", port.address, "--record", tmp_path / "r") as daemon,
    ):
        port.write(stream.tobytes())
        daemon.stop()
    arrived = [frame for frame in hil.read_frames(tmp_path / "r") if frame.kind in MEASUREMENT_KINDS]
    assert len(hit) > 50
    assert arrived == [frame for index, frame in enumerate(frames) if index not in hit]


def test_an_unplugged_port_is_reopened_while_the_other_links_go_on(tmp_path):
    frames = [frame.data for frame in drive(30)]
    with (
        Port(tmp_path / "tty") as port,
        Running("run", "--in", PULL, "--in", port.address, "--out", PUB) as daemon,
        Subscriber(daemon.tap_address) as subscriber,
    ):
        port.write(b"".join(frames[:10]) + frames[10][:50])
        subscriber.status_where(lambda status: status["bearing_frames"] == 10)
        port.unplug()
        daemon.wait_for("link_lost")
        send(daemon, drive(7, hil.Sender(2)))
        status = subscriber.status_where(lambda status: status["bearing_frames"] == 17)
        assert (status["links_down"], status["silence_s.1"] > status["silence_s.2"]) == (1, True)
        port.plug_in()
        daemon.wait_for("link_reopened")
        port.write(b"".join(frames[20:]))
        counters = daemon.stop()
    assert (processed(counters), lost(counters), counters["links_lost"]) == (27, 10, 1)


def test_odd_zeromq_messages_cost_only_themselves():
    sender = hil.Sender(1)
    stream = b"".join(frame.data for frame in drive(10, sender))
    forged = [
        tick_frame(1e9),
        settings_frame(hil.load_config("air"), 0.0, 1),
        pack_frame(Kind.FIXES, 0, 0, 0.0),
    ]
    with Running("run", "--in", PULL, "--out", PUB) as daemon, Subscriber(daemon.tap_address) as subscriber:
        with zmq.Context.instance().socket(zmq.PUSH) as push:
            push.connect(daemon.feed_address.removeprefix("push+"))
            push.send_multipart([b"", b"junk", stream[:100], stream[100:]])
            for frame in (*forged, sender.frame(200, 0.0, b"from a later release")):
                push.send(frame.data)
            subscriber.status_where(lambda status: status["frames_received"] == 14)
            push.send(bytes(MAX_MESSAGE_BYTES + 1))
            subscriber.status_where(lambda status: status["peers_lost"] == 1)
            push.linger = 0
        send(daemon, drive(5, sender))
        counters = daemon.stop()
    assert (processed(counters), lost(counters), counters["bytes_skipped"]) == (15, 0, 4)
    assert (counters["frames_from_no_sensor"], counters["frames_unknown_kind"]) == (3, 1)


def test_a_subscription_outlives_an_oversized_message(tmp_path):
    with zmq.Context.instance().socket(zmq.XPUB) as publisher:
        publisher.rcvtimeo = 60_000
        port = publisher.bind_to_random_port("tcp://127.0.0.1")
        with Running("run", "--in", f"sub+tcp://127.0.0.1:{port}") as daemon:
            assert publisher.recv() == b"\x01"
            publisher.send(bytes(MAX_MESSAGE_BYTES + 1))
            assert [publisher.recv(), publisher.recv()] == [b"\x00", b"\x01"]
            publisher.send(hil.Sender().heartbeat(0).data)
            assert daemon.stop()["heartbeats"] == 1
