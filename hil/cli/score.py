"""`hil score`."""

from pathlib import Path

import click
import msgspec

from hil.analysis.scoring.measures import measure
from hil.analysis.scoring.reconstruction import reconstruct
from hil.analysis.scoring.segments import assignments
from hil.analysis.scoring.trial import Trial
from hil.cli.options import FILE
from hil.io.reports_file import read_reports
from hil.io.tables import read_table


@click.command()
@click.argument("reports_file", metavar="TRACKS", type=FILE)
@click.option("--truth", "truth_file", type=FILE, required=True)
@click.option("--gate-m", type=click.FloatRange(0, min_open=True))
@click.option("--json", "as_json", is_flag=True)
def command(reports_file: Path, truth_file: Path, gate_m: float | None, as_json: bool) -> None:
    """Say which track is which object, and how good the tracking was."""
    truth = read_table(truth_file)
    trial = Trial.of(read_reports(reports_file, truth.geodetic).tracks, truth)
    measures = measure(trial, gate_m)
    if as_json:
        found = assignments(trial.tracks, reconstruct(trial).object_of, trial.truth.paths.labels)
        click.echo(msgspec.json.encode({"measures": measures, "assignments": found}))
    else:
        for name, value in msgspec.structs.asdict(measures).items():
            click.echo(f"{name:24}{value:.4g}")
