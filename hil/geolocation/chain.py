"""Bearings in, fixes and regions out."""

from hil.core.config.schema import Config
from hil.core.errors import InputError
from hil.core.geodesy import LocalFrame
from hil.geolocation.step import take_frame
from hil.geolocation.tables import Tables
from hil.wire.layout import Kind

_MIN_TABLE = 8


class BearingChain:
    """Implements `hil.core.chain.Chain`. Time only labels the reports, and paces the process noise."""

    def __init__(self, config: Config, local_frame: LocalFrame) -> None:
        if problem := _misfit(config):
            raise InputError(problem)
        self.state = Tables(config, local_frame)
        self._bearings = config.bearings
        self.inbox = self.state.inbox
        self.outboxes = {int(Kind.FIXES): self.state.fixes, int(Kind.REGIONS): self.state.regions}

    def warm_up(self) -> None:
        waiting, self.inbox.count = self.inbox.count, 0
        take_frame(self.state)
        self.inbox.count = waiting

    def process(self) -> None:
        take_frame(self.state)

    def retune(self, config: Config) -> None:
        if problem := _misfit(config):
            raise ValueError(problem)
        tables, before, self._bearings = self.state, self._bearings, config.bearings
        tables.settings.take(config)
        if config.bearings.surface_up_m != before.surface_up_m:
            tables.history.heard.fill(0)  # every emitter begins afresh
        elif (config.bearings.window == "all") != (before.window == "all"):
            for solvers in tables.emitters["solvers"], tables.receivers["solvers"]:
                solvers["cple"] = solvers["sums"] = solvers["cple_scatter"] = 0

    def counters(self) -> dict[str, int]:
        return self.state.counters.totals() | {"emitters_evicted": self.state.index.evicted}

    def tables(self) -> dict[str, tuple[int, int]]:
        return {"emitters": (self.state.index.count, len(self.state.emitters))}


def _misfit(config: Config) -> str | None:
    """What in `[bearings]` does not fit the memory of `[limits]`."""
    bearings, limits = config.bearings, config.limits
    for key in "looks_per_emitter", "bearings_per_emitter":
        if getattr(limits, key) < _MIN_TABLE:
            return f"limits.{key} must be at least {_MIN_TABLE}"
    if bearings.window != "all" and bearings.window > limits.bearings_per_emitter:
        return f"bearings.window exceeds limits.bearings_per_emitter, which is {limits.bearings_per_emitter}"
    if len(bearings.offsets_deg) > limits.sensors:
        return f"bearings.offsets_deg has more entries than limits.sensors, which is {limits.sensors}"
    return None
