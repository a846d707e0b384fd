"""`hil keygen`."""

from pathlib import Path

import click

from hil.io.links.curve import write_key_pair


@click.command()
@click.argument("name", type=click.Path(path_type=Path), default="hil")
def command(name: Path) -> None:
    """Make a CURVE key pair: NAME.key to hand out, and NAME.key_secret to keep."""
    for path in write_key_pair(name):
        click.echo(path)
