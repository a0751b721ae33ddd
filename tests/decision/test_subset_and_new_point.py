"""A subset and a new point: their costs, and the quantum strategies on them."""

import itertools

import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc.data.generated import gaussians
from tests.reference import five_sigma

POINTS = gaussians(n=64, k=3).points
FULL = qd.cluster(POINTS, n_clusters=3, cutoff=2)
SOME = [0, 3, 6, 1, 4, 2]


def counting():
    calls = []
    return calls, qd.DistanceOracle.from_function(
        POINTS, lambda a, b: calls.append(1) or np.hypot(*a - b)
    )


def test_a_subset_costs_its_calls_and_less_than_its_pairs():
    calls, oracle = counting()
    found = qd.cluster_subset(oracle, SOME, FULL.parameters, strategy="nearest-first")
    assert found.distance_queries == len(calls)
    assert all(FULL.nearest_higher[point] == higher for point, higher in found.links.items())
    together = qd.cluster_subset(POINTS, SOME, FULL.parameters, seed=0).distance_queries
    apart = (qd.decide(POINTS, i, j, FULL.parameters, seed=0) for i, j in itertools.pairwise(SOME))
    assert together < sum(decision.distance_queries for decision in apart)


def test_a_new_point_costs_its_calls():
    calls, oracle = counting()
    found = qd.find_root(oracle, POINTS[0] + 0.1, FULL.parameters, strategy="nearest-first")
    assert (found.root, found.distance_queries) == (FULL.roots[FULL.labels[0]], len(calls))
    calls, oracle = counting()
    assert qd.assign(oracle, POINTS[0] + 0.1, FULL).distance_queries == len(calls) == 64


def test_quantum_runs_err_no_more_than_eps_and_do_err():
    def wrong(**options):
        found = qd.cluster_subset(POINTS, SOME, FULL.parameters, trials=100, seed=0, **options)
        return np.mean((found.labels != FULL.labels[SOME]).any(axis=1))

    assert wrong(eps=0.05) <= 0.05 + five_sigma(0.05, 100)
    assert wrong(budget=2) > 0.5
    roots = qd.find_root(POINTS, POINTS[1], FULL.parameters, eps=1e-6, trials=5, seed=0).root
    assert roots.tolist() == [FULL.roots[FULL.labels[1]]] * 5


def test_a_column_that_was_constant_counts_for_a_new_point():
    points = [[0, 7], [1, 7], [2, 7]]
    full = qd.cluster(points, rho_min=0, delta_min=5, cutoff=1)
    assert (qd.assign(points, [1, 10], full).delta, qd.assign(points, [1, 1e300], full).label) == (
        3,
        -1,
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qd.assign(POINTS, [1, 2, 3], FULL), "must have 2 coordinates"),
        (lambda: qd.assign(POINTS, [1, np.nan], FULL), "finite"),
        (lambda: qd.assign(POINTS[1:], [1, 2], FULL), "of 64 points, and the data have 63"),
        (lambda: qd.assign(POINTS, [1, 2], FULL.parameters), "a result of cluster"),
        (lambda: qd.cluster_subset(POINTS, [], FULL.parameters), "one or more"),
        (lambda: qd.cluster_subset(POINTS, [0, 64], FULL.parameters), "from 0 to 63, got 64"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(qd.InputError, match=message):
        call()
