"""The frame in which a recording keeps the configuration."""

import msgspec

from hil.core.config.load import to_table, validate
from hil.core.config.schema import Config
from hil.core.errors import InputError
from hil.wire.frame import Frame, pack_frame
from hil.wire.layout import Kind


def settings_frame(config: Config, time_s: float, run: int) -> Frame:
    """Every key is written, so that a later change of a default does not change a replay."""
    return pack_frame(Kind.SETTINGS, 0, run, time_s, msgspec.json.encode(to_table(config)))


def config_of(frame: Frame, place: str) -> Config:
    try:
        table = msgspec.json.decode(frame.payload, type=dict)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{place}: the recorded configuration is not JSON: {error}") from None
    return validate(table, Config, f"{place}: recorded configuration")


def run_of(frame: Frame) -> int:
    """Which start of a daemon the settings belong to."""
    return frame.sequence
