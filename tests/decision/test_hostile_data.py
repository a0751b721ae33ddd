"""The randomised strategies keep ε on data that are made to mislead them.

Every pair is in one cluster, and its walk has a link that cannot be missed without a wrong answer.
"""

import functools
import itertools

import numpy as np
import pytest
from scipy.stats import binom

import qsim_dpc as qd
from qsim_dpc.decision.strategies.quantum_sign import steps
from qsim_dpc.quantum.algorithms.sign_test import SignSearch
from tests.reference import hidden_chain, same_cluster

STRATEGIES = ["sampling", "quantum-sign", "quantum-verify"]
SIZE, TRIALS, EPS = 500, 200, 0.1


def most_errors(strategy):
    """A fixed-point search misses with nearly all of its share, so a sample of those may pass ε."""
    return binom.ppf(0.995, TRIALS, EPS) if strategy == "quantum-verify" else EPS * TRIALS


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


def normal(seed, size, centre=0.0):
    return np.random.default_rng(seed).normal(size=(size, 2)) + np.array([centre, 0])


def circle(angles, radius=1.0):
    return radius * np.stack([np.cos(angles), np.sin(angles)], axis=1)


def duplicates():
    """The second copy of the peak has only the first above it, by a tie."""
    matrix = distances(np.tile(normal(0, SIZE // 2), (2, 1)))
    return matrix, {"cutoff": 0.5, "rho_min": 5, "delta_min": 0.5}


def rings():
    """Within a ring only rounding orders the densities."""
    angles = np.arange(SIZE // 2) * 4 * np.pi / SIZE
    matrix = distances(np.concatenate([circle(angles), circle(angles, 1.2)]))
    return matrix, {"cutoff": 0.3, "rho_min": 5, "delta_min": 0.06}


def nearly_equal_densities():
    angles = np.arange(SIZE) * 2 * np.pi / SIZE
    angles += 1e-5 * np.random.default_rng(1).normal(size=SIZE)
    return distances(circle(angles)), {"cutoff": 0.3, "rho_min": 5, "delta_min": 0.04}


def one_long_chain():
    """On a line, each point has the next alone above it and within reach."""
    spacings = np.linspace(1, 0.6, SIZE)
    return distances(np.cumsum(spacings)[:, None]), {"cutoff": 12, "rho_min": 5, "delta_min": 1.01}


def one_bridge():
    """A single short distance leads from the peak of one cluster to that of the other."""
    matrix = distances(np.concatenate([normal(2, 240), normal(3, SIZE - 240, centre=30)]))
    low, high = qd.cluster(qd.DistanceOracle.from_matrix(matrix), n_clusters=2, cutoff=0.5).roots
    matrix[low, high] = matrix[high, low] = 1.0
    return matrix, {"cutoff": 0.5, "rho_min": 5, "delta_min": 1.0}


def no_triangle_inequality():
    matrix, parameters = hidden_chain(links=4, hidden=12, size=SIZE)
    return matrix, {key: vars(parameters)[key] for key in ("cutoff", "rho_min", "delta_min")}


STEPS = {  # of each walk, where its chain is so long
    duplicates: 2,
    rings: 2,
    nearly_equal_densities: 2,
    one_long_chain: 8,
    one_bridge: 2,
    no_triangle_inequality: 4,
}


@functools.cache
def case(hostile, followers):
    """The oracle, parameters and pair. The last step has one denser point within reach.

    It is the one that only just reaches it, or else the densest.
    """
    matrix, rules = hostile()
    oracle, parameters = (
        qd.DistanceOracle.from_matrix(matrix),
        qd.Parameters(**rules, followers=followers),
    )
    full = qd.cluster(oracle, **vars(parameters))
    order = np.argsort(-full.density, kind="stable")
    reached = np.tril(matrix[np.ix_(order, order)] <= parameters.delta_min, -1).sum(axis=1)
    fragile = order[(reached == 1) & (full.labels[order] >= 0)]
    first = last = fragile[np.argmax(full.delta[fragile] == parameters.delta_min)]
    for _ in range(STEPS[hostile] - 1):
        below = order[((full.nearest_higher == first) & (full.labels == full.labels[last]))[order]]
        first = below[0] if len(below) else first
    pair = int(first), int(full.nearest_higher[last])
    assert same_cluster(full.labels, *pair)
    return oracle, parameters, pair


@pytest.mark.slow
@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("followers", ["inherit", "noise"])
@pytest.mark.parametrize("hostile", STEPS)
def test_errors_stay_within_eps(hostile, followers, strategy):
    oracle, parameters, pair = case(hostile, followers)
    decision = qd.decide(
        oracle, *pair, parameters, strategy=strategy, eps=EPS, trials=TRIALS, seed=0
    )
    assert np.sum(~decision.same_cluster) <= most_errors(strategy)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("followers", ["inherit", "noise"])
def test_errors_stay_within_eps_on_the_way_through_an_outlier(followers, strategy):
    """Here the rules differ. The outlier's link is only just nearer than the other cluster."""
    matrix = distances(np.concatenate([normal(6, 30), normal(7, 235, 30), normal(8, 235, -30)]))
    rules = {"cutoff": 0.8, "rho_min": 20, "delta_min": 3, "followers": followers}
    full = qd.cluster(qd.DistanceOracle.from_matrix(matrix), **rules)
    outlier, (link, decoy) = int(full.density[:30].argmax()), full.roots
    matrix[outlier, [link, decoy]] = matrix[[link, decoy], outlier] = 10, 10.001
    oracle = qd.DistanceOracle.from_matrix(matrix)
    full = qd.cluster(oracle, **rules)
    pair = int(np.argmax(full.nearest_higher == outlier)), int(link)
    truth = same_cluster(full.labels, *pair)
    assert truth == (followers == "inherit")
    decision = qd.decide(
        oracle, *pair, full.parameters, strategy=strategy, eps=EPS, trials=TRIALS, seed=0
    )
    assert np.sum(decision.same_cluster != truth) <= most_errors(strategy)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("followers", ["inherit", "noise"])
def test_even_links_err_within_eps_on_two_blobs(followers, strategy, monkeypatch):
    """Here few densities tie, so that sign tests make most comparisons, and not rows."""
    comparisons = []

    def recorded(*arguments, **options):
        comparisons.append(SignSearch(*arguments, **options))
        return comparisons[-1]

    monkeypatch.setattr(steps, "SignSearch", recorded)
    points = np.concatenate([normal(4, 800), normal(5, 1200, centre=4)])
    full = qd.cluster(points, n_clusters=2, cutoff=0.8, followers=followers)
    first = last = int(np.argsort(full.density)[100])
    for _ in range(6):
        last = int(full.nearest_higher[last])
    decision = qd.decide(
        points, first, last, full.parameters, strategy=strategy, eps=EPS, trials=TRIALS, seed=0
    )
    strays = [
        any(full.nearest_higher[i] != j for chain in chains for i, j in itertools.pairwise(chain))
        for chains in decision.chains
    ]
    wrong = decision.same_cluster != same_cluster(full.labels, first, last)
    assert np.mean(strays | wrong) <= EPS
    if strategy == "quantum-sign":
        assert np.mean([each.sign != 0 for each in comparisons]) > 0.5
