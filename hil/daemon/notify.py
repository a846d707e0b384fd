"""The systemd notification protocol: one datagram for each message."""

import contextlib
import math
import os
import socket
import threading
from collections.abc import Iterator

_EXTENSION_S = 30
_LONGEST_WARM_UP_S = 1800


class Notifier:
    """Does nothing outside systemd."""

    def __init__(self) -> None:
        path = os.environ.get("NOTIFY_SOCKET", "")
        self._path = "\0" + path[1:] if path.startswith("@") else path
        self._watchdog_every_s = math.inf
        period_us, own_pid = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
        if period_us.isdecimal() and int(period_us) and os.environ.get("WATCHDOG_PID", own_pid) == own_pid:
            self._watchdog_every_s = int(period_us) / 1e6 / 4
        self._fed_at_s = 0.0

    @property
    def is_heard(self) -> bool:
        return bool(self._path)

    def send(self, message: str) -> None:
        if self._path:
            flags = socket.SOCK_DGRAM | socket.SOCK_NONBLOCK
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, flags) as sender:
                sender.sendto(message.encode(), self._path)

    def feed_watchdog(self, now_s: float) -> None:
        if now_s - self._fed_at_s >= self._watchdog_every_s:
            self._fed_at_s = now_s
            self.send("WATCHDOG=1")

    @contextlib.contextmanager
    def extending_start(self) -> Iterator[None]:
        """A cold compile on a small host outlasts any sensible start timeout."""
        done = threading.Event()

        def extend() -> None:
            for _ in range(3 * _LONGEST_WARM_UP_S // _EXTENSION_S):
                self.send(f"STATUS=Warming up\nEXTEND_TIMEOUT_USEC={_EXTENSION_S * 10**6}")
                if done.wait(_EXTENSION_S / 3):
                    return

        thread = threading.Thread(target=extend, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
