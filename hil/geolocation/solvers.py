"""The thesis's two estimators. One pair takes all of an emitter's bearings, and one each receiver's."""

import numpy as np

from hil.core.jit import kernel
from hil.core.state import Record
from hil.geolocation.cple import SUMS, clear
from hil.geolocation.estimate import ESTIMATE, forget
from hil.geolocation.kalman import KALMAN, reset_filter
from hil.geolocation.scatter import SCATTER, empty

SOLVERS = np.dtype(
    [
        ("cple", ESTIMATE),
        ("sums", SUMS),
        ("cple_scatter", SCATTER),
        ("kalman", KALMAN),
        ("kalman_scatter", SCATTER),
    ],
    align=True,
)


@kernel
def reset_solvers(solvers: Record, since: int) -> None:
    forget(solvers.cple)
    clear(solvers.sums)
    empty(solvers.cple_scatter)
    reset_filter(solvers.kalman, since)
    empty(solvers.kalman_scatter)
