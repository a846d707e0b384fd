"""`hil study cutouts`."""

from pathlib import Path

import click
import msgspec

from firmware_sim.studies.cutout_study import TABLES, Study, Table
from hil.analysis.text_table import text_table
from hil.cli.options import config_options, plot_option
from hil.cli.progress import with_progress
from hil.core.config.load import load_config


@click.command()
@click.option(
    "--table", "names", type=click.Choice(list(TABLES)), multiple=True, help="Only this one; may be repeated."
)
@click.option("--trials", type=click.IntRange(200, 10**6), default=10_000, help="Cut-outs for each case.")
@click.option("--seed", type=click.IntRange(0), default=1)
@plot_option("the tables")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@config_options
def command(
    names: tuple[str, ...],
    trials: int,
    seed: int,
    plot: Path | None,
    as_json: bool,
    config_source: str | None,
    overrides: tuple[str, ...],
) -> None:
    """Measure detection and false alarms for each mapping and rule of the prefilter.

    Of the configuration, only cutouts.calibration is used.
    """
    study = Study(load_config(config_source, overrides).cutouts.calibration, seed, trials)
    names = names or tuple(TABLES)
    tables = {name: TABLES[name](study) for name in with_progress(names, "Tables", len(names))}
    click.echo(msgspec.json.encode(tables) if as_json else "\n\n".join(map(_as_text, tables.values())))
    if plot:
        from firmware_sim.studies.cutout_plot import plot_tables

        plot_tables(list(tables.values()), plot)


def _as_text(table: Table) -> str:
    rows = ([name, *(f"{value:.2f}" for value in values)] for name, values in table.rows.items())
    return f"{table.title}\n{text_table([table.column_label, *map(str, table.columns)], rows)}"
