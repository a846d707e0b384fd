"""Each frame kind's latency budget."""

from pathlib import Path

from hil.core.config.load import CONFIGS, load_toml
from hil.core.config.section import Count, Positive, Section
from hil.core.errors import InputError
from hil.wire.layout import MEASUREMENT_KINDS, Kind

BUDGETS = CONFIGS / "budgets.toml"
BUDGETED_KINDS = {kind.name.lower(): kind for kind in sorted(MEASUREMENT_KINDS | {Kind.NAMES, Kind.TICK})}


class Budget(Section, frozen=True):
    p99_us: Positive
    records: Count = 1

    def scale(self, records: int) -> float:
        """How many budgets a frame of this many records may take."""
        return max(1.0, records / self.records)


def load_budgets(path: Path = BUDGETS) -> dict[Kind, Budget]:
    budgets = load_toml(path, dict[str, Budget])
    if unknown := budgets.keys() - BUDGETED_KINDS.keys():
        raise InputError(f"{path}: {min(unknown)}: not a frame kind; they are {', '.join(BUDGETED_KINDS)}")
    return {BUDGETED_KINDS[name]: budget for name, budget in budgets.items()}
