"""`hil study geolocation`."""

from itertools import product
from pathlib import Path
from typing import get_args

import click
import msgspec

from firmware_sim.scenario import engine_config, load_scenario
from firmware_sim.studies.geolocation import SCENARIOS, VARIANTS, Row, cases, study
from hil.analysis.text_table import figure, text_table
from hil.cli.options import config_options, plot_option
from hil.cli.progress import with_progress
from hil.core.config.bearings import Censoring
from hil.core.config.load import load_config

_HEADER = (
    *("Scenario", "Outliers", "Method", "Censoring", "Fixed", "RMS m", "Bound m", "Ratio"),
    *("In 95 %", "Area m²", "In scatter", "In polygon", "Polygon m²"),
)


@click.command()
@click.argument("scenarios", metavar="[SCENARIO]...", nargs=-1)
@click.option("--method", "methods", type=click.Choice(list(VARIANTS)), multiple=True, default=list(VARIANTS))
@click.option(
    "--censoring", "modes", type=click.Choice(get_args(Censoring)), multiple=True, default=get_args(Censoring)
)
@click.option("--outlier-rate", "rates", type=click.FloatRange(0, 1), multiple=True, default=(0.0, 0.1, 0.3))
@click.option("--runs", type=click.IntRange(1), default=50, help="For each row.")
@click.option("--seed", type=click.IntRange(0), default=1)
@click.option("--json", "as_json", is_flag=True, help="Print the rows as JSON.")
@plot_option("the rows")
@config_options
def command(
    scenarios: tuple[str, ...],
    methods: tuple[str, ...],
    modes: tuple[Censoring, ...],
    rates: tuple[float, ...],
    runs: int,
    seed: int,
    as_json: bool,
    plot: Path | None,
    config_source: str | None,
    overrides: tuple[str, ...],
) -> None:
    """Errors and regions of each method, beside the Cramér-Rao bound.

    Without a SCENARIO, the two passes and the twelve flight patterns. --method, --censoring and
    --outlier-rate may be repeated.
    """
    loaded = {name: load_scenario(name) for name in scenarios or SCENARIOS}
    wanted, rows = list(dict.fromkeys(cases(methods, modes))), []
    for (name, scenario), rate in with_progress(
        product(loaded.items(), rates), "Cases", len(loaded) * len(rates)
    ):
        config = (
            load_config(config_source, overrides) if config_source else engine_config(scenario, overrides)
        )
        rows += study(Path(name).stem, scenario, config, rate, wanted, runs, seed)
    click.echo(msgspec.json.encode(rows) if as_json else text_table(_HEADER, map(_cells, rows)))
    if plot:
        from firmware_sim.studies.geolocation_plot import plot_study  # Matplotlib is slow to load

        plot_study(rows, plot)


def _cells(row: Row) -> list[object]:
    return [
        *(row.scenario, f"{row.outlier_rate:.0%}", row.method, row.censoring or "-", row.runs_with_fix),
        *(figure(value, ".1f") for value in (row.rms_error_m, row.bound_m)),
        figure(row.rms_error_m / row.bound_m, ".2f"),
        *(figure(row.in_95_ellipse, ".1%"), figure(row.area_95_ellipse_m2, ".3g")),
        *(
            figure(row.in_scatter_ellipse, ".1%"),
            figure(row.in_polygon, ".1%"),
            figure(row.area_polygon_m2, ".3g"),
        ),
    ]
