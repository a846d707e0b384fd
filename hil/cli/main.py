"""The `hil` command. A command's module is imported only when it runs, so `hil --help` is quick."""

import importlib
import os
import sys
from typing import Any

import click

from hil.cli.progress import tell_of_compiling
from hil.core.errors import InputError, RunError

COMMANDS = {
    "demo": "Simulator, links and daemon together; prints results beside truth.",
    "run": "The daemon.",
    "replay": "Run files through the engine; reports as JSON Lines.",
    "play": "Send a file as a sensor would.",
    "sim": "The firmware simulator.",
    "tap": "Print a live link's frames as JSON Lines.",
    "dump": "Print a file's measurements as JSON Lines.",
    "check": "Validate a configuration and print its memory plan.",
    "calibrate": "Fit the bearing error model or the prefilter.",
    "study": "Monte Carlo tables and plots.",
    "consolidate": "Evenly timed trajectories from one or many radars.",
    "score": "Match tracks or fixes to truth, and measure them.",
    "toc": "Tracker operating characteristic.",
    "view": "Serve the live page.",
    "report": "Write a self-contained report, picture or GeoJSON.",
    "bench": "Measure frame latency against the budgets.",
    "keygen": "Make a CURVE key pair.",
}
SUBCOMMANDS = {
    "calibrate": {
        "bearings": "Fit the bearing error model from a trial with known emitters.",
        "cutouts": "Fit the prefilter's weights and thresholds.",
        "doan": "Train the classifier of `hil score --method doan`.",
    },
    "study": {
        "geolocation": "Errors and regions of each method, beside the Cramér-Rao bound.",
        "cutouts": "ROC curves of each mapping and rule.",
        "reconstruction": "How often each method of `hil score` is right.",
        "toc": "The predictions of `hil toc` beside a Monte Carlo and the engine.",
    },
}


class LazyGroup(click.Group):
    """Finds `hil study cutouts` as `command` in `hil.cli.study_cutouts`."""

    def __init__(self, summaries: dict[str, str], module_prefix: str = "", **options: Any) -> None:
        super().__init__(**options)
        self.summaries = summaries
        self.module_prefix = module_prefix

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.summaries)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.summaries:
            return None
        if not self.module_prefix and cmd_name in SUBCOMMANDS:
            return LazyGroup(SUBCOMMANDS[cmd_name], f"{cmd_name}_", name=cmd_name, help=COMMANDS[cmd_name])
        command: click.Command = importlib.import_module(f"hil.cli.{self.module_prefix}{cmd_name}").command
        tell_of_compiling()
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(self.summaries.items()))


hil = click.version_option(package_name="hil")(
    LazyGroup(
        COMMANDS,
        name="hil",
        help="Radio bearings and radar plots in; emitter fixes and tracks out.",
        context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
    )
)


def main() -> None:
    # The matrices here are tiny; BLAS threads would only cost memory and start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        hil(prog_name="hil")
    except (InputError, RunError) as error:
        click.echo(f"hil: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        click.echo(
            f"hil: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}", err=True
        )
        sys.exit(2 if error.filename else 1)
