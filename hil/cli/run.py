"""`hil run`."""

import os
import signal
from pathlib import Path

import click
from msgspec.structs import replace

from hil.cli.options import FILE, config_options
from hil.core.config.load import load_config
from hil.core.config.schema import Config


@click.command()
@click.option(
    "--in", "inputs", multiple=True, metavar="LINK", help="Where frames come from; may be repeated."
)
@click.option("--out", "outputs", multiple=True, metavar="LINK", help="Where reports go; may be repeated.")
@click.option("--record", type=FILE, help="Append all that the engine is fed to this recording.")
@config_options
def command(
    inputs: tuple[str, ...],
    outputs: tuple[str, ...],
    record: Path | None,
    config_source: str | None,
    overrides: tuple[str, ...],
) -> None:
    """The daemon. SIGHUP reloads the configuration; SIGTERM drains the links and stops.

    \b
    In:   pull+tcp://HOST:PORT  sub+tcp://HOST:PORT  serial:///dev/PORT?baud=N
          udp://HOST:PORT  kraken:FILE
    Out:  push+tcp://HOST:PORT  pub+tcp://HOST:PORT  serial:///dev/PORT?baud=N
          udp://HOST:PORT  jsonl:FILE  jsonl:-

    Links given here replace those in the configuration. With no output at all, reports go to jsonl:-.
    """

    def load() -> Config:
        config = load_config(config_source, overrides)
        daemon = replace(
            config.daemon,
            inputs=inputs or config.daemon.inputs,
            outputs=outputs or config.daemon.outputs or ("jsonl:-",),
        )
        recording = replace(config.recording, file=str(record)) if record else config.recording
        return replace(config, daemon=daemon, recording=recording)

    # Until it is ready the daemon has taken nothing in, so there is nothing to drain.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from hil.daemon.service import serve

    serve(load)
