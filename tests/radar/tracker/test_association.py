"""Belief propagation against a sum over every joint assignment."""

import itertools

import numpy as np
import pytest

from hil.radar.tracker.association import Association, likelihood_ratio, resolve

MISS = 0.2


def propagated(weights, existence):
    """Each track's likelihood ratio, and its shares of the plots."""
    association = Association(len(weights), weights.size)
    tracks, plots = np.nonzero(weights)
    pairs, looks = association.pairs[: len(plots)], association.looks
    pairs["plot"], pairs["weight"], pairs["share"] = plots, weights[tracks, plots], -1
    bounds = np.searchsorted(tracks, np.arange(len(weights) + 1))
    looks["first"], looks["end"], looks["miss"], looks["existence"] = bounds[:-1], bounds[1:], MISS, existence
    association.look_count = len(weights)
    assert resolve(association)
    ratios, shares = [likelihood_ratio(association, look) for look in looks], np.zeros_like(weights)
    shares[tracks, plots] = pairs["share"]
    assert (pairs["plot"][looks["best"]] == shares.argmax(axis=1)).all()
    return np.array(ratios), shares


def enumerated(weights, existence):
    tracks, plots = weights.shape
    absent, missed = plots + 1, plots
    choices = np.column_stack([existence[:, None] * weights, existence * MISS, 1 - existence])
    totals = np.zeros_like(choices)
    for event in itertools.product(range(plots + 2), repeat=tracks):
        taken = [choice for choice in event if choice < missed]
        if len(set(taken)) == len(taken):
            totals[range(tracks), event] += choices[range(tracks), event].prod()
    present = totals[:, :absent].sum(axis=1)
    return present / totals[:, absent] * (1 - existence) / existence, totals[:, :missed] / present[:, None]


@pytest.mark.parametrize("seed", range(5))
def test_a_chain_of_overlapping_gates_is_exact(seed):
    random = np.random.default_rng(seed)
    weights = random.lognormal(0, 2, (4, 5)) * (np.eye(4, 5) + np.eye(4, 5, 1))
    existence = random.uniform(0.01, 0.99, 4)
    for ours, exact in zip(propagated(weights, existence), enumerated(weights, existence), strict=True):
        assert ours == pytest.approx(exact, rel=5e-3, abs=1e-3)


def test_loops_of_gates_are_close():
    random, errors = np.random.default_rng(1), []
    for _ in range(30):
        weights, existence = random.lognormal(-1, 1.5, (3, 4)), random.uniform(0.1, 0.99, 3)
        errors.append(abs(propagated(weights, existence)[1] - enumerated(weights, existence)[1]))
    assert np.mean(errors) < 0.02
