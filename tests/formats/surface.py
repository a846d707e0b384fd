"""Lists the names that programs rely on. At a release: python -m tests.formats.surface > released.txt"""

import inspect

import click
import msgspec.inspect

import hil
from firmware_sim.scenario import Scenario
from hil.cli.main import hil as group
from hil.core.config.load import CONFIGS, known_keys
from hil.core.config.schema import Config
from hil.wire.frame import RECORD_DTYPES
from hil.wire.jsonl import TYPE_NAMES

METHODS = {
    "Engine": ("feed", "flush", "warm_up", "counters"),
    "Sender": ("bearing", "bearings", "plots", "heartbeat"),
}


def commands(command, name):
    yield f"command {name}"
    for option in command.params:
        if isinstance(option, click.Option):
            yield from (f"flag {name} {flag}" for flag in (*option.opts, *option.secondary_opts))
    if isinstance(command, click.Group):
        for part in command.list_commands(None):
            yield from commands(command.get_command(None, part), f"{name} {part}")


def python_api():
    calls = {name: getattr(hil, name) for name in hil.__all__ if name not in ("Frame", "InputError")}
    calls |= {f"{owner}.{name}": getattr(calls[owner], name) for owner in METHODS for name in METHODS[owner]}
    yield from (f"python {name}" for name in hil.__all__)
    for name, call in calls.items():
        for place, parameter in enumerate(inspect.signature(call).parameters.values()):
            where = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
            yield f"python {name} {where} {parameter.name}"


def surface():
    yield from commands(group, "hil")
    yield from python_api()
    yield from (f"key {key}" for key in known_keys(msgspec.inspect.type_info(Config)))
    yield from (f"scenario {key}" for key in known_keys(msgspec.inspect.type_info(Scenario)))
    yield from (f"file {path.relative_to(CONFIGS)}" for path in sorted(CONFIGS.rglob("*.toml")))
    yield from (f"counter {name}" for name in hil.Engine().counters())
    for kind, type_name in TYPE_NAMES.items():
        for name, (dtype, offset) in RECORD_DTYPES[kind].fields.items():
            shape = list(dtype.shape) or ""
            yield f"field {type_name} ({kind:d}) {name} at {offset}: {dtype.base.str}{shape}"


if __name__ == "__main__":
    print(*surface(), sep="\n")
