"""`hil calibrate doan`."""

import click
import msgspec

from firmware_sim.studies.reconstruction import train_doan


@click.command()
@click.option("--seed", type=click.IntRange(0), default=1, help="Of the training scenes.")
def command(seed: int) -> None:
    """Train the classifier of `hil score --method doan` on simulated scenes, and print it as JSON.

    The default seed gives the weights that are shipped.
    """
    click.echo(msgspec.json.encode(train_doan(seed)))
