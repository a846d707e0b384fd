"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(path_type=Path, dir_okay=False)


def config_options(command: Command) -> Command:
    """Adds `config_source` and `overrides`, the two arguments of `load_config`."""
    command = click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="SECTION.KEY=VALUE",
        help="Change one setting; may be repeated.",
    )(command)
    return click.option(
        "--config",
        "config_source",
        metavar="FILE_OR_PRESET",
        help="A TOML file, or a preset such as marine or air.",
    )(command)


def speed_option(command: Command) -> Command:
    return click.option(
        "--speed",
        type=click.FloatRange(0, 1e12),
        default=1.0,
        help="Times real time; 0 is as fast as the link takes it.",
    )(command)
