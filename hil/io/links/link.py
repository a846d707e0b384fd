"""What all links share: counters, and reopening with back-off."""

import time
from abc import ABC, abstractmethod
from collections import Counter
from typing import Self

from hil.core.log import log

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.1, 2.0


class Link(ABC):
    def __init__(self, name: str, *counters: str) -> None:
        self.name = name
        self.counts = Counter(dict.fromkeys(("links_lost", *counters), 0))
        self.is_open = False
        self._retry_at_s = 0.0
        self._retry_s = _FIRST_RETRY_S

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...

    @property
    def is_up(self) -> bool:
        """Whether frames can pass now."""
        return self.is_open

    def open(self) -> None:
        self._open()
        self.is_open = True

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._close()

    def lose(self, cause: object) -> None:
        """Close after a fault; `maintain` reopens the link."""
        log.warning("link_lost", link=self.name, cause=str(cause))
        self.counts["links_lost"] += self.is_open
        self.close()
        self._back_off(time.monotonic())

    def maintain(self, now_s: float) -> None:
        """To be called a few times a second."""
        if now_s < self._retry_at_s:
            return
        if self.is_open:
            if now_s > self._retry_at_s + _LONGEST_RETRY_S:
                self._retry_s = _FIRST_RETRY_S
            return
        try:
            self.open()
        except OSError:
            self._back_off(now_s)
        else:
            log.info("link_reopened", link=self.name)

    def counters(self) -> dict[str, int]:
        return dict(self.counts)

    def _back_off(self, now_s: float) -> None:
        self._retry_at_s = now_s + self._retry_s
        self._retry_s = min(2 * self._retry_s, _LONGEST_RETRY_S)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
