"""`hil replay`."""

from pathlib import Path

import click

from hil.cli.options import FILE, config_options
from hil.cli.output import print_frames, warn_of
from hil.cli.progress import with_progress
from hil.core.log import log
from hil.io.replay import Replay


@click.command()
@click.argument("files", metavar="FILE...", type=FILE, nargs=-1, required=True)
@config_options
def command(files: tuple[Path, ...], config_source: str | None, overrides: tuple[str, ...]) -> None:
    """Run files through the engine at full speed, and print the reports as JSON Lines.

    A recording brings its own configuration unless --config is given. Several files are merged by time.
    """
    replay = Replay(files, config_source, overrides)
    print_frames(replay.reports(iter(with_progress(replay.frames(), "Frames", prints=True))))
    warn_of(replay.problems)
    log.info("replayed", **replay.counters())
