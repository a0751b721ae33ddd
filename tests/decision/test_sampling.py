"""The bets of `sampling`."""

import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc.data import generated
from qsim_dpc.decision.strategies.sampling import Bets, Control
from qsim_dpc.decision.trials import WalkOptions, inquiring
from tests.reference import five_sigma, hidden_chain

POINTS = generated.gaussians(n=300, d=2, k=2).points
MATRIX = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
FULL = qd.cluster(POINTS, n_clusters=2, cutoff=1.5)


def test_a_function_is_charged_as_a_matrix_is_though_only_the_matrix_is_read_ahead():
    function = qd.DistanceOracle.from_function(range(300), lambda a, b: MATRIX[a, b])
    lazy, ahead = (
        qd.cluster_subset(data, [0, 1, 2], FULL.parameters, strategy="sampling", seed=1)
        for data in (function, qd.DistanceOracle.from_matrix(MATRIX))
    )
    exact = qd.cluster_subset(POINTS, [0, 1, 2], FULL.parameters, strategy="nearest-first")
    assert (lazy.ledger, lazy.links) == (ahead.ledger, exact.links)
    assert lazy.distance_queries < 0.8 * exact.distance_queries


def test_a_bet_on_a_tie_is_fair_whatever_the_landmarks_guess():
    """Without geometry the guess is bad, and often negative. Point 9 ties with point 0."""
    generator = np.random.default_rng(0)
    matrix = np.triu(2.5 * generator.random((40, 40)), 1)
    matrix[9, 10:], matrix[1:9, 9] = generator.permutation(matrix[0, 10:]), matrix[0, 1:9]
    matrix += matrix.T
    weights, others = np.exp(-(matrix**2)), np.arange(40)
    control = Control.of({k: weights[k] for k in range(6)}, weights[0], weights[0].sum() - 1)
    guesses = control.coefficients(others) @ control.columns.T
    assert guesses.min() < -0.1
    assert (-guesses <= control.reach + 1e-12).all()

    parameters = qd.Parameters(cutoff=1, rho_min=1, delta_min=1)
    options = WalkOptions("sampling", None, "tight", 1000, 0, "subspace", "random", None, {})
    with inquiring(qd.DistanceOracle.from_matrix(matrix), parameters, options, "test") as opened:
        wealths = []
        for inquiry in opened:
            bets, look = Bets(inquiry, control, 0.1), slice(0, 12)
            states = bets.start(np.array([9]), 0.0, np.array([-0.05]))
            _, after = bets.look(states, look, matrix[9, bets.order[look]][None])
            wealths.append(np.exp(after[0, 1]))
    assert np.std(wealths) > 0.2
    assert abs(np.mean(wealths) - 1) < 5 * np.std(wealths) / np.sqrt(len(wealths))


@pytest.mark.slow
def test_a_single_step_uses_much_of_eps_and_no_more():
    matrix, parameters = hidden_chain(links=1, hidden=12, size=500)
    data = qd.DistanceOracle.from_matrix(matrix)
    step = qd.nearest_higher(data, 1, parameters, strategy="sampling", eps=0.3, trials=800, seed=0)
    assert 0.2 < np.mean(step.index != 0) < 0.3 + five_sigma(0.3, 800)


@pytest.mark.slow
def test_many_steps_share_one_eps():
    """With all of ε in each step, most walks would go wrong."""
    matrix, parameters = hidden_chain(links=5, hidden=12, size=500)
    data = qd.DistanceOracle.from_matrix(matrix)
    decision = qd.decide(data, 5, 0, parameters, strategy="sampling", eps=0.3, trials=300, seed=0)
    assert 0.1 < np.mean(~decision.same_cluster) < 0.3 + five_sigma(0.3, 300)
