"""The Cramér-Rao bound of a scenario. It shares no code with the estimators that it judges."""

import math

import numpy as np

from firmware_sim.simulation import Simulation
from hil.core.state import Array


def bound_m(simulation: Simulation, emitter_m: Array, *, height_known: bool) -> float:
    """The least RMS error on the map of an unbiased estimator that is told which bearings are outliers."""
    errors = simulation.scenario.bearing_errors
    if errors.model != "angles" or errors.sigma_deg == 0 or errors.outlier_rate == 1:
        return math.nan
    gradients = []
    for finder in simulation.finders.values():
        settings = finder.settings
        times_s = (
            np.arange(int(simulation.scenario.duration_s / settings.interval_s + 1e-9) + 1)
            * settings.interval_s
        )
        offsets_m = emitter_m - finder.motion.at(times_s)
        east, north, up = offsets_m[np.linalg.norm(offsets_m, axis=1) <= settings.max_range_m].T
        level2 = np.maximum(east**2 + north**2, 1e-12)
        gradients.append(np.stack([north, -east, 0 * up]) / level2)
        if settings.elevation:
            gradients.append(
                np.stack([-east * up, -north * up, level2]) / (np.sqrt(level2) * (level2 + up**2))
            )
    jacobian = np.hstack(gradients)
    if height_known or not jacobian[2].any():
        jacobian = jacobian[:2]
    if np.linalg.matrix_rank(jacobian) < len(jacobian):
        return math.nan
    information = jacobian @ jacobian.T * (1 - errors.outlier_rate) / math.radians(errors.sigma_deg) ** 2
    return math.sqrt(np.trace(np.linalg.inv(information)[:2, :2]))
