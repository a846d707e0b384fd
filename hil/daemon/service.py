"""The daemon from start to stop."""

import signal
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from hil.core.config.schema import Config
from hil.core.errors import InputError
from hil.core.log import log
from hil.daemon import host
from hil.daemon.compiling import without_compiling
from hil.daemon.loop import Loop
from hil.daemon.notify import Notifier
from hil.daemon.recorder import Recorder
from hil.engine.engine import Engine
from hil.io.links.inputs import Input
from hil.io.links.opening import make_input, make_output, opened
from hil.wire.names import NameBook


def serve(load_config: Callable[[], Config]) -> None:
    """Run until SIGTERM or SIGINT. `load_config` is called again at each SIGHUP."""
    config, notifier = load_config(), Notifier()
    settings = config.daemon
    if not settings.inputs:
        raise InputError("no input: give --in LINK, or daemon.inputs in the configuration")
    host.pin(settings)
    names = NameBook(config.limits.names)
    outputs = [make_output(address, config) for address in settings.outputs]

    def prepare() -> tuple[Engine, list[Input]]:
        inputs = [make_input(address, config) for address in settings.inputs]
        engine = Engine(config)
        engine.warm_up()
        return engine, inputs

    with notifier.extending_start():
        # A service has a memory cap, and nobody waiting at a terminal.
        engine, inputs = without_compiling(prepare, side_by_side=not notifier.is_heard)
    file = config.recording.file
    recorder = Recorder(Path(file), engine.anchored_config, names) if file else None
    with ExitStack() as stack:
        for link in (*inputs, *outputs, *filter(None, [recorder])):
            stack.enter_context(opened(link))
        loop = Loop(engine, inputs, outputs, recorder, names, load_config)
        where = {"inputs": [link.name for link in inputs], "outputs": [link.name for link in outputs]}
        metrics = _metrics(loop, config)
        signal.signal(signal.SIGHUP, lambda *_: setattr(loop, "reload_asked", True))
        stack.enter_context(host.collector_paused())
        host.settle(settings)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: setattr(loop, "stop_asked", True))
        log.info("ready", **where, **metrics)
        notifier.send("READY=1\nSTATUS=Running")
        loop.run()
    totals = loop.health.update(time.monotonic()).totals()
    log.info("stopped", **{name: count for name, count in totals.items() if count})


def _metrics(loop: Loop, config: Config) -> dict[str, str]:
    if not config.daemon.metrics:
        return {}
    from hil.daemon.metrics import serve_metrics

    return {"metrics": serve_metrics(config.daemon.metrics, loop.health, config)}
