"""How this tracker tends to behave, counted in one pass over its tracks and charged for in the next."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hil.analysis.scoring.errors import Noise
from hil.analysis.scoring.paths import NO_OBJECT, Floats, Indices, runs

# A track follows its object as most do; displaced, as a dual or an echo may be; or roughly, as in a turn.
USUAL, DISPLACED, ROUGH = range(3)
# An object has no other track about then; has one shortly before or after; or has one at that moment.
ALONE, IN_TURN, TAKEN = range(3)
REACH_SIGMAS = 15.0  # an object further than this from a track is no candidate for it
FALSE_POINT_COST = 4.2  # what a point on its object costs when it is about 3 σ off

# What is believed before any track is seen, as counts of made-up observations.
_PRIOR_ENTRIES = np.array([[9.0, 9.0, 1.0], [0.1, 0.1, 0.4], [0.3, 0.3, 0.1]])  # by regime and company
_PRIOR_STEPS = np.array([[300.0, 0.001, 1.0], [0.003, 100.0, 0.003], [5.0, 0.001, 25.0]])  # from, to
_PRIOR_SWITCHES, _PRIOR_FALSE = 0.3, 2.0


class Model(NamedTuple):
    """Each regime's errors in units of the local noise, and each event's negative log-probability."""

    white: Floats
    slow: Floats
    memory: Floats
    entry_cost: Floats  # (regimes, kinds of company)
    step_cost: Floats  # (regimes, regimes)
    switch_cost: float
    false_entry_cost: float


@dataclass
class Habits:
    entries: Floats = field(default_factory=_PRIOR_ENTRIES.copy)
    steps: Floats = field(default_factory=_PRIOR_STEPS.copy)
    switches: float = _PRIOR_SWITCHES
    false_near_objects: float = _PRIOR_FALSE

    def count(self, candidate: Indices, regime: Indices, company: Indices) -> None:
        """Take in one track's points."""
        first, end = runs(candidate)
        on_object = candidate[first] != NO_OBJECT
        met = np.where(np.maximum.reduceat(company, first) == TAKEN, TAKEN, company[first])
        np.add.at(self.entries, (regime[first[on_object]], met[on_object]), 1)
        stays = (candidate[1:] == candidate[:-1]) & (candidate[1:] != NO_OBJECT)
        steps = np.bincount((3 * regime[:-1] + regime[1:])[stays], minlength=9)
        self.steps += steps.reshape(3, 3)
        self.switches += len(end) - 1
        self.false_near_objects += int(not on_object[0])

    def model(self, noise: Noise) -> Model:
        displaced_memory = 1 - (0.001 + (1 - noise.white) / 32) / noise.total
        # A false track may start anywhere within reach; a Gaussian's own area is 2π σ².
        false_density = self.false_near_objects / self.entries.sum() / (REACH_SIGMAS**2 / 2 * noise.total)
        return Model(
            white=noise.white * np.array([1.0, 1.0, 5.0]),
            slow=np.array([noise.slow, 16 * noise.total, 2 * noise.slow + 2 * noise.total]),
            memory=np.array([noise.memory, displaced_memory, 0.9]),
            entry_cost=-np.log(self.entries / self.entries.sum()),
            step_cost=-np.log(self.steps / self.steps.sum(axis=1, keepdims=True)),
            switch_cost=math.log(self.steps.sum() / self.switches),
            false_entry_cost=-math.log(false_density),
        )
