"""An account against sums, seeds and shares that are worked out by hand."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.sparse.csgraph import minimum_spanning_tree

import qsim_dpc as qd
from tests.reference import OneRound, five_sigma, notebook_function

VALUES = np.random.default_rng(0).random(40)
MARKED = VALUES < 0.1
POINTS = [0, 1, 2, 10, 11, 12.5]
PARAMETERS = qd.Parameters(cutoff=1.5, rho_min=0.3, delta_min=4)
FOUND = 41 / (MARKED.sum() + 1)

# Each call with its classical cost. These take a share of ε.
TAKING = {
    "search": (lambda **k: qd.search(MARKED, **k), FOUND),
    "textbook": (lambda **k: qd.search(MARKED, budget="textbook", **k), FOUND),
    "minimum": (lambda **k: qd.find_minimum(VALUES, **k), 40),
    "maximum": (lambda **k: qd.find_maximum(VALUES, schedule="tuned", **k), 40),
    "target": (lambda **k: qd.find_minimum(VALUES, target=0.1, **k), FOUND),
    "smallest": (lambda **k: qd.find_smallest(VALUES, 2, **k), 40),
    "fixed point": (lambda **k: qd.fixed_point_search(MARKED, **k), FOUND),
    "amplitude": (lambda **k: qd.estimate_amplitude(MARKED, accuracy=0.4, **k), 19),
    "mean": (lambda **k: qd.estimate_mean(VALUES, accuracy=0.1, **k), 40),
    "sums": (lambda **k: qd.compare_sums(VALUES, VALUES**2, **k), 40),
    "decide": (lambda **k: qd.decide(POINTS, 0, 2, PARAMETERS, **k), 15),
    "subset": (lambda **k: qd.cluster_subset(POINTS, [0, 3], PARAMETERS, **k), 15),
    "step": (lambda **k: qd.nearest_higher(POINTS, 0, PARAMETERS, strategy="sampling", **k), 15),
    "root": (lambda **k: qd.find_root(POINTS, 0.2, PARAMETERS, **k), 21),
}
SLOW = ("smallest", "mean", "target")


def queries_of(result):
    return result.queries if hasattr(result, "queries") else result.distance_queries


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in TAKING]
)
def test_a_call_on_an_account_is_the_call_with_its_share_and_seed(name):
    (call, classical), account = TAKING[name], qd.Account(0.01, seed=0)
    result = call(account=account)
    alone = call(eps=0.005, seed=result.seed)
    assert (result.ledger, result.failure_bound) == (alone.ledger, alone.failure_bound)
    assert (account.ledger, account.queries) == (result.ledger, queries_of(result))
    assert (account.eps_granted, account.failure_bound) == (0.005, 0.01)
    assert account.classical_queries == pytest.approx(classical)
    for option in ("eps", "seed", "trials"):
        with pytest.raises(qd.InputError, match=f"leave out {option}="):
            call(account=account, **{option: 0.1 if option == "eps" else 1})


@pytest.mark.parametrize(
    ("call", "bound"),
    [
        (lambda **k: qd.exact_search(MARKED, MARKED.sum(), **k), 0.01),
        (lambda **k: qd.decide(POINTS, 0, 2, PARAMETERS, strategy="nearest-first", **k), 0.01),
        (lambda **k: qd.search(MARKED, budget=9, **k), None),
        (lambda **k: qd.decide(POINTS, 0, 2, PARAMETERS, budget=9, **k), None),
        (lambda **k: qd.find_minimum(VALUES, schedule=qd.FixedSchedule([0, 1]), **k), None),
        (lambda **k: qd.count_marked(MARKED, 7, **k), None),
        (lambda **k: qd.run(OneRound(iterations=1), MARKED, engine="subspace", **k), None),
    ],
)
def test_calls_that_take_no_share(call, bound):
    account = qd.Account(0.01, seed=0)
    result = call(account=account.part("odd"))
    assert (account.eps_granted, account.failure_bound) == (0, bound)
    assert (account.queries, account.part("other").failure_bound) == (queries_of(result), 0.01)
    assert ("no known bound" in str(account)) == (bound is None)


def test_a_list_that_a_share_covers_keeps_the_bound():
    account = qd.Account(0.01)
    qd.find_minimum(VALUES, schedule=qd.tuned_schedule(40, 0.004), account=account)
    assert (account.eps_granted, account.failure_bound) == (0.005, 0.01)


def test_a_list_on_a_nested_oracle_takes_a_share_for_the_inner_searches():
    account, nested = qd.Account(0.01), qd.Oracle(VALUES.reshape(8, 5)).maximum()
    qd.find_minimum(nested, schedule=qd.tuned_schedule(8, 1e-4), account=account)
    assert (account.eps_granted, account.failure_bound) == (0.005, 0.01)


def test_the_rival_of_a_list_keeps_the_lists_own_bound():
    account, schedule = qd.Account(), qd.tuned_schedule(40, 1e-6)
    result = qd.find_minimum(np.arange(40) // 10, optima=10, schedule=schedule, account=account)
    missed = [math.comb(40 - k, 10) / math.comb(40, 10) for k in range(32)]
    assert account.classical_queries == np.argmax(np.less_equal(missed, result.failure_bound))


def test_the_shares_follow_the_rule_whatever_the_parts_and_tables():
    account, bounds = qd.Account(0.1, steps=3, seed=0), []
    for step in range(6):
        payer = account.part("a").part("b") if step % 2 else account
        bounds.append(qd.search(MARKED, account=payer).failure_bound)
    assert bounds == pytest.approx([0.1 * ((c + 1) / (c + 4) - c / (c + 3)) for c in range(6)])
    assert account.part("a").eps_granted == pytest.approx(sum(bounds[1::2]))
    many = qd.search([MARKED] * 4, account=account)
    assert sum(bounds) + 4 * many.failure_bound == pytest.approx(0.1 * 10 / 13)
    assert account.eps_granted == pytest.approx(0.1 * 10 / 13)
    assert account.classical_queries == pytest.approx(10 * FOUND)


def test_a_seed_repeats_the_program_and_a_refused_call_takes_nothing():
    def seeds(seed, stumbles=False):
        account, found = qd.Account(seed=seed), []
        for _ in range(3):
            if stumbles:
                with pytest.raises(qd.InputError):
                    qd.find_minimum(VALUES, start=99, account=account)
                with pytest.raises(qd.InputError):
                    qd.decide(POINTS, 0, 99, PARAMETERS, account=account)
                with pytest.raises(qd.InputError):
                    account.read(VALUES, [0, 99])
            found.append(qd.search(MARKED, account=account).seed)
        return found, account.eps_granted, account.queries

    assert seeds(1) == seeds(1, stumbles=True)
    assert len({*seeds(1)[0], *seeds(2)[0], *seeds(None)[0], *seeds(None)[0]}) == 12


def test_a_call_within_a_call_cannot_use_one_share_twice():
    account, within = qd.Account(0.01, seed=0), []

    class Meddling:
        name, exact = "meddling", False

        def nearest_higher(self, point, inquiries):
            within.append(qd.search(MARKED, account=account))
            return [(-1, math.inf)]

    outer = qd.nearest_higher(POINTS, 0, PARAMETERS, strategy=Meddling(), account=account)
    assert (outer.failure_bound, within[0].failure_bound) == pytest.approx((0.01 / 2, 0.01 / 6))
    assert outer.seed != within[0].seed


def mixed_program(account):
    payoffs = np.random.default_rng(1).random((8, 5))
    results = [
        qd.find_minimum(qd.Oracle(VALUES, cost=7), account=account.part("dear")),
        qd.search(MARKED, account=account),
        qd.find_minimum(qd.Oracle(payoffs).maximum(), account=account.part("dear").part("$x_1$\n")),
    ]
    assert account.read(qd.Oracle(VALUES, cost=3), [1, 1, 4]).tolist() == VALUES[[1, 1, 4]].tolist()
    assert account.part("reads").read(qd.Oracle(payoffs).maximum(), 2) == payoffs[2].max()
    return results


def test_oracles_of_different_costs_add_up_and_parts_roll_up():
    dear, plain, nested = mixed_program(account := qd.Account(seed=0))
    assert account.queries == dear.queries + plain.queries + nested.queries + 9 + 5
    assert account.ledger == dear.ledger + plain.ledger + nested.ledger + qd.Ledger(reads=4)
    assert account.part("dear").queries == dear.queries + nested.queries
    assert account.classical_queries == pytest.approx(280 + FOUND + 40 + 9 + 5)
    assert nested.failure_bound <= 0.01 / 12
    table = account.to_pandas()
    assert table.index.tolist() == ["", "dear", "dear/$x_1$\n", "reads"]
    assert table.queries.tolist() == [plain.queries + 9, dear.queries, nested.queries, 5]
    lines = str(account).splitlines()
    assert lines[2].split()[:3] == ["$x_1$\\n", "1", f"{nested.queries:,}"]
    assert lines[-3].split()[:3] == ["Total", "5", f"{account.queries:,}"]
    assert lines[-2].startswith("Lower cost: classical")
    bars = account.plot(Figure().subplots()).patches
    assert [bar.get_width() for bar in bars[:4]] == table.queries.tolist()


def test_an_empty_account():
    account = qd.Account()
    assert (account.queries, account.ledger, len(account.to_pandas())) == (0, qd.Ledger(), 0)
    assert account.read(VALUES, []).size == account.queries == 0
    assert "No quantum query" in str(account)


@pytest.mark.slow
def test_its_resources_are_those_of_its_steps():
    pytest.importorskip("qualtran")
    results = mixed_program(account := qd.Account(seed=0))
    account.part("reads").part("none")
    whole = qd.estimate_resources(account, {"": 10, "dear": 100}, classical_seconds_per_query=1)
    each = [qd.estimate_resources(*pair) for pair in zip(results, (100, 10, 100), strict=True)]
    assert whole.toffolis == sum(own.toffolis for own in each) + 14 * 10
    assert {"A query takes 10 Toffolis.", "A query in 'dear' takes 100 Toffolis."} <= {
        *whole.assumptions
    }
    assert whole.logical_qubits == max(own.logical_qubits for own in each)
    assert (whole.queries, whole.classical_seconds) == (account.queries, round(334 + FOUND))
    decision = qd.decide(POINTS, 0, 2, PARAMETERS, account=account.part("decision"))
    alone = qd.estimate_resources(decision, dimension=1)
    assert qd.estimate_resources(account.part("decision"), dimension=1).toffolis == alone.toffolis
    for counts, cause in [({"dear": 1}, "no count for the part ''"), ({"x": 1}, "no part 'x'")]:
        with pytest.raises(qd.InputError, match=cause):
            qd.estimate_resources(account, counts)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: qd.Account(eps=2), "eps must"),
        (lambda: qd.Account(steps=0), "steps must"),
        (lambda: qd.Account(seed=-1), "seed must"),
        (lambda: qd.Account().part(3), "name must be some text"),
        (lambda: qd.Account().read(VALUES, MARKED), "integers from 0 to 39"),
        (lambda: qd.search(MARKED, account=0.01), "must be an Account"),
        (lambda: qd.estimate_resources(qd.Account(), 1), "no quantum query"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(qd.InputError, match=cause):
        call()


def tree_is_right(size, eps, seed):
    spanning_tree = notebook_function("7_spanning_tree", "spanning_tree")
    weights = np.triu(np.random.default_rng(seed).random((size, size)), 1)
    edges = spanning_tree(weights + weights.T, qd.Account(eps, steps=size, seed=seed))
    expected = np.transpose(minimum_spanning_tree(weights).nonzero())
    return sorted(map(sorted, edges)) == sorted(expected.tolist())


@pytest.mark.slow
def test_the_spanning_tree_is_scipys():
    assert tree_is_right(200, 0.01, 0)


@pytest.mark.slow
def test_the_spanning_tree_fails_within_eps():
    wrong = [not tree_is_right(6, 0.3, seed) for seed in range(300)]
    assert 0 < np.mean(wrong) <= 0.3 - five_sigma(0.05, 300)
