"""What a target answers a secondary radar: a Mode 3/A code, a height and an address, with drop-outs."""

import numpy as np

from firmware_sim.scenario import Transponders
from hil.core.state import Array
from hil.wire.layout import ABSENT

SHARED_CODE = 0o7000
_HEIGHT_STEP_M = 25 * 0.3048
_OWN_CODES = np.array([code for code in range(0o7000) if code % 0o100])  # none is a general-purpose code
_SPELLS = 256  # after which a target's drop-outs repeat


class Replies:
    """A drop-out is the target's own, so every radar meets it at once, which is the harder case."""

    def __init__(self, settings: Transponders, targets: int, random: np.random.Generator) -> None:
        self._spell_s = settings.dropout_s
        own_codes = np.resize(random.permutation(_OWN_CODES), targets)
        self.squawks = np.where(random.random(targets) < settings.shared_code_share, SHARED_CODE, own_codes)
        self.addresses = 1 + random.choice(0xFFFFFE, targets, replace=False)
        self._phases = random.random(targets)
        # Dealt like cards, so that each spell has the share asked for and a short run is near it too.
        draws = (np.arange(targets)[:, np.newaxis] + random.random((2, targets, _SPELLS))) / max(targets, 1)
        code_draws, height_draws = random.permuted(draws, axis=1)
        self._uncoded = code_draws < settings.uncoded_share
        self._heightless = height_draws < settings.heightless_share

    def fill(self, plots: Array, alts_m: Array, *, mode_s: bool) -> None:
        """Add the replies to one plot of each target."""
        spells = (plots["time_s"] / self._spell_s + self._phases).astype(np.int64) % _SPELLS
        now = np.arange(len(plots)), spells
        plots["squawk"] = np.where(self._uncoded[now], ABSENT, self.squawks)
        plots["address"] = np.where(self._uncoded[now] | (not mode_s), ABSENT, self.addresses)
        reported_m = np.round(alts_m / _HEIGHT_STEP_M) * _HEIGHT_STEP_M
        plots["plot_alt_m"] = np.where(self._heightless[now], np.nan, reported_m)
