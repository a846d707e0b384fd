"""`hil sim`."""

import time
from collections.abc import Iterable
from pathlib import Path

import click

from firmware_sim.faulty_line import Message
from firmware_sim.scenario import Scenario, engine_config, load_scenario
from firmware_sim.simulation import FORMATS, Simulation
from firmware_sim.truth import write_truth
from hil.cli.options import FILE, check_outputs, config_options
from hil.cli.progress import with_progress
from hil.core.config.load import load_config
from hil.core.config.schema import Config
from hil.core.log import log
from hil.io.recording import SIGNATURE, opening

_FORMAT_OF_SUFFIX = {".ast": "asterix", ".csv": "kraken"}
_ENGINE_SECTIONS = set(Config.__struct_fields__) - set(Scenario.__struct_fields__)


@click.command()
@click.argument("source", metavar="SCENARIO")
@click.option("--to", "address", metavar="LINK", help="Send to this link.")
@click.option("-o", "--output", type=FILE, help="Write to this file.")
@click.option("--truth", type=FILE, help="Write what was really there to this CSV file.")
@click.option("--seed", type=click.IntRange(min=0), help="In place of the scenario's.")
@click.option(
    "--speed",
    type=click.FloatRange(min=0),
    help="Times real time; 0 is as fast as it goes.  [default: 1 to a link, 0 to a file]",
)
@click.option(
    "--format",
    "format_name",
    type=click.Choice(FORMATS),
    help="[default: asterix to udp:// or a .ast file, kraken to a .csv file, else native]",
)
@config_options
def command(
    source: str,
    address: str | None,
    output: Path | None,
    truth: Path | None,
    seed: int | None,
    speed: float | None,
    format_name: str | None,
    config_source: str | None,
    overrides: tuple[str, ...],
) -> None:
    """Behave as the sensors of a scenario would. SCENARIO is a TOML file, or a shipped one such as demo.

    --set changes a key of the scenario, or of the configuration that goes into a recording.
    """
    if (address is None) == (output is None):
        raise click.UsageError("give one of --to LINK and -o FILE")
    check_outputs([output, truth], [source, config_source])
    for_engine = [item for item in overrides if item.strip().split(".")[0] in _ENGINE_SECTIONS]
    scenario = load_scenario(source, [item for item in overrides if item not in for_engine])
    config = load_config(config_source, for_engine) if config_source else engine_config(scenario, for_engine)
    format_name = format_name or _usual_format(address, output)
    simulation = Simulation(scenario, seed)
    messages = with_progress(simulation.messages(format_name), "Frames")
    if truth:
        write_truth(simulation, truth)
    if output:
        _write(output, SIGNATURE + opening(config) if format_name == "native" else b"", messages, speed or 0)
    elif address:
        from hil.io.send import send_frames

        send_frames(messages, address, config, 1.0 if speed is None else speed)
    log.info("simulated", seed=simulation.seed, **simulation.counters())


def _usual_format(address: str | None, output: Path | None) -> str:
    if output:
        return _FORMAT_OF_SUFFIX.get(output.suffix.lower(), "native")
    return "asterix" if str(address).startswith("udp:") else "native"


def _write(path: Path, start: bytes, messages: Iterable[Message], speed: float) -> None:
    """At a speed above 0 the file grows as the sensor's own would."""
    started_s = time.monotonic()
    with path.open("wb") as file:
        file.write(start)
        for time_s, data in messages:
            if speed:
                file.flush()
                time.sleep(max(started_s + time_s / speed - time.monotonic(), 0))
            file.write(data or b"")
