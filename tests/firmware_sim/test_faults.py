from itertools import pairwise

import pytest

from hil.core.errors import InputError
from hil.wire.deframer import Deframer
from hil.wire.frame import parse_frame
from tests.firmware_sim.scenarios import simulation_of


def run(duration_s=2000, **faults):
    """One frame a second, from time 0 to `duration_s`."""
    sensors = {"emitters": {"1": {"position": [1, 1]}}, "finders": {"1": {"position": [0, 0]}}}
    simulation = simulation_of(duration_s=duration_s, faults=faults, **sensors)
    return list(simulation.messages()), simulation.line.counts


def sequences(messages):
    return [(time_s, data and parse_frame(data).sequence) for time_s, data in messages]


@pytest.mark.parametrize("fault", ["damaged_byte_rate", "lost_byte_rate", "repeated_byte_rate"])
def test_the_frames_counted_as_damaged_are_those_that_a_receiver_loses(fault):
    messages, counts = run(**{fault: 0.002})
    deframer = Deframer()
    received = deframer.feed(b"".join(data for _, data in messages)) + deframer.finish()
    assert counts["frames_damaged"] == pytest.approx(2001 * (1 - 0.998**92), rel=0.2)
    assert len(received) == pytest.approx(2001 - counts["frames_damaged"], abs=1)


def test_lost_and_repeated_frames_are_counted():
    messages, counts = run(lost_frame_rate=0.1, repeated_frame_rate=0.05)
    numbers = [number for _, number in sequences(messages)]
    assert 2001 - len(set(numbers)) == counts["frames_lost"] == pytest.approx(200, abs=40)
    assert len(numbers) - len(set(numbers)) == counts["frames_repeated"] == pytest.approx(90, abs=30)


def test_reordering_swaps_neighbours_and_loses_nothing():
    messages, counts = run(reordered_frame_rate=0.1)
    times_s, numbers = zip(*sequences(messages), strict=True)
    assert sorted(numbers) == list(range(2001))
    assert sum(first > second for first, second in pairwise(numbers)) == counts["frames_reordered"] > 100
    assert list(times_s) == sorted(times_s)


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("silences_s", [(0, 0), (3, 3), (4, 4)]),
        ("bursts_s", [(0, 0), (3, 1), (3, 2), (3, 3), (4, 4)]),
        ("unplugged_s", [(0, 0), (1, None), (3, 3), (4, 4)]),
    ],
)
def test_faults_that_last_a_while(fault, expected):
    assert sequences(run(4, **{fault: [[1, 3]]})[0]) == expected


def test_a_reboot_restarts_the_count_and_a_clock_step_moves_only_the_stamps():
    messages, _ = run(3, reboots_s=[1.5], clock_steps_s=[[2.5, -100]])
    frames = [(time_s, parse_frame(data)) for time_s, data in messages]
    assert [(time_s, frame.time_s, frame.boot, frame.sequence) for time_s, frame in frames] == [
        *((0, 0, 1, 0), (1, 1, 1, 1), (2, 2, 2, 0), (3, -97, 2, 1))
    ]


def test_a_span_that_ends_before_it_starts_is_refused():
    with pytest.raises(InputError, match=r"faults: the span \[3, 1\] ends before it starts"):
        run(silences_s=[[3, 1]])
