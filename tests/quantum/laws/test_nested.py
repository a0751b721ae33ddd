"""Costs that compose: ledgers, laws, priced oracles and searches within searches."""

import math

import jax
import numpy as np
import pytest
from scipy import stats

import qsim_dpc as qd
from qsim_dpc.quantum.laws.nested import failure_of
from qsim_dpc.quantum.ledger import Level

TABLE = np.random.default_rng(0).random((16, 12))
MASK = TABLE < 0.2


def evaluations_of(schedule):
    return 1 + sum(2 * j + 1 for j in schedule.iterations)


def fixed_point_evaluations(size, eps):
    """The least odd L for which a Chebyshev polynomial of that degree reaches 1/√ε."""
    x = 1 / math.sqrt(1 - 1 / size)
    return next(n for n in range(1, 999, 2) if np.polynomial.Chebyshev.basis(n)(x) >= eps**-0.5)


def test_ledgers_multiply_exactly():
    ledger = qd.Ledger(3, 2, 1, 4, 5)
    assert 3 * ledger == ledger * np.int64(3) == ledger + ledger + ledger
    many = qd.Ledger(np.array([2**30, 1], np.int32))
    assert (10**12 * many).iterations.tolist() == [2**30 * 10**12, 10**12]
    assert (4 * many).iterations.tolist() == [2**32, 4]
    assert (2 * qd.Ledger(1.25)).iterations == 2.5  # a mean over trials
    for bad in (-1, 1.5, ledger):
        with pytest.raises(qd.InputError, match="factor must be an integer of at least 0"):
            ledger * bad


@pytest.mark.parametrize(
    "call",
    [
        lambda oracle: qd.search(oracle, seed=0),
        lambda oracle: qd.find_minimum(oracle, budget=9, trials=2, seed=0),
        pytest.param(lambda oracle: qd.find_smallest(oracle, 2, seed=0), marks=pytest.mark.slow),
        lambda oracle: qd.exact_search(oracle, 2, seed=0),
        lambda oracle: qd.fixed_point_search(oracle, seed=0),
        lambda oracle: qd.count_marked(oracle, 7, seed=0),
        lambda oracle: qd.compare_sums(oracle, np.zeros(12), seed=0, engine="subspace"),
    ],
)
def test_the_cost_of_an_evaluation_is_in_the_queries(call):
    plain = call(MASK[0])
    priced = call(qd.Oracle(TABLE[0], cost=10**19).where(lambda value: value < 0.2))
    assert priced.ledger == plain.ledger
    assert np.ravel(priced.queries).tolist() == [
        n * 10**19 for n in np.ravel(plain.queries).tolist()
    ]
    assert (priced.failure_bound, priced.split) == (plain.failure_bound, ())


def test_an_oracle_keeps_its_cost_through_jax_and_its_derivations():
    oracle = jax.tree.map(lambda leaf: leaf, qd.Oracle.from_function(int, 12, cost=7))
    assert qd.search(qd.Oracle(oracle).below(3), seed=0).cost == 7


def test_a_minimum_of_maxima_by_hand():
    result = qd.find_minimum(qd.Oracle(TABLE, cost=3).maximum(), schedule="tuned", seed=0)
    outer, inner = result.split
    # A list is asked for with a little more than the failure that it turns out to have.
    lists = [qd.FixedSchedule(_list_for(level).iterations) for level in (outer, inner)]
    assert result.queries == evaluations_of(lists[0]) * evaluations_of(lists[1]) * 3
    assert result.index == TABLE.max(axis=1).argmin()
    turns, rounds = sum(lists[0].iterations), len(lists[0].iterations) + 1
    bound = (outer.eps**0.5 + 2 * turns * inner.eps**0.5) ** 2 + rounds * inner.eps
    assert result.failure_bound == pytest.approx(bound)
    assert 0.005 < bound <= 0.01


def _list_for(level):
    for eps in level.eps * np.geomspace(1.0001, 3, 30):
        schedule = qd.tuned_schedule(level.size, eps)
        if evaluations_of(schedule) == level.evaluations:
            return schedule
    raise AssertionError("no tuned list has these evaluations")


def test_an_and_of_ors_by_hand():
    unsatisfied = qd.Oracle(MASK).any().where(np.logical_not)
    result = qd.search(unsatisfied, eps=0.05, trials=20, seed=0)
    each = fixed_point_evaluations(12, result.split[1].eps)
    assert result.queries.tolist() == list(
        (2 * result.ledger.iterations + result.ledger.checks) * each
    )
    assert not MASK[result.index[result.found]].any()
    assert result.found.mean() > 0.8
    assert result.failure_bound <= 0.05


def test_no_other_split_is_much_cheaper():
    """Every pair of lengths of two fixed-point searches is tried."""
    result = qd.fixed_point_search(qd.Oracle(np.zeros((300, 200), bool)).any(), eps=0.01)

    def miss(size, length):
        return math.cosh(length * math.atanh(size**-0.5)) ** -2

    least = min(
        outer * inner
        for outer in range(1, 200, 2)
        for inner in range(1, 300, 2)
        if (miss(300, outer) ** 0.5 + (outer - 1) * miss(200, inner) ** 0.5) ** 2 + miss(200, inner)
        <= 0.01
    )
    assert least <= result.queries <= 1.01 * least


def test_any_depth_keeps_eps_and_multiplies():
    cube = np.random.default_rng(1).random((5, 4, 6, 3)) < 0.4
    oracle = qd.Oracle(cube).any().where(np.logical_not).any().where(np.logical_not).any()
    result = qd.fixed_point_search(oracle, eps=0.1, seed=0)
    assert [level.size for level in result.split] == [5, 4, 6, 3]
    lengths = [fixed_point_evaluations(level.size, level.eps) for level in result.split]
    assert result.queries == math.prod(lengths)
    assert result.failure_bound <= 0.1
    assert (oracle.values == cube.any(-1).all(-1).any(-1)).all()


@pytest.mark.parametrize("delta", [1e-5, 1e-4, 1e-3])
@pytest.mark.parametrize("seed", range(3))
def test_a_faulty_coherent_oracle_stays_within_the_bound(delta, seed):
    """Grover search on index ⊗ answer ⊗ work, where each evaluation errs with amplitude √δ."""
    size, iterations, generator = 16, 3, np.random.default_rng(seed)
    marked = np.arange(size) == 5
    evaluate = np.zeros((size, 4, 4), complex)
    for x in range(size):
        column = np.zeros((2, 2), complex)
        column[int(marked[x]), 0] = math.sqrt(1 - delta)
        column[1 - marked[x], seed % 2] = math.sqrt(delta) * np.exp(2j * generator.random())
        others = generator.normal(size=(4, 3))
        evaluate[x] = np.linalg.qr(np.column_stack([column.ravel(), others]))[0]
    flip = evaluate.conj().transpose(0, 2, 1) @ np.diag([1, 1, -1, -1]) @ evaluate
    state = np.zeros((size, 4), complex)
    state[:, 0] = size**-0.5
    for _ in range(iterations):
        state = np.einsum("xab,xb->xa", flip, state)
        state = 2 * state.mean(axis=0) - state
    failure = 1 - np.sum(np.abs(state[5]) ** 2) * (1 - delta)  # the check is faulty too
    ideal = math.cos(7 * math.asin(0.25)) ** 2
    levels = [Level("search", size, ideal, iterations, 7, 1), Level("any", 2, delta, 0, 1, 1)]
    assert ideal < failure <= failure_of(levels)


@pytest.mark.slow
def test_noise_leaves_a_nested_search_no_bound():
    engine = qd.Subspace(fidelity=0.99)
    assert qd.search(qd.Oracle(MASK).any(), engine=engine, seed=0).failure_bound is None


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: qd.Oracle([1, 2], cost=0), "cost must be an integer of at least 1, got 0"),
        (lambda: qd.Oracle([1, 2]).minimum(), "two axes"),
        (lambda: qd.Oracle(TABLE).any(), "boolean mask"),
        (lambda: qd.search(qd.Oracle(MASK).any(), budget=5), "no eps to split"),
        (lambda: qd.exact_search(qd.Oracle(MASK).any(), 1), "no eps to split"),
        (lambda: qd.fixed_point_search(qd.Oracle(MASK).any(), eps=1e-98), "too small to split"),
        (lambda: qd.minimum_cost(8).repeated(0), "times must be an integer from 1"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(qd.InputError, match=cause):
        call()


@pytest.mark.slow
def test_the_law_of_a_sum_fits_sampled_runs():
    """The test of fit raises a false alarm for one seed in a thousand."""
    law, options = qd.search_cost(64, 2).repeated(2) + qd.minimum_cost(16), {"engine": "subspace"}
    searches = qd.search(np.arange(64) < 2, budget=999, trials=8000, seed=0, **options)
    minima = qd.find_minimum(np.arange(16), budget=150, trials=4000, seed=1, **options)
    calls = searches.ledger.calls.reshape(2, -1).sum(axis=0) + minima.calls_to_minimum
    edges = np.unique([law.quantile(p) for p in np.linspace(0.05, 0.95, 19)])
    expected = np.diff([0, *np.cumsum(law.pmf)[edges], 1]) * len(calls)
    assert stats.chisquare(np.bincount(np.searchsorted(edges, calls)), expected).pvalue > 1e-3
    assert law.mean == pytest.approx(law.pmf @ np.arange(len(law.pmf)))


def test_a_sum_is_the_convolution_and_its_bound_lies_above():
    first, second = qd.search_cost(100, 1), qd.minimum_cost(32)
    tail = 1 - np.cumsum(np.convolve(np.convolve(first.pmf, first.pmf), second.pmf))
    law = sum([first, second, first])
    loose = first.repeated(2) + qd.minimum_cost(32, method="bound")
    assert (law.method, loose.method, loose.pmf) == ("exact", "bound", None)
    for budget in (10, 60, 150):
        assert law.failure_probability(budget) == pytest.approx(tail[budget], abs=1e-10)
        assert loose.failure_probability(budget) >= tail[budget]
    assert law.budget(1e-3) == np.count_nonzero(tail > 1e-3) <= loose.budget(1e-3)
    assert law.budget(1e-9) < law.budget(1e-30) < 5 * law.budget(1e-9)
    many = first.repeated(10**6)
    assert many.mean < many.budget(0.01) < 1.05 * many.mean


def test_fixed_lists_in_sequence_can_fail_for_good():
    one = qd.minimum_cost(16, schedule=qd.FixedSchedule([0, 1, 2]))
    law, fails = one.repeated(2), one.failure_probability(99)
    assert law.failure_probability(99) == pytest.approx(1 - (1 - fails) ** 2)
    assert law.pmf[:13] == pytest.approx(np.convolve(one.pmf, one.pmf))
    with pytest.raises(qd.InputError, match="eps must be above"):
        law.budget(fails)
