import pytest

from hil.engine.sensors import SensorTable
from hil.wire.frame import pack_frame
from hil.wire.layout import Kind


def heartbeat(sequence, sensor=1, boot=1, time_s=None):
    return pack_frame(Kind.HEARTBEAT, sensor, sequence, sequence if time_s is None else time_s, boot=boot)


def counts_after(frames, table=None):
    table = table or SensorTable(4)
    admitted = sum(map(table.admit, frames))
    assert admitted == len(frames) - table.counts["frames_duplicate"]
    return {name: count for name, count in table.counts.items() if count}


@pytest.mark.parametrize(
    ("sequences", "expected"),
    [
        ([5, 6, 7], {}),
        ([0, 1, 4, 5], {"frames_missing": 2}),
        ([0, 1, 1, 2, 0], {"frames_duplicate": 2}),
        ([0, 2, 1, 3, 1], {"frames_missing": 1, "frames_reordered": 1, "frames_duplicate": 1}),
        ([2**32 - 2, 2**32 - 1, 0, 2], {"frames_missing": 1}),
        ([9000, 9001, 0, 1], {"sensor_restarts": 1}),
    ],
)
def test_sequence_numbers_tell_what_happened(sequences, expected):
    assert counts_after([heartbeat(sequence) for sequence in sequences]) == expected


@pytest.mark.parametrize(("first_boot", "second_boot"), [(1, 2), (0, 0)])
def test_an_early_restart_is_not_taken_for_duplicates(first_boot, second_boot):
    before = [heartbeat(sequence, boot=first_boot) for sequence in range(10)]
    after = [heartbeat(sequence, boot=second_boot, time_s=50 + sequence) for sequence in range(20)]
    assert counts_after(before + after) == {"sensor_restarts": 1}


def test_a_flood_of_new_ids_does_not_evict_a_working_sensor():
    table = SensorTable(4)
    frames = [
        *map(heartbeat, range(10)),
        *(heartbeat(0, sensor) for sensor in range(100, 200)),
        heartbeat(12),
    ]
    assert counts_after(frames, table) == {"sensors_evicted": 97, "frames_missing": 2}
    assert len(table.sensors) == 4
