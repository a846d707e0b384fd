"""`hil consolidate`."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

import click

from hil.analysis.consolidation import Consolidation
from hil.cli.options import FILE, check_outputs, config_options
from hil.cli.output import warn_of
from hil.cli.progress import with_progress
from hil.core.errors import InputError
from hil.core.log import log
from hil.io.trajectories import GeoJson, HitsCsv, PointsCsv
from hil.radar.consolidation.pieces import METHODS
from hil.radar.consolidation.steps import HALF_WINDOW_S


@click.command()
@click.argument("files", metavar="FILE...", type=FILE, nargs=-1, required=True)
@click.option("--method", type=click.Choice(list(METHODS)), default="tracker")
@click.option("-o", "--output", type=FILE, help="Write here and not to standard output.")
@click.option(
    "--format",
    "format_name",
    type=click.Choice(["csv", "geojson"]),
    help="[default: geojson to a .geojson or .json file, else csv]",
)
@click.option("--step-s", type=click.FloatRange(0.1, HALF_WINDOW_S), default=10.0, help="Between positions.")
@click.option(
    "--hits", "hits_path", type=FILE, help="Also write each hit and its trajectory to this CSV file."
)
@config_options
def command(
    files: tuple[Path, ...],
    method: str,
    output: Path | None,
    format_name: str | None,
    step_s: float,
    hits_path: Path | None,
    config_source: str | None,
    overrides: tuple[str, ...],
) -> None:
    """Turn the plots of one or many radars into evenly timed trajectories.

    The configuration is a recording's own, or else the air preset, unless --config is given.
    """
    check_outputs([output, hits_path], [*files, config_source])
    if format_name is None:
        format_name = "geojson" if output and output.suffix.lower() in (".geojson", ".json") else "csv"
    consolidation = Consolidation(files, method, step_s, config_source, overrides)
    frames = with_progress(consolidation.replay.frames(), "Frames", prints=not output)
    with ExitStack() as stack:

        def opened(path: Path) -> TextIO:
            return stack.enter_context(path.open("w", encoding="utf-8", newline=""))

        writer = (GeoJson if format_name == "geojson" else PointsCsv)(
            opened(output) if output else sys.stdout
        )
        stack.callback(lambda: writer.finish(consolidation.counters()))
        hits = HitsCsv(opened(hits_path), consolidation.names) if hits_path else None
        for step in consolidation.steps(frames):
            writer.write(step)
            if hits:
                hits.write(step)
    warn_of(consolidation.replay.problems + consolidation.plots_refused())
    if not consolidation.counters()["hits"]:
        raise InputError(f"{', '.join(map(str, files))}: no radar plots to consolidate")
    log.info("consolidated", method=method, **consolidation.counters())
