import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc.data import generated
from tests.reference import five_sigma, same_cluster

DATA = qd.DistanceOracle(generated.gaussians(n=64, d=2, k=3).points)
FULL = qd.cluster(DATA, n_clusters=3, cutoff=2.0)
PAIRS = np.random.default_rng(0).integers(0, 64, (30, 2)).tolist()


def error_rate(**options):
    wrong = [
        qd.decide(DATA, i, j, FULL.parameters, trials=64, seed=seed, **options).same_cluster
        != same_cluster(FULL.labels, i, j)
        for seed, (i, j) in enumerate(PAIRS)
    ]
    return np.mean(wrong)


@pytest.mark.parametrize("engine", ["statevector", "subspace"])
def test_decisions_err_no_more_than_eps_allows(engine):
    assert error_rate(eps=0.05, engine=engine) <= 0.05


def test_a_starved_budget_errs_and_claims_no_bound():
    assert error_rate(budget=2) > 0.05 + five_sigma(0.05, 30 * 64)
    assert qd.decide(DATA, 0, 3, FULL.parameters, budget=2).failure_bound is None


def test_the_ledger_and_its_price():
    decision = qd.decide(DATA, 0, 1, FULL.parameters, budget="textbook", eps=0.01, seed=0)
    for chain in decision.chains:
        assert chain[1:] == FULL.nearest_higher[chain[:-1]].tolist()
    # One step for each edge, and one more that shows the less dense end to be a root.
    steps = np.arange(1, sum(map(len, decision.chains)))
    runs = np.ceil(np.log2(steps * (steps + 1) / 0.01)).sum()
    ledger = decision.ledger
    assert (ledger.reads, ledger.pairs) == (runs, 63 + 62)
    assert runs * (230 - 8) < ledger.calls <= runs * 230
    assert decision.distance_queries == 125 + 64 * (2 * ledger.iterations + ledger.checks + runs)


def test_a_warm_oracle_costs_what_a_fresh_one_does_and_trials_replay():
    points = generated.gaussians(n=64, d=2, k=3).points
    many = qd.decide(DATA, 0, 3, FULL.parameters, budget=9, seed=5, trials=64)
    some = qd.decide(points, 0, 3, FULL.parameters, budget=9, seed=5, trials=range(60, 64))
    assert some.chains == many.chains[60:]
    assert np.array_equal(some.distance_queries, many.distance_queries[60:])


def test_all_pairs_pays_for_all_pairs_even_without_a_step():
    root = FULL.roots[0]
    decision = qd.decide(DATA, root, root, FULL.parameters, strategy="all-pairs")
    assert (decision.same_cluster, decision.distance_queries) == (True, 2016)
    assert (decision.engine, decision.failure_bound) == (None, 0)


@pytest.mark.parametrize(("followers", "last"), [("inherit", True), ("noise", False)])
def test_outliers_and_points_against_themselves(followers, last):
    p = qd.Parameters(cutoff=0.3, rho_min=1, delta_min=2, followers=followers)

    def same(i, j):
        return qd.decide([0, 0.1, 0.2, 5, 5.5], i, j, p, seed=0).same_cluster

    assert [same(i, i) for i in range(5)] == [True, True, True, False, last]
    assert (same(4, 0), same(4, 3), same(0, 3)) == (last, False, False)


def test_a_single_step_and_its_table():
    step = qd.nearest_higher(DATA, 5, FULL.parameters, budget="textbook", seed=0)
    assert (step.index, step.delta) == (FULL.nearest_higher[5], FULL.delta[5])
    assert (step.ledger.pairs, step.ledger.reads) == (63, 7)

    table = qd.nearest_higher_oracle(DATA, 5, FULL.parameters).values
    assert np.array_equal(np.isfinite(table), FULL.density > FULL.density[5])
    assert table.min() == FULL.delta[5]


def test_the_densest_point_has_no_nearest_higher():
    step = qd.nearest_higher(DATA, FULL.roots[0], FULL.parameters, seed=0)
    assert (step.index, step.delta) == (-1, np.inf)


def test_a_strategy_that_does_not_climb_is_stopped():
    class Stuck:
        name, exact = "stuck", True

        def nearest_higher(self, point, inquiries):
            return [(point, 0.0)]

    with pytest.raises(qd.InputError, match="not denser"):
        qd.decide(DATA, 0, 1, FULL.parameters, strategy=Stuck())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"i": -1}, "point i must be an integer from 0 to 63, got -1"),
        ({"j": 64}, "point j must be an integer from 0 to 63, got 64"),
        ({"parameters": vars(FULL.parameters)}, "must be a Parameters"),
        ({"strategy": "guess"}, "strategy must be one of durr-hoyer"),
        ({"budget": 5, "eps": 0.1}, "not both"),
        ({"eps": 1}, "eps must lie"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(qd.InputError, match=message):
        qd.decide(DATA, **{"i": 0, "j": 1, "parameters": FULL.parameters, **arguments})
