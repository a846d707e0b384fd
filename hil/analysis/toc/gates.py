"""How a tentative track's gate grows, in resolution cells, while it goes without a hit."""

import math

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]


def gates_of_filter(transition: Matrix, process_noise: Matrix, bin_area: float, looks: int) -> list[int]:
    """The 1 σ ellipse of a two-state filter, predicted from zero covariance."""
    covariance = np.zeros((2, 2))
    gates = []
    for _ in range(looks):
        covariance = transition @ covariance @ transition.T + process_noise
        gates.append(_cells(math.pi * math.sqrt(max(np.linalg.det(covariance), 0)), bin_area))
    return gates


def gates_of_constant_velocity(accel_mps2: float, period_s: float, bin_area: float, looks: int) -> list[int]:
    """For a filter of range and range rate; `bin_area` is the product of the two resolutions."""
    kick = np.array([period_s**2 / 2, period_s])
    process_noise = accel_mps2**2 * period_s * np.outer(kick, kick)
    return gates_of_filter(np.array([[1, period_s], [0, 1]]), process_noise, bin_area, looks)


def _cells(area: float, cell_area: float) -> int:
    return max(math.ceil(area / cell_area), 1)
