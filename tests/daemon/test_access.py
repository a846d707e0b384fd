import shutil

import pytest
import zmq
import zmq.auth
from zmq.utils.monitor import recv_monitor_message

import hil
from hil.io.links.curve import write_key_pair
from hil.io.send import send_frames
from hil.wire.frame import parse_frame
from tests.daemon.scenes import drive
from tests.daemon_process import PUB, PULL, Running
from tests.support import run_hil

OUTCOMES = (
    zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


@pytest.fixture
def keys(tmp_path):
    for name in ("daemon", "friend", "stranger"):
        write_key_pair(tmp_path / name)
    (tmp_path / "allowed").mkdir()
    shutil.copy(tmp_path / "friend.key", tmp_path / "allowed")
    return tmp_path


def peer(kind, address, keys, name):
    """A connected socket, and whether its handshake succeeded."""
    socket = zmq.Context.instance().socket(kind)
    socket.linger, socket.rcvtimeo = 0, 60_000
    if name:
        socket.curve_publickey, socket.curve_secretkey = zmq.auth.load_certificate(
            keys / f"{name}.key_secret"
        )
        socket.curve_serverkey = zmq.auth.load_certificate(keys / "daemon.key")[0]
    if kind == zmq.SUB:
        socket.subscribe(b"")
    with socket.get_monitor_socket(OUTCOMES) as monitor:
        socket.connect(address.partition("+")[2])
        if kind == zmq.PUSH and name != "friend":
            socket.send(hil.Sender(666).heartbeat(0).data, zmq.NOBLOCK)
        accepted = recv_monitor_message(monitor)["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED
        socket.disable_monitor()
    return socket, accepted


def test_only_a_listed_key_gets_anything_in_or_out(keys):
    curve = f"?key={keys}/daemon.key_secret&allow={keys}/allowed"
    with Running("run", "--in", PULL + curve, "--out", PUB + curve, "--record", keys / "run.hil") as daemon:
        ends = ((zmq.PUSH, daemon.feed_address), (zmq.SUB, daemon.tap_address))
        outsiders = [peer(kind, address, keys, name) for kind, address in ends for name in ("stranger", None)]
        listener, accepted = peer(zmq.SUB, daemon.tap_address, keys, "friend")
        assert accepted
        listener.recv()
        send_frames(
            drive(10), f"{daemon.feed_address}?key={keys}/friend.key_secret&server={keys}/daemon.key", speed=0
        )
        while hil.decode([parse_frame(listener.recv())])[0]["type"] != "fix":
            pass
        shutil.copy(keys / "stranger.key", keys / "allowed")
        newcomer, welcomed = peer(zmq.SUB, daemon.tap_address, keys, "stranger")
        counters = daemon.stop()
    assert welcomed
    assert (counters["frames_received"], counters["heartbeats"]) == (10, 0)
    assert counters["peers_refused"] >= 2
    assert [(accepted, socket.poll(0)) for socket, accepted in outsiders] == [(False, 0)] * 4
    for socket in (listener, newcomer, *(socket for socket, _ in outsiders)):
        socket.close()
    written = str(daemon.log).encode() + (keys / "run.hil").read_bytes()
    for path in keys.glob("*.key_secret"):
        assert not any(key in written for key in zmq.auth.load_certificate(path))


def test_keygen_keeps_the_secret_private_and_never_overwrites(tmp_path):
    assert run_hil("keygen", "mast", cwd=tmp_path).stdout.split() == ["mast.key", "mast.key_secret"]
    secret = tmp_path / "mast.key_secret"
    first = zmq.auth.load_certificate(secret)
    assert secret.stat().st_mode & 0o777 == 0o600
    assert zmq.auth.load_certificate(tmp_path / "mast.key") == (zmq.curve_public(first[1]), None)
    assert "already exists" in run_hil("keygen", "mast", cwd=tmp_path, expect=2).stderr
    assert zmq.auth.load_certificate(secret) == first
