"""Options that several commands share."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

import click

from hil.core.errors import InputError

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


def plot_option(subject: str) -> Callable[[Command], Command]:
    """Adds `plot`, which is checked before any long work is done."""

    def check(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
        if path and (path.suffix.lower() not in (".png", ".svg", ".pdf") or not path.parent.is_dir()):
            raise click.BadParameter("give a .png, .svg or .pdf file in a folder that exists")
        return path

    return click.option(
        "--plot", type=FILE, callback=check, help=f"Draw {subject} into a .png, .svg or .pdf file."
    )


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | str | None]) -> None:
    """Before any work: each output has a folder, and overwrites neither an input nor another output."""
    taken = [Path(path) for path in inputs if path and Path(path).is_file()]
    for path in filter(None, outputs):
        if not path.parent.is_dir():
            raise InputError(f"{path}: no such folder")
        if any(_is_same_file(path, other) for other in taken):
            raise InputError(f"{path}: an output needs a file of its own, which is not an input")
        taken.append(path)


def _is_same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.is_file() and one.samefile(other)  # any number may go to a terminal or to /dev/null
    return one.resolve() == other.resolve()
