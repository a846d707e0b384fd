"""Radio bearings and radar plots in; emitter fixes and tracks out.

The names here are the public API (docs/python.md); all else is internal. Each is imported on first use,
so that `hil --help` loads neither NumPy nor Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hil.core.config.load import load_config
    from hil.core.errors import InputError
    from hil.engine.engine import Engine
    from hil.io.files import read_frames
    from hil.wire.frame import Frame
    from hil.wire.jsonl import decode
    from hil.wire.sender import Sender, plot_records

__all__ = ["Engine", "Frame", "InputError", "Sender", "decode", "load_config", "plot_records", "read_frames"]

_HOMES = {
    "Engine": "hil.engine.engine",
    "Frame": "hil.wire.frame",
    "InputError": "hil.core.errors",
    "Sender": "hil.wire.sender",
    "decode": "hil.wire.jsonl",
    "load_config": "hil.core.config.load",
    "plot_records": "hil.wire.sender",
    "read_frames": "hil.io.files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'hil' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_HOMES[name]), name)
    return value
