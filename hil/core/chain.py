"""What the engine asks of a processing chain."""

from collections.abc import Mapping
from typing import Protocol

from hil.core.config.schema import Config
from hil.core.mailbox import Inbox, Outbox
from hil.core.state import State


class Chain(Protocol):
    """Built from a configuration and a local frame. After each call the engine empties the outboxes."""

    inbox: Inbox

    @property
    def outboxes(self) -> Mapping[int, Outbox]:
        """By frame kind."""

    @property
    def state(self) -> State:
        """Holds every array, for the memory plan."""

    def warm_up(self) -> None:
        """Compile or load every kernel, and change nothing."""

    def process(self) -> None:
        """Take the frame in the inbox."""

    def retune(self, config: Config) -> None:
        """Take up changed settings that need no new memory."""

    def counters(self) -> dict[str, int]:
        """Totals since the start, every kind of drop among them."""

    def tables(self) -> dict[str, tuple[int, int]]:
        """The entries in use and the capacity of each table."""
