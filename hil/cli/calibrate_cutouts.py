"""`hil calibrate cutouts`."""

from pathlib import Path

import click
import msgspec

from firmware_sim.studies.cutout_calibration import calibrate
from hil.cli.options import FILE, check_outputs
from hil.cli.progress import with_progress
from hil.core.config.load import to_table


@click.command()
@click.option(
    "--trials", type=click.IntRange(10_000, 10**7), default=200_000, help="Cut-outs for each count."
)
@click.option("--seed", type=click.IntRange(0), default=1)
@click.option("-o", "--output", type=FILE, help="Write the configuration here as well as printing it.")
def command(trials: int, seed: int, output: Path | None) -> None:
    """Fit the prefilter's weights and thresholds, and print them as a configuration.

    The defaults give the values that are shipped.
    """
    check_outputs([output], [])
    lines = [f"# hil calibrate cutouts --trials {trials} --seed {seed}", "[cutouts.calibration]"]
    for key, value in to_table(calibrate(seed, trials, with_progress)).items():
        # A JSON array of numbers is TOML too, and keeps each row of the table on one line.
        text = msgspec.json.format(msgspec.json.encode(value).decode(), indent=0)
        lines.append(
            f"{key} = " + text.replace("[[", "[\n    [").replace("], ", "],\n    ").replace("]]", "],\n]")
        )
    click.echo("\n".join(lines))
    if output:
        output.write_text("\n".join(lines) + "\n", encoding="utf-8")
