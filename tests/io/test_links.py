import re
import threading
from collections import Counter, deque

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hil
from hil.io.links.backlog import shed
from hil.io.links.opening import make_input, make_output, opened
from hil.io.send import send_frames

CONFIG = hil.load_config()
FRAME_BYTES = len(hil.Sender().heartbeat(0).data)


@pytest.mark.parametrize(
    ("make", "address", "message"),
    [
        (make_input, "tcp://127.0.0.1:5555", "not a link to read from; use pull+tcp://HOST:PORT"),
        (make_input, "push+tcp://127.0.0.1:5555", "not a link to read from"),
        (make_output, "sub+tcp://127.0.0.1:5555", "not a link to send to"),
        (make_input, "pull+tcp://127.0.0.1", "expected HOST:PORT"),
        (make_input, "pull+tcp://127.0.0.1:70000", "expected HOST:PORT"),
        (make_input, "sub+tcp://*:5555", "this side connects"),
        (make_input, "serial:///dev/null?baud=fast", "baud must be a whole number"),
        (make_input, "serial:///dev/null?speed=9600", "unknown option; this link takes baud"),
        (make_output, "jsonl:-?send=everything", "send takes one or more of reports"),
        (make_input, "pull+tcp://127.0.0.1:5555?key=a", "CURVE needs both options, key and allow"),
        # None of these is opened: a link is checked when it is made.
        (make_input, "pull+tcp://0.0.0.0:5555", "set daemon.allow_open_bind=true"),
        (make_output, "pub+tcp://*:5555", "set daemon.allow_open_bind=true"),
        (make_input, "udp://0.0.0.0:8600", "set daemon.allow_open_bind=true"),
        (make_input, "udp://239.1.1.1:8600?interface=0.0.0.0", "set daemon.allow_open_bind=true"),
    ],
)
def test_a_bad_address_is_refused_with_its_cause(make, address, message):
    with pytest.raises(hil.InputError, match=re.escape(message)):
        make(address, CONFIG)


def test_the_setting_allows_an_open_bind():
    link = make_input("pull+tcp://0.0.0.0:5555", hil.load_config(None, ["daemon.allow_open_bind=true"]))
    assert not link.is_open


def test_a_key_pasted_into_an_address_is_not_repeated():
    with pytest.raises(hil.InputError) as refusal:
        make_output("push+tcp://127.0.0.1:5555?key=TOPSECRET&server=TOPSECRET", CONFIG)
    assert "TOPSECRET" not in str(refusal.value)


def test_an_ipc_link_does_not_delete_a_file(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(hil.InputError, match="a file is in the way"):
        make_input(f"pull+ipc://{tmp_path}/notes", CONFIG)


@pytest.mark.parametrize(("inlet", "outlet"), [("pull", "push"), ("sub", "pub")])
def test_a_sender_that_hangs_up_on_a_full_ipc_queue_loses_nothing(tmp_path, inlet, outlet):
    sender, count = hil.Sender(), 16_600
    frames = [sender.heartbeat(0) for _ in range(count)]
    sending = threading.Thread(
        target=send_frames, args=(frames, f"{outlet}+ipc://{tmp_path}/link", CONFIG, 0)
    )
    with opened(make_input(f"{inlet}+ipc://{tmp_path}/link", CONFIG)) as link:
        sending.start()
        sending.join(1)  # its chance to hang up too early
        arrived = 0
        while arrived < count and link.pollable.poll(5000):
            arrived += bool(link.take())
    sending.join()
    assert arrived == count


@given(st.lists(st.sampled_from([1, 1, 1, 1, 1, 2, 2, 3, 4]), min_size=41, max_size=200))
def test_shedding_takes_the_stalest_frames_of_the_greediest_sensors(sensors):
    frames = [hil.Sender(sensor).heartbeat(second) for second, sensor in enumerate(sensors)]
    backlog = deque(frames)
    assert shed(backlog, 40 * FRAME_BYTES) == len(backlog) * FRAME_BYTES == 30 * FRAME_BYTES
    assert list(backlog) == sorted(backlog, key=lambda frame: frame.time_s)
    offered, kept = Counter(sensors), Counter(frame.sensor for frame in backlog)
    for sensor, count in kept.items():
        assert [f for f in backlog if f.sensor == sensor] == [f for f in frames if f.sensor == sensor][
            -count:
        ]
    assert all(kept[sensor] >= min(count, 30 // len(offered)) for sensor, count in offered.items())
