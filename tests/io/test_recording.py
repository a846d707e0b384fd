from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hil
from hil.io.recording import SIGNATURE, RecordingWriter, opening, recorded_settings
from hil.wire.layout import Kind
from hil.wire.settings import config_of

CONFIG = hil.load_config("air", ["bearings.sigma_deg=3"])
SENDER = hil.Sender()
FRAMES = [SENDER.bearing(second, (second, 0, 0), 10.0) for second in range(30)]
START = len(SIGNATURE + opening(CONFIG))
WHOLE = SIGNATURE + opening(CONFIG) + b"".join(frame.data for frame in FRAMES)
FRAME_BYTES = len(FRAMES[0].data)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("recording") / "run.hil"


def measurements(path, problems=None):
    return [frame for frame in hil.read_frames(path, problems=problems) if frame.kind != Kind.SETTINGS]


def test_a_recording_holds_its_frames_and_its_configuration(path):
    with RecordingWriter(path, CONFIG) as writer:
        writer.write_all(FRAMES)
    assert path.read_bytes() == WHOLE
    assert (measurements(path), config_of(recorded_settings(path), "")) == (FRAMES, CONFIG)


@given(st.integers(START, len(WHOLE)))
def test_a_cut_end_costs_only_itself(path, size):
    path.write_bytes(WHOLE[:size])
    problems = Counter()
    whole_frames, rest = divmod(size - START, FRAME_BYTES)
    assert measurements(path, problems) == FRAMES[:whole_frames]
    assert problems["bytes_skipped"] == rest


@given(st.integers(0, len(WHOLE) - 200), st.integers(1, 200))
def test_a_damaged_stretch_costs_only_itself(path, start, length):
    end = start + length
    path.write_bytes(WHOLE[:start] + bytes(byte ^ 0x55 for byte in WHOLE[start:end]) + WHOLE[end:])
    offsets = range(START, len(WHOLE), FRAME_BYTES)
    spared = [f for f, at in zip(FRAMES, offsets, strict=True) if at + FRAME_BYTES <= start or at >= end]
    assert measurements(path) == spared


def test_a_later_version_is_refused_by_number(path):
    path.write_bytes(SIGNATURE[:8] + bytes([2, 0, 0, 0]) * 2 + WHOLE[16:])
    with pytest.raises(hil.InputError, match="recording version 2, and this release reads version 1"):
        measurements(path)
