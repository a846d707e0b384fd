"""`hil demo`."""

import time

import click
from msgspec.structs import replace
from rich.console import Console

from firmware_sim.demo.daemon import Daemon
from firmware_sim.demo.results import results_text
from firmware_sim.demo.rig import Rig
from firmware_sim.demo.steering import SteeredDemo
from firmware_sim.scenario import SCENARIOS, Scenario, engine_config, load_scenario
from firmware_sim.simulation import Simulation
from hil.cli.options import config_options
from hil.cli.page import announce, interrupt_on_signals, page_options, until_interrupted
from hil.cli.progress import with_progress
from hil.core.config.load import load_config
from hil.core.config.schema import Config
from hil.core.errors import RunError
from hil.core.jit import cache_root
from hil.io.send import send_frames
from hil.view.server import PageServer

_SPEED, _WATCHING_SPEED = 80.0, 2.0
_WARM_START_S, _REMIND_EVERY_S = 6.0, 20.0


@click.command()
@click.option("--view", is_flag=True, help="Watch and steer it in a browser, until Ctrl-C.")
@click.option("--seed", type=click.IntRange(min=0), help="In place of the scenario's.")
@click.option(
    "--speed",
    type=click.FloatRange(0, 1e12),
    help=f"Times real time; 0 is flat out.  [default: {_SPEED:g}, or {_WATCHING_SPEED:g} with --view]",
)
@page_options
@config_options
def command(
    view: bool,
    seed: int | None,
    speed: float | None,
    port: int | None,
    open_browser: bool,
    config_source: str | None,
    overrides: tuple[str, ...],
) -> None:
    """Send a simulated harbour through a real daemon, and print its fixes and tracks beside the truth."""
    scenario = load_scenario(SCENARIOS / "demo.toml", [] if seed is None else [f"seed={seed}"])
    config = load_config(config_source, overrides) if config_source else engine_config(scenario, overrides)
    config = replace(config, origin=config.origin or scenario.origin)
    if view:
        _show(scenario, config, _WATCHING_SPEED if speed is None else speed, port, open_browser)
    else:
        _print(scenario, config, _SPEED if speed is None else speed)


def _print(scenario: Scenario, config: Config, speed: float) -> None:
    interrupt_on_signals()
    errors = scenario.bearing_errors
    _say(f"{scenario.description}.")
    _say(f"Bearings have {errors.sigma_deg:g}° of noise, and {errors.outlier_rate:.0%} of them are wild.")
    rig = Rig(scenario, config, live=False)
    with rig.listening(), rig.daemon(config) as daemon:
        _say(f"Starting the daemon, process {daemon.pid}.")
        _wait_for(daemon)
        pace = f"at {speed:g} times real time" if speed else "as fast as it takes them"
        _say(f"Sending {scenario.duration_s:g} s of frames to {daemon.feed_address}, {pace}.\n")
        send_frames(with_progress(Simulation(scenario).frames(), "Frames"), daemon.feed_address, speed=speed)
        counters = daemon.stop()
    rig.scene.finish()
    click.echo(results_text(rig.scene, counters))
    layers = rig.scene.layers
    if missing := [noun for name, noun in (("fix", "fixes"), ("track", "tracks")) if not layers[name]]:
        raise RunError(f"the daemon gave no {' and no '.join(missing)}")
    _say("\nTo watch it and change the noise: hil demo --view")


def _show(scenario: Scenario, config: Config, speed: float, port: int | None, open_browser: bool) -> None:
    rig = Rig(scenario, config, live=True)
    demo = SteeredDemo(rig, scenario, config)
    with PageServer(port) as server, until_interrupted(), rig.listening(), server.showing(demo):
        announce(server.url, open_browser)
        demo.run(speed, _wait_for)


def _wait_for(daemon: Daemon) -> None:
    """A start that takes more than a few seconds is most likely compiling, and must not look like a hang."""
    started_s = time.monotonic()
    if daemon.wait_until_ready(_WARM_START_S):
        return
    folder = cache_root()
    keeping = (
        f"keeps them in {folder}, so later starts take seconds" if folder else "has nowhere to keep them"
    )
    _say("The daemon is not ready yet. Its first start compiles the kernels, which takes about a minute.")
    _say(f"It {keeping}.")
    console = Console(stderr=True)
    with console.status("Waiting") as spinner:
        while not daemon.wait_until_ready(1 if console.is_terminal else _REMIND_EVERY_S):
            news = f"Still waiting, after {time.monotonic() - started_s:.0f} s."
            spinner.update(news) if console.is_terminal else _say(news)


def _say(text: str) -> None:
    click.echo(text, err=True)
