"""Fills the kernel cache in processes of their own: a process that compiles keeps some 500 MB for good."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba.core import event

import hil
from hil.core.config.schema import Config, Origin
from hil.core.jit import cache_root
from hil.core.log import log
from hil.engine.engine import Engine
from hil.engine.screen import warm_up_screen
from hil.io.links.opening import make_input

Result = TypeVar("Result")


def without_compiling(prepare: Callable[[], Result], *, side_by_side: bool) -> Result:
    """Call `prepare`, which loads kernels. If one is not in the cache, fill the cache and call it again."""
    if not cache_root():
        log.warning("no_kernel_cache", advice="set NUMBA_CACHE_DIR to a folder that can be written")
        return prepare()
    try:
        with event.install_listener("numba:compile", _Refusal()):
            return prepare()
    except _NotCached:
        log.info("compiling", note="only the first start does this; it takes about a minute")
    fill_cache(side_by_side=side_by_side)
    return prepare()  # compiles whatever a failed process has left, and shows the fault


def fill_cache(*, side_by_side: bool) -> None:
    """Side by side takes half the time and twice the memory."""
    compilers = []
    for part in _PARTS:
        compilers.append(_start_compiler(part))
        if not side_by_side:
            compilers[-1].wait()
    for compiler in compilers:
        with compiler:
            compiler.wait()


class _NotCached(BaseException):
    """Not an Exception, which Numba would take for a fault of the kernel."""


class _Refusal(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        raise _NotCached

    def on_end(self, _: Any) -> None:
        pass


def _start_compiler(part: str) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-m", __name__, part],
        cwd=Path(hil.__file__).parents[1],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache_root())},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _compile_radar() -> None:
    Engine().radar.warm_up()


def _compile_the_rest() -> None:
    engine = Engine(Config(origin=Origin(0.0, 0.0)))
    warm_up_screen(engine.bearings.inbox, engine.radar.inbox)
    engine.bearings.warm_up()
    make_input("udp://127.0.0.1:0", engine.config)  # loads the ASTERIX kernels, and opens nothing


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


_PARTS = {"radar": _compile_radar, "rest": _compile_the_rest}

if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _PARTS[sys.argv[1]]()
