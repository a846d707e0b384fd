"""Fuzzes the recording reader: python -m tests.fuzz.recording -max_total_time=600"""

import contextlib
import io
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["hil"]):
    from hil.core.errors import InputError
    from hil.io import recording
    from hil.wire.layout import Kind
    from hil.wire.settings import config_of

from hil.wire.sender import Sender
from tests.fuzz.streams import stream_from

LAST = Sender().heartbeat(1.0)


def read(data, path):
    choices = atheris.FuzzedDataProvider(data)
    signature = recording.SIGNATURE[: choices.ConsumeIntInRange(0, 20)]
    path.write_bytes(signature + stream_from(choices) + LAST.data)
    # A clear refusal is the only way out but the last frame.
    with contextlib.suppress(InputError), contextlib.redirect_stderr(io.StringIO()):
        recording.recorded_settings(path)
        frames = list(recording.read(path))
        assert frames[-1] == LAST
        for frame in frames:
            if frame.kind == Kind.SETTINGS:
                config_of(frame, "fuzz")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        atheris.Setup(sys.argv, lambda data: read(data, Path(folder) / "fuzz.hil"))
        atheris.Fuzz()
