"""The 95 % ellipse of a covariance, given as ee, en, nn."""

import numpy as np

from hil.analysis.scoring.paths import Floats
from hil.geolocation.algebra import CHI2_95

_VERTICES = 72


def semi_axes_m(cov_m2: Floats) -> Floats:
    """The major and the minor, of one covariance or of a column of them."""
    ee, en, nn = cov_m2.T
    mean_m2, spread_m2 = (ee + nn) / 2, np.hypot((ee - nn) / 2, en)
    axes_m: Floats = np.sqrt(CHI2_95 * np.maximum([mean_m2 + spread_m2, mean_m2 - spread_m2], 0))
    return axes_m


def outline_m(centre_m: Floats, cov_m2: Floats) -> Floats:
    """A closed ring, anticlockwise; NaN without a covariance."""
    (ee, en, nn), (major_m, minor_m) = cov_m2, semi_axes_m(cov_m2)
    around = np.arange(_VERTICES + 1) % _VERTICES * (2 * np.pi / _VERTICES)
    ring = (major_m * np.cos(around) + 1j * minor_m * np.sin(around)) * np.exp(
        0.5j * np.arctan2(2 * en, ee - nn)
    )
    ring_m: Floats = centre_m + np.column_stack([ring.real, ring.imag])
    return ring_m
