"""Keeps the operating system and the interpreter from adding latency."""

import contextlib
import ctypes
import gc
import mmap
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from hil.core.config.daemon import Daemon
from hil.core.errors import InputError, RunError

_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4
# A read-only mapping of the library that is still as it is on disk: the loader writes to others.
_UNCHANGED_LLVM = re.compile(
    rb"(?m)^(\w+)-(\w+) r-.*libllvmlite.*\n(?:(?!Anonymous)\w+:.*\n)*Anonymous: +0 kB"
)
_GIL_TURN_S = 0.0002  # the longest that the writer and metrics threads can keep the loop waiting


def pin(settings: Daemon) -> None:
    """Threads that are started afterwards inherit the choice."""
    if settings.cpus:
        if missing := set(settings.cpus) - os.sched_getaffinity(0):
            raise InputError(f"daemon.cpus: CPU {min(missing)} is not available to this process")
        os.sched_setaffinity(0, settings.cpus)


def settle(settings: Daemon) -> None:
    """After warm-up, when all that is needed has been loaded."""
    sys.setswitchinterval(_GIL_TURN_S)
    libc = ctypes.CDLL(None, use_errno=True)
    with contextlib.suppress(AttributeError):  # only glibc has it
        libc.malloc_trim(0)  # gives back what the compiler has used
    _unmap_compiler(libc)
    # Only pages in use: the libraries map far more than they ever touch.
    if settings.lock_memory and libc.mlockall(_MCL_CURRENT | _MCL_FUTURE | _MCL_ONFAULT):
        raise RunError(f"daemon.lock_memory: {os.strerror(ctypes.get_errno())}; raise LimitMEMLOCK")


def _unmap_compiler(libc: ctypes.CDLL) -> None:
    """LLVM's code has done its work, and is a quarter of the process. Any page would come back if touched."""
    with contextlib.suppress(OSError):
        for start, end in _UNCHANGED_LLVM.findall(Path("/proc/self/smaps").read_bytes()):
            first, size = int(start, 16), int(end, 16) - int(start, 16)
            libc.madvise(ctypes.c_void_p(first), ctypes.c_size_t(size), mmap.MADV_DONTNEED)


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """The frame path makes no cycles. A `gc.collect()` between frames sees only what is new, and is quick."""
    gc.freeze()
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
        gc.unfreeze()
