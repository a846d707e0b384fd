"""`hil play`."""

from collections import Counter
from pathlib import Path

import click

from hil.cli.options import FILE, config_options, speed_option
from hil.cli.output import warn_of
from hil.cli.progress import with_progress
from hil.core.config.load import load_config
from hil.core.log import log
from hil.io.files import read_frames
from hil.io.send import send_frames
from hil.wire.layout import Kind

_RECORDERS_OWN = {Kind.TICK, Kind.SETTINGS, Kind.GAP}


@click.command()
@click.argument("file", type=FILE)
@click.option("--to", "address", required=True, metavar="LINK", help="Such as push+tcp://127.0.0.1:5555.")
@speed_option
@config_options
def command(
    file: Path, address: str, speed: float, config_source: str | None, overrides: tuple[str, ...]
) -> None:
    """Send a file as a sensor would. On a udp:// link, plots go as ASTERIX."""
    config = load_config(config_source, overrides)
    problems: Counter[str] = Counter()
    frames = (frame for frame in read_frames(file, config, problems) if frame.kind not in _RECORDERS_OWN)
    sent = send_frames(with_progress(frames, "Frames"), address, config, speed)
    warn_of(problems)
    log.info("played", frames_sent=sent)
