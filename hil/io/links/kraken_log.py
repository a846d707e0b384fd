"""A KrakenSDR log, followed as it grows."""

from collections.abc import Sequence
from pathlib import Path

from hil.core.config.schema import Config
from hil.io.kraken import KrakenFollower
from hil.io.links.address import Address
from hil.io.links.inputs import Input
from hil.wire.frame import Frame


class KrakenInput(Input):
    def __init__(self, address: Address, config: Config) -> None:
        super().__init__(address.name)
        self._path = Path(address.target)

    @property
    def pollable(self) -> None:
        return None

    def counters(self) -> dict[str, int]:
        return super().counters() | self._follower.counters()

    def _open(self) -> None:
        self._follower = KrakenFollower(self._path)

    def _close(self) -> None:
        self._follower.close()

    def _receive(self) -> Sequence[Frame] | None:
        return self._follower.poll() or None
