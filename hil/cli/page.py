"""What the commands that show a scene share."""

import os
import signal
import sys
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hil.cli.options import FILE, Command
from hil.cli.output import warn_of
from hil.cli.progress import with_progress
from hil.core.log import log

if TYPE_CHECKING:
    from hil.io.tables import PositionTable
    from hil.view.scene import Scene


def truth_option(command: Command) -> Command:
    return click.option(
        "--truth",
        "truth_files",
        type=FILE,
        multiple=True,
        help="CSV file of objects or emitters; give it twice for both.",
    )(command)


def page_options(command: Command) -> Command:
    command = click.option(
        "--open/--no-open",
        "open_browser",
        default=True,
        help="Open a browser, if on a terminal with a display.",
    )(command)
    return click.option(
        "--port",
        type=click.IntRange(0, 0xFFFF),
        help="On 127.0.0.1.  [default: 8048, or any if that is taken]",
    )(command)


def read_truth(paths: Sequence[Path]) -> list["PositionTable"]:
    from hil.io.files import rereadable
    from hil.io.tables import read_table

    return [read_table(rereadable(path)) for path in paths]


def scene_of_files(
    paths: Sequence[Path], truth_files: Sequence[Path], config_source: str | None, overrides: Sequence[str]
) -> "Scene":
    from hil.view.files import load_scene

    truth = read_truth(truth_files)
    scene = load_scene(paths, truth, config_source, overrides, lambda frames: with_progress(frames, "Frames"))
    warn_of(scene.problems)
    return scene


def announce(url: str, open_browser: bool) -> None:
    click.echo(url)
    log.info("ready", url=url)
    # Without a display, `webbrowser` would hand the terminal to a text browser.
    has_display = sys.platform == "darwin" or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if open_browser and has_display and sys.stdout.isatty():
        webbrowser.open(url)


def interrupt_on_signals() -> None:
    """SIGTERM and a closed terminal unwind the program as Ctrl-C does."""
    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup leaves it
        signal.signal(signal.SIGHUP, signal.default_int_handler)


@contextmanager
def until_interrupted() -> Iterator[None]:
    interrupt_on_signals()
    with suppress(KeyboardInterrupt):
        yield
    log.info("stopped")
