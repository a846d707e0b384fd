"""`hil check`."""

from collections import Counter

import click

from hil.cli.options import config_options
from hil.core.config.load import load_config, to_toml
from hil.engine.engine import Engine


@click.command()
@config_options
@click.option("--show", is_flag=True, help="Print every setting as TOML, in place of the plan.")
def command(config_source: str | None, overrides: tuple[str, ...], show: bool) -> None:
    """Validate a configuration and print its memory plan."""
    config = load_config(config_source, overrides)
    if show:
        click.echo(to_toml(config), nl=False)
        return
    plan: Counter[str] = Counter()
    for name, size_bytes in Engine(config).memory_plan().items():
        plan[".".join(name.split(".")[:2])] += size_bytes
    click.echo("The configuration is valid. Memory plan:")
    for name, size_bytes in [*plan.items(), ("total", plan.total())]:
        click.echo(f"  {name:<32}{size_bytes / 1e6:>10.3f} MB")
