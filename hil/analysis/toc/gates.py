"""How a tentative track's gate grows, in resolution cells, while it goes without a hit."""

import math

import numpy as np
from numpy.typing import NDArray

from hil.core.config.radar import Radar

Matrix = NDArray[np.float64]

ENGINE_GATE_SIGMAS = 3.0  # the engine weighs plots and has no hard gate; few beyond this count as hits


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


def gates_of_engine(radar: Radar, range_m: float, period_s: float, cell_m2: float, looks: int) -> list[int]:
    """For the engine's track of one plot, whose velocity has a σ of half the greatest speed."""
    along_m, across_m = plot_sigmas_m(radar, range_m)
    gates = []
    for look in range(1, looks + 1):
        moved_m2 = (look * period_s * radar.max_speed_mps / 2) ** 2
        ellipse_m2 = math.pi * math.sqrt((2 * along_m**2 + moved_m2) * (2 * across_m**2 + moved_m2))
        gates.append(_cells(ENGINE_GATE_SIGMAS**2 * ellipse_m2, cell_m2))
    return gates


def plot_sigmas_m(radar: Radar, range_m: float) -> tuple[float, float]:
    """A plot's error along the beam and across it."""
    across_m = range_m * math.radians(radar.sigma_azimuth_deg)
    return math.hypot(radar.sigma_range_m, radar.sigma_position_m), math.hypot(
        across_m, radar.sigma_position_m
    )


def default_cell_m2(radar: Radar, range_m: float) -> float:
    """A cell that is ±1 σ of a plot each way."""
    return 4 * math.prod(plot_sigmas_m(radar, range_m))


def _cells(area: float, cell_area: float) -> int:
    return max(math.ceil(area / cell_area), 1)
