"""Reads any file of measurements as frames, recognising its format by content."""

import atexit
import functools
import importlib
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from hil.core.config.schema import Config
from hil.core.errors import InputError
from hil.core.text import HEAD_BYTES, decode_text
from hil.wire.frame import Frame

# Tried in order, and imported only then. Each has `recognises(head)` and `read(path, config, problems)`.
FORMATS = {
    "a recording": "hil.io.recording",
    "a CSV file of bearings or plots": "hil.io.measurements_csv",
    "a KrakenSDR log": "hil.io.kraken",
    "ASTERIX": "hil.io.asterix_file",
}


def read_frames(
    path: Path | str, config: Config | None = None, problems: Counter[str] | None = None
) -> Iterator[Frame]:
    """Stream a file's frames. What had to be skipped is counted in `problems`, by cause."""
    path = rereadable(Path(path))
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not decode_text(head).strip():
        raise InputError(f"{path}: the file is empty")
    for module_name in FORMATS.values():
        reader = importlib.import_module(module_name)
        if reader.recognises(head):
            frames: Iterator[Frame] = reader.read(
                path, config or Config(), Counter() if problems is None else problems
            )
            return frames
    raise InputError(
        f"{path}: not {', nor '.join(FORMATS)}. A CSV file needs a header row with columns such as "
        "time_s, east_m, north_m, azimuth_deg"
    )


def rereadable(path: Path) -> Path:
    """The path itself, or a copy if it is a pipe, since the start of a file is read more than once."""
    if path.is_file():
        return path
    if not path.exists() or path.is_dir():
        raise InputError(f"{path}: {'a folder, not a file' if path.is_dir() else 'no such file'}")
    return _copy_of(path)


@functools.cache
def _copy_of(pipe: Path) -> Path:
    folder = tempfile.mkdtemp(prefix="hil-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    copy = Path(folder) / pipe.name
    with pipe.open("rb") as source, copy.open("wb") as target:
        shutil.copyfileobj(source, target)
    return copy
