"""`hil view`."""

import re
import signal
import threading
from pathlib import Path

import click

from hil.cli.options import config_options
from hil.cli.page import announce, page_options, read_truth, scene_of_files, truth_option, until_interrupted
from hil.core.config.load import load_config
from hil.io.links.opening import make_input, opened
from hil.view.ground import Ground
from hil.view.live import Follower
from hil.view.scene import Scene
from hil.view.server import PageServer
from hil.view.snapshot import LiveSource, Source

_LINK = re.compile(r"[a-z+]+://|kraken:")


@click.command()
@click.argument("sources", metavar="LINK | FILE...", nargs=-1, required=True)
@truth_option
@page_options
@config_options
def command(
    sources: tuple[str, ...],
    truth_files: tuple[Path, ...],
    port: int | None,
    open_browser: bool,
    config_source: str | None,
    overrides: tuple[str, ...],
) -> None:
    """Show a live link, or play files, in a browser. Prints the page's address and serves it until Ctrl-C.

    \b
    hil run --in ... --out 'pub+tcp://127.0.0.1:5556?send=reports,status,measurements'
    hil view sub+tcp://127.0.0.1:5556

    A FILE holds measurements, which are run through the engine, or reports or tracks.
    """
    is_live = any(_LINK.match(source) for source in sources)
    if is_live and len(sources) > 1:
        raise click.UsageError("give one link, or else files")
    with PageServer(port) as server:
        if not is_live:
            scene = scene_of_files(list(map(Path, sources)), truth_files, config_source, overrides)
            with until_interrupted(), server.showing(Source(scene)):
                announce(server.url, open_browser)
                while True:
                    signal.pause()
            return
        config = load_config(config_source, overrides)
        with opened(make_input(sources[0], config)) as link:
            follower = Follower(Scene(link.name, read_truth(truth_files), live=True))
            if config.origin:
                follower.scene.set_ground(Ground(config.origin.lat_deg, config.origin.lon_deg))
            with until_interrupted(), server.showing(LiveSource(follower)):
                announce(server.url, open_browser)
                follower.follow(link, threading.Event())
