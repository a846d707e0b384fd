"""`hil dump`."""

from collections import Counter
from pathlib import Path

import click

from hil.cli.options import FILE, config_options
from hil.cli.output import print_frames, warn_of
from hil.cli.progress import with_progress
from hil.core.config.load import load_config
from hil.io.files import read_frames


@click.command()
@click.argument("file", type=FILE)
@config_options
def command(file: Path, config_source: str | None, overrides: tuple[str, ...]) -> None:
    """Print a file's measurements as JSON Lines, unprocessed."""
    problems: Counter[str] = Counter()
    frames = read_frames(file, load_config(config_source, overrides), problems)
    print_frames(with_progress(frames, "Frames", prints=True))
    warn_of(problems)
