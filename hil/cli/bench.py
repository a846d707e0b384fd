"""`hil bench`."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import click

from firmware_sim.workloads import budget_frames
from hil.analysis.timing import time_frames, timing_table
from hil.cli.options import FILE, config_options
from hil.core.config.load import load_config
from hil.core.errors import InputError, RunError
from hil.daemon import host
from hil.daemon.budgets import BUDGETS, load_budgets
from hil.engine.engine import Engine
from hil.io.replay import Replay
from hil.wire.frame import Frame

_READ_AHEAD_FRAMES = 4096


@click.command()
@click.argument("file", type=FILE, required=False)
@click.option("--budgets", "budgets_file", type=FILE, help="In place of the shipped budgets.toml.")
@config_options
def command(
    file: Path | None, budgets_file: Path | None, config_source: str | None, overrides: tuple[str, ...]
) -> None:
    """Time single frames on this host, and exit 1 if a 99th percentile is over its budget.

    The frames are FILE's, or else simulated: single bearings, and sectors of 1,000-plot scans.
    """
    budgets = load_budgets(budgets_file or BUDGETS)
    replay = Replay([file], config_source, overrides) if file else None
    engine = replay.engine if replay else Engine(load_config(config_source, overrides))
    host.pin(engine.config.daemon)
    engine.warm_up()
    frames = _read_ahead(replay.frames() if replay else budget_frames())
    with host.collector_paused():
        timings = time_frames((replay or engine).feed, frames, budgets)
    if not timings:
        raise InputError(f"{file}: no measurements to time")
    click.echo(timing_table(timings))
    if missed := [f"{timing.name} ({timing.verdict})" for timing in timings if timing.verdict != "ok"]:
        raise RunError(f"budget missed: {', '.join(missed)}")


def _read_ahead(frames: Iterator[Frame]) -> Iterator[Frame]:
    """Making a frame between two timed ones would evict the engine from the caches."""
    while batch := list(itertools.islice(frames, _READ_AHEAD_FRAMES)):
        yield from batch
