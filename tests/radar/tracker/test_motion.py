"""The interacting models against FilterPy, a matrix exponential, and plain Gaussian mixtures."""

import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import IMMEstimator, KalmanFilter
from scipy.linalg import block_diag, expm
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

from hil.radar.tracker import motion as models
from hil.radar.tracker.association import PAIR
from hil.radar.tracker.motion import FILTER, MODES, STEADY, TURNING, Motion

STEP_S, NOISE = 3.0, (60.0, 25.0, 90.0)
NOISE_M2 = np.array([NOISE[:2], NOISE[1:]])


@pytest.fixture
def motion():
    motion = Motion()
    motion.retune(20.0, 1.5)
    return motion


@pytest.fixture(params=range(3))
def filters(request):
    """Three modes that disagree, fast enough for all the manoeuvring noise."""
    random, filters = np.random.default_rng(request.param), np.zeros(MODES, FILTER)
    scale = np.array([8, 8, 1, 1, 0.03])
    filters["mean"] = [500, -900, 8, -6, 0.05] + scale * random.normal(size=(MODES, 5))
    roots = scale[:, None] * random.normal(size=(MODES, 5, 8)) / 3
    filters["cov"], filters["probability"] = roots @ roots.mT, random.dirichlet([3] * MODES)
    return filters


def kalman(mean, cov):
    oracle = KalmanFilter(5, 2)
    oracle.x, oracle.P, oracle.H, oracle.R = mean.copy(), cov.astype(float), np.eye(2, 5), NOISE_M2
    return oracle


def moments(weights, means, covs):
    weights = np.divide(weights, np.sum(weights))
    mean = weights @ means
    return mean, np.tensordot(weights, covs, 1) + np.cov(np.transpose(means), aweights=weights, bias=True)


def white_acceleration(density_m2ps3):
    return block_diag(Q_continuous_white_noise(2, STEP_S, density_m2ps3, 2, order_by_dim=False), 0)


def turned(state):
    rates = np.eye(4, k=2)
    rates[2, 3], rates[3, 2] = -state[4], state[4]
    return np.append(expm(rates * STEP_S) @ state[:4], state[4] * np.exp(-STEP_S / models._TURN_MEMORY_S))


def straight(state):
    return np.append((np.eye(4) + STEP_S * np.eye(4, k=2)) @ state[:4], 0)


def test_prediction_is_filterpys_mixing_and_then_each_model(motion, filters):
    stay = np.exp(-STEP_S / models._DWELL_S)
    transitions = stay * np.eye(MODES) + (1 - stay) * np.array(models._SHARE_OF_TIME)
    bank = [kalman(own["mean"], own["cov"]) for own in filters]
    for oracle in bank:
        oracle.Q *= 0
    mixer = IMMEstimator(bank, filters["probability"].astype(float), transitions)
    mixer.predict()
    models.predict(motion, filters, STEP_S)
    assert filters["probability"] == pytest.approx(mixer.cbar, rel=1e-5)
    for mode, mixed in enumerate(bank):
        move = turned if mode == TURNING else straight
        jacobian = approx_fprime(mixed.x, move, 1e-6)
        noise = white_acceleration(motion.noise_m2ps3[mode])
        noise[4, 4] = (1 - jacobian[4, 4] ** 2) * motion.turn_sigma_radps**2
        assert filters["mean"][mode] == pytest.approx(move(mixed.x), abs=1e-4)
        assert filters["cov"][mode] == pytest.approx(jacobian @ mixed.P @ jacobian.T + noise, 1e-3, 1e-4)


@pytest.mark.parametrize(("shares", "missed"), [([1.0], 0.0), ([0.5, 0.2, 0.1], 0.2)])
def test_correction_is_the_mixture_of_kalman_updates(motion, filters, shares, missed):
    plots_m = filters["mean"][STEADY, :2] + np.array([[9, -4], [-15, 3], [2, 20]])[: len(shares)]
    densities = [
        [
            own["probability"]
            * multivariate_normal.pdf(plot_m, own["mean"][:2], own["cov"][:2, :2] + NOISE_M2)
            for plot_m in plots_m
        ]
        for own in filters
    ]
    ours = [[models.density(own, NOISE, *plot_m) for plot_m in plots_m] for own in filters]
    assert np.array(ours) == pytest.approx(np.array(densities), rel=1e-5)

    pairs, before = np.zeros(len(shares), PAIR), filters.copy()
    pairs["east_m"], pairs["north_m"] = plots_m.T
    pairs["share"], pairs["density"] = shares, np.sum(densities, axis=0)
    models.correct(motion, filters, NOISE, pairs, missed)
    for own, prior, density in zip(filters, before, densities, strict=True):
        outcomes = [kalman(prior["mean"], prior["cov"]) for _ in range(len(shares) + 1)]
        for outcome, plot_m in zip(outcomes, plots_m, strict=False):
            outcome.update(plot_m)
        weights = [*(pairs["share"] * density / pairs["density"]), missed * prior["probability"]]
        mean, cov = moments(weights, [each.x for each in outcomes], [each.P for each in outcomes])
        assert own["probability"] == pytest.approx(sum(weights), rel=1e-5)
        assert own["mean"] == pytest.approx(mean, abs=1e-4)
        assert own["cov"] == pytest.approx(cov, rel=1e-3, abs=1e-5)


def test_the_reported_covariance_is_the_mixtures_carried_on(motion, filters):
    _, cov = moments(filters["probability"], filters["mean"], filters["cov"])
    assert models.position_area_m2(filters) == pytest.approx(
        1 / multivariate_normal.pdf([0, 0], cov=cov[:2, :2]), rel=1e-4
    )
    jacobian = approx_fprime(np.zeros(5), straight)
    later = jacobian @ cov @ jacobian.T + white_acceleration(filters["probability"] @ motion.noise_m2ps3)
    assert models.position_cov_after(motion, filters, STEP_S) == pytest.approx(
        later[np.triu_indices(2)], rel=1e-4
    )
