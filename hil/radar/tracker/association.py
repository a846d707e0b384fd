"""Which plot belongs to which track, jointly, by belief propagation (Williams and Lau, 2014).

It is exact where the overlaps of gates form no loop, and its work is linear in the number of pairs.
"""

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Array, Record, State, table

MOST_PAIRS_A_TRACK = 8
NO_TRACK = -1
_MOST_ROUNDS = 20
_SETTLED = 1e-3

# One track's turn at the batch. Given that its target exists, no plot being its own has the weight `miss`.
_LOOK = np.dtype(
    [("track", "i4"), ("first", "i4"), ("end", "i4"), ("best", "i4"), ("miss", "f8"), ("existence", "f8")]
)
PAIR = np.dtype(
    [
        ("east_m", "f8"),  # the plot, moved to the track's time and height
        ("north_m", "f8"),
        ("density", "f8"),  # of a plot there, under the track's prediction
        ("weight", "f4"),  # of the plot being the track's, on the scale of `miss`
        ("claim", "f4"),  # the track's message: its odds on the plot, given its other choices
        ("share", "f4"),  # the probability that the plot is the track's, if its target exists
        ("plot", "i4"),
    ]
)
_CONTEST = np.dtype(
    [
        ("clutter", "f8"),  # its density at the plot
        ("claims", "f8"),  # their sum
        ("owned", "f4"),  # the probability that the plot is its owner's
        ("owner", "i4"),  # the track that is likeliest to have made it
    ]
)


class Association(State):
    looks: Array
    pairs: Array
    contests: Array  # by plot of the batch
    look_count: int
    pair_count: int

    def __init__(self, tracks: int, plots: int) -> None:
        super().__init__(
            looks=table(tracks, _LOOK),
            pairs=table(2 * plots + MOST_PAIRS_A_TRACK, PAIR),
            contests=table(plots, _CONTEST),
        )


@kernel
def resolve(association: Association) -> bool:
    """Fill in each pair's share, and say whether the messages settled in the rounds allowed."""
    change = 0.0
    for _ in range(_MOST_ROUNDS):
        change = 0.0
        for index in range(association.look_count):
            change = max(change, _send_claims(association, association.looks[index]))
        if change < _SETTLED:
            break
    return change < _SETTLED


@kernel(inline=True)
def _free_weight(association: Association, pair: Record) -> float:
    """A pair's weight, less what other tracks claim of its plot."""
    return np.float64(pair.weight / (1 + max(association.contests[pair.plot].claims - pair.claim, 0.0)))


@kernel
def _send_claims(association: Association, look: Record) -> float:
    """Gives the largest change of a share."""
    offered = change = 0.0
    for index in range(look.first, look.end):
        offered += _free_weight(association, association.pairs[index])
    without_plot = look.miss + (1 - look.existence) / look.existence
    for index in range(look.first, look.end):
        pair = association.pairs[index]
        free, earlier_claim = _free_weight(association, pair), np.float64(pair.claim)
        pair.claim = pair.weight / (without_plot + max(offered - free, 0.0))
        association.contests[pair.plot].claims += pair.claim - earlier_claim
        share = free / (look.miss + offered)
        change, pair.share = max(change, abs(share - pair.share)), share
    return change


@kernel
def likelihood_ratio(association: Association, look: Record) -> float:
    """How much likelier the batch is if the track's target exists. Settles its shares, and its best pair."""
    ratio: float = look.miss
    for index in range(look.first, look.end):
        ratio += _free_weight(association, association.pairs[index])
    look.best = look.first
    for index in range(look.first, look.end):
        pair = association.pairs[index]
        pair.share = _free_weight(association, pair) / ratio
        if pair.share > association.pairs[look.best].share:
            look.best = index
    return ratio
