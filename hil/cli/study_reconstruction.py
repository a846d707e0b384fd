"""`hil study reconstruction`."""

from pathlib import Path

import click
import msgspec

from firmware_sim.studies.reconstruction import RECIPES, Tally, judge, scenes
from hil.analysis.scoring.score import METHODS
from hil.analysis.text_table import text_table
from hil.cli.options import FILE
from hil.cli.progress import with_progress
from hil.io.tables import PositionTable, read_table


class Row(msgspec.Struct):
    traffic: str
    bias: str
    methods: dict[str, Tally]

    def cells(self) -> list[object]:
        size = next(iter(self.methods.values()))
        shares = (
            f"{tally.points_right / tally.points:.2%} / {tally.tracks_right / tally.tracks:.2%}"
            for tally in self.methods.values()
        )
        return [self.traffic, self.bias, size.points, size.tracks, *shares]


@click.command()
@click.argument("files", metavar="[TRAFFIC]...", type=FILE, nargs=-1)
@click.option("--runs", type=click.IntRange(1), default=3, help="Scenes for each row.")
@click.option("--seed", type=click.IntRange(0), default=1, help="Of the first scene.")
@click.option("--json", "as_json", is_flag=True, help="Print the counts as JSON.")
def command(files: tuple[Path, ...], runs: int, seed: int, as_json: bool) -> None:
    """Compare the methods of `hil score` on scenes in which each point's object is known.

    TRAFFIC is a CSV file of object truth; without one, aircraft are made up.
    """
    traffic: list[tuple[str, PositionTable | None]] = [(file.name, read_table(file)) for file in files]
    cases = [(name, table, bias) for name, table in traffic or [("made up", None)] for bias in RECIPES]
    rows = [
        Row(name, bias, judge(scenes(table, RECIPES[bias], range(seed, seed + runs))))
        for name, table, bias in with_progress(cases, "Cases", len(cases))
    ]
    if as_json:
        click.echo(msgspec.json.encode(rows))
    else:
        click.echo("Points right / tracks right")
        click.echo(text_table(["Traffic", "Bias", "Points", "Tracks", *METHODS], map(Row.cells, rows)))
