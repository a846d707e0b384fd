"""`hil tap`."""

import signal
import sys
import threading
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import click

from hil.cli.options import FILE, config_options
from hil.core.config.load import load_config
from hil.core.log import log
from hil.io.links.inputs import Inputs
from hil.io.links.opening import make_input, opened
from hil.io.recording import RecordingWriter
from hil.wire.jsonl import JsonLines
from hil.wire.report_gaps import ReportGaps


@click.command()
@click.argument("link")
@click.option("--record", type=FILE, help="Also write the frames to a new recording.")
@config_options
def command(link: str, record: Path | None, config_source: str | None, overrides: tuple[str, ...]) -> None:
    """Print a live link's frames as JSON Lines, until SIGINT or SIGTERM."""
    config = load_config(config_source, overrides)
    stop, lines, gaps, missing = threading.Event(), JsonLines(), ReportGaps(), 0
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with ExitStack() as stack:
        source = stack.enter_context(opened(make_input(link, config)))
        recording = stack.enter_context(RecordingWriter(record, config, overwrite=False)) if record else None
        log.info("ready", inputs=[source.name])
        last_batches = 2  # one more after the signal, for what had arrived before it
        for frames in Inputs([source]).batches():
            if lost := gaps.missing_before(frames):
                missing += lost
                log.warning("reports_missing", frames=missing)
            if recording:
                recording.write_all(frames)
            sys.stdout.buffer.write(lines.encode(frames))
            sys.stdout.buffer.flush()
            if not (last_batches := last_batches - stop.is_set()):
                break
    log.info("stopped", **+Counter(source.counters() | {"reports_missing": missing}))
