import pytest

from hil.engine.time_guard import TimeGuard
from hil.wire.sender import Sender, plot_records

DAY_S = 86400


def passed(frames, capacity_bytes=1 << 16):
    """The (sensor, time) pairs that get through, and the counters."""
    guard, through = TimeGuard(capacity_bytes, radars=4, max_delay_s=2.0), []
    for sensor, time_s in frames:
        through += guard.admit(Sender(sensor).plots(time_s, (0, 0, 0), plot_records([], [], [])))
        assert guard.held_bytes <= capacity_bytes
    through += guard.release()
    assert len(through) + guard.counts["frames_off_clock"] == len(frames)
    return [(frame.sensor, frame.time_s) for frame in through], guard.counts


@pytest.mark.parametrize("wild_s", [1e9, -1e9, 100])
def test_one_wild_time_is_refused_and_the_rest_goes_on(wild_s):
    good = [(1, second) for second in range(10)]
    assert passed([*good[:5], (1, wild_s), *good[5:]])[0] == good


@pytest.mark.parametrize(("step_s", "counter"), [(3 * DAY_S, "time_jumps_ahead"), (-3600, "time_jumps_back")])
def test_a_jump_that_later_frames_confirm_loses_nothing(step_s, counter):
    frames = [(1, second + step_s * (second >= 5)) for second in range(12)]
    through, counts = passed(frames)
    assert (through, counts[counter]) == (frames, 1)


def test_frames_far_apart_all_pass():
    frames = [(1, day * DAY_S) for day in range(10)]
    assert passed(frames)[0] == frames


def test_one_radar_with_a_wrong_clock_does_not_move_the_others():
    frames = [(radar, tick / 4 + 1e6 * (radar == 2 and tick > 20)) for tick in range(400) for radar in (2, 1)]
    through, counts = passed([*frames, (1, 200 / 2 + 2)], capacity_bytes=1000)
    assert [frame for frame in through if frame[0] == 1][:400] == frames[1::2]
    assert max(time_s for _, time_s in through[:400]) < 1e6
    assert counts["frames_off_clock"] > 300


def test_wild_times_now_and_then_do_not_hide_a_true_step_back():
    good = [(2, 5000), *((1, 5000 * (tick < 10) + tick / 2) for tick in range(100))]
    guard, through = TimeGuard(1 << 16, radars=4, max_delay_s=2.0), []
    for number, (sensor, time_s) in enumerate(good):
        for each_s in [time_s, 4e9][: 1 + (number % 5 == 4)]:
            through += guard.admit(Sender(sensor).plots(each_s, (0, 0, 0), plot_records([], [], [])))
    assert [(frame.sensor, frame.time_s) for frame in through] == good
