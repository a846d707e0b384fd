"""A hit is a placed plot, with what consolidation has learnt of it."""

import math

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array
from hil.radar.geometry import PLACED_PLOT, position_at
from hil.wire.layout import ABSENT

NO_TRAJECTORY = 0
_PLOT_FIELDS = PLACED_PLOT.names or ()

HIT = np.dtype(
    [
        ("height_m", "f8"),  # its own, or else borrowed from its neighbours; NaN if they have none
        ("code", "i8"),  # the Mode 3/A code, if it is to be believed and used
        ("airframe", "i8"),  # the Mode S address, likewise
        ("trajectory", "i8"),
        ("settled", "?"),  # its trajectory is final
        # These come last, or Numba would take a hit for a subtype of a plot, which it warns of.
        *((name, PLACED_PLOT[name]) for name in _PLOT_FIELDS),
    ],
    align=True,
)


def hits_from(plots: Array, use_identity: bool) -> Array:
    hits = np.zeros(len(plots), HIT)
    for name in _PLOT_FIELDS:
        hits[name] = plots[name]
    hits["squawk"][plots["garbled"]] = ABSENT
    hits["height_m"] = plots["alt_m"]
    hits["code"] = hits["squawk"] if use_identity else ABSENT
    hits["airframe"] = plots["address"] if use_identity else ABSENT
    return hits


def by_group(groups: Array) -> tuple[Array, Array]:
    """The order that puts each group's hits together, still by time, and where in it each group starts."""
    return np.argsort(groups, kind="stable"), np.concatenate(([0], np.cumsum(np.bincount(groups))))


@kernel
def borrow_heights(hits: Array, starts: Array) -> None:
    """Slant range needs a height: place each hit that has none at that of its group at the time."""
    for group in range(len(starts) - 1):
        before, end = -1, starts[group + 1]
        after = starts[group]
        for index in range(starts[group], end):
            hit = hits[index]
            if not math.isnan(hit.alt_m):
                before = index
                continue
            while after < end and (after < index or math.isnan(hits[after].alt_m)):
                after += 1
            if before >= 0 or after < end:
                early, late = hits[before if before >= 0 else after], hits[after if after < end else before]
                share = (hit.time_s - early.time_s) / max(late.time_s - early.time_s, 1e-9)
                hit.height_m = early.alt_m + share * (late.alt_m - early.alt_m)
                hit.east_m, hit.north_m = position_at(hit, hit.height_m)
