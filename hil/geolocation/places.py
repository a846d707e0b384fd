"""What bearings are worth when a part of their error persists for a place."""

from hil.core.jit import kernel
from hil.core.state import Record, State


class Arrival(State):
    """What the newest bearing adds to those that its receiver took before."""

    persistent: float  # the share of its variance that persists at one place
    radius_m: float  # within which its receiver has not moved
    novelty: float  # of that spot: 1 in a new place, and less within `place_length_m` of the last spot
    stay: int  # bearings from that spot, with this one
    elapsed_s: float


@kernel(inline=True)
def worth_of(bearings: float, places: float, persistent: float) -> float:
    """In independent bearings. White noise averages over bearings, the persistent share over places."""
    return 1 / ((1 - persistent) / bearings + persistent / places)


@kernel
def tally(estimate: Record, arrival: Arrival, receivers: int) -> None:
    """Count what the newest bearing is worth to an estimate that treats all bearings as independent."""
    stay = min(arrival.stay, 1 + estimate.taken // receivers)  # it may have begun during the stay
    estimate.taken += 1
    estimate.worth += worth_of(stay, arrival.novelty, arrival.persistent)
    if stay > 1:
        estimate.worth -= worth_of(stay - 1, arrival.novelty, arrival.persistent)
