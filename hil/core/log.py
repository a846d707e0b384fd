"""Logs go to standard error: for people on a terminal, as JSON elsewhere, and rate-limited."""

import sys
import time
from collections.abc import Callable, MutableMapping
from typing import Any

import structlog


class RateLimit:
    """Lets each event through `burst` times a period; the next to pass says how many were suppressed."""

    def __init__(
        self, burst: int = 5, period_s: float = 10.0, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.burst, self.period_s, self.clock = burst, period_s, clock
        self._periods: dict[str, tuple[float, int]] = {}  # event names are literals, so this is bounded

    def __call__(self, logger: Any, level: str, entry: MutableMapping[str, Any]) -> MutableMapping[str, Any]:
        if level == "info":  # starts, stops and reloads: never caused by input, and never to be missed
            return entry
        now_s = self.clock()
        start_s, count = self._periods.get(entry["event"], (now_s, 0))
        if now_s - start_s >= self.period_s:
            if count > self.burst:
                entry["suppressed"] = count - self.burst
            start_s, count = now_s, 0
        self._periods[entry["event"]] = (start_s, count + 1)
        if count >= self.burst:
            raise structlog.DropEvent
        return entry


class _StandardError:
    """Looks the stream up at each line, since a progress bar or a test may have replaced it."""

    def _write(self, line: str) -> None:
        try:
            sys.stderr.write(line + "\n")
            sys.stderr.flush()
        except OSError:
            pass  # a log that cannot be written must not stop the work

    info = warning = error = _write


def _render(logger: Any, level: str, entry: MutableMapping[str, Any]) -> Any:
    renderer = structlog.dev.ConsoleRenderer() if sys.stderr.isatty() else structlog.processors.JSONRenderer()
    return renderer(logger, level, entry)


log = structlog.wrap_logger(
    _StandardError(),
    [RateLimit(), structlog.processors.add_log_level, structlog.processors.TimeStamper("iso"), _render],
)
