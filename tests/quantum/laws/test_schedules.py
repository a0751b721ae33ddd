"""Fixed, tuned and random schedules: their laws against a dense chain, and against runs."""

import functools
import math

import jax
import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc import testing
from qsim_dpc.data import generated
from qsim_dpc.quantum.laws import tuning
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.laws.minimum import minimum_law
from qsim_dpc.quantum.protocol import Conditions
from tests.reference import five_sigma

LIST = qd.FixedSchedule([0, 0, 1, 1, 2, 4])
TIED = np.random.default_rng(0).permutation(64) // 3  # three optima
FASTER = qd.RandomSchedule(growth=4 / 3)


def dense_failures(iterations, size, padded, fidelity=1, optima=1):
    """For each first rank, the chance of ending at a rank of `optima` or more, by matrices."""
    moves = np.eye(size)
    for count in iterations:
        step = np.zeros((size, size))
        for rank in range(size):
            ideal = np.abs(testing.dense_amplitudes(np.arange(padded) < rank, count)) ** 2
            measured = fidelity**count * ideal + (1 - fidelity**count) / padded
            step[rank, :rank], step[rank, rank] = measured[:rank], measured[rank:].sum()
        moves = moves @ step
    return moves[:, optima:].sum(axis=1)


@pytest.mark.parametrize(
    ("size", "padded", "fidelity", "optima"),
    [(1, 1, 1, 1), (2, 2, 1, 2), (20, 20, 1, 1), (9, 16, 1, 1), (20, 32, 0.9, 3)],
)
def test_the_law_of_a_list_is_that_of_a_dense_chain(size, padded, fidelity, optima):
    law = qd.minimum_cost(size, schedule=LIST, padded_to=padded, fidelity=fidelity, optima=optima)
    for rounds in range(7):
        prefix = qd.FixedSchedule(LIST.iterations[:rounds])
        exact = dense_failures(prefix.iterations, size, padded, fidelity, optima).mean()
        assert law.failure_probability(prefix.calls) == pytest.approx(exact, rel=1e-7, abs=1e-12)
        assert law.pmf[: prefix.calls + 1].sum() == pytest.approx(1 - exact)


def test_a_known_list_at_1024():
    counts = [0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 3, 4, 4, 5, 7, 8, 11, 15, 23]
    law = qd.minimum_cost(1024, schedule=qd.FixedSchedule(counts))
    assert (law.budget(0.01), round(law.failure_probability(110), 6)) == (110, 0.009833)


@pytest.mark.parametrize(
    ("size", "eps", "most"),
    [(64, 0.01, 32), (1024, 0.01, 111), (32_768, 0.01, 615)]
    + [
        pytest.param(n, 1e-6, most, marks=pytest.mark.slow)
        for n, most in [(64, 64), (1024, 210), (32_768, 980)]
    ],
)
def test_tuned_lists_are_short(size, eps, most):
    schedule = qd.tuned_schedule(size, eps)
    assert schedule.calls <= most
    assert qd.minimum_cost(size, schedule=schedule).failure_probability(schedule.calls) <= eps


@pytest.mark.parametrize(
    ("size", "padded", "fidelity", "optima", "eps"),
    [
        (1, 2, 1, 1, 0.01),
        (2, 2, 1, 1, 0.01),
        (4, 4, 1, 4, 0.01),
        (4, 4, 1, 1, 0.9),
        (9, 16, 0.9, 2, 1e-4),
        (12, 12, 0, 1, 0.05),
    ],
)
def test_tuned_lists_keep_eps_in_the_corners(size, padded, fidelity, optima, eps):
    schedule = qd.tuned_schedule(size, eps, optima=optima, padded_to=padded, fidelity=fidelity)
    assert dense_failures(schedule.iterations, size, padded, fidelity, optima).mean() <= eps


def test_growth_four_thirds():
    law = qd.minimum_cost(1024, schedule=FASTER)
    assert (round(law.mean, 1), law.budget(0.01)) == (82.7, 208)


@pytest.mark.parametrize("kind", [qd.Statevector, qd.Subspace])
@pytest.mark.parametrize("schedule", ["tuned", FASTER])
@pytest.mark.parametrize("fidelity", [1, pytest.param(0.95, marks=pytest.mark.slow)])
def test_runs_follow_the_law_with_ties_and_several_optima(kind, schedule, fidelity):
    for optima, statistic in ((1, "calls_to_minimum"), (3, "calls_to_optimum")):
        options = {"schedule": schedule, "optima": optima}
        result = qd.find_minimum(
            TIED, engine=kind(fidelity=fidelity), trials=10_000, seed=0, **options
        )
        law = qd.minimum_cost(64, fidelity=fidelity, **options)
        failure, calls = law.failure_probability(result.budget), getattr(result, statistic)
        assert result.failure_bound == pytest.approx(failure)
        assert failure <= 0.01
        wrong = result.value != 0 if optima == 3 else result.index != TIED.argmin()
        assert np.array_equal(wrong, np.isinf(calls))
        assert abs(wrong.mean() - failure) < five_sigma(failure, 10_000)
        cut = np.minimum(calls, result.budget + 1).astype(int)
        testing.assert_follows(cut, [*law.pmf[: result.budget + 1], failure])


def test_a_list_is_run_as_it_stands():
    result = qd.find_minimum(TIED, schedule=LIST, seed=0)
    assert (result.ledger, result.budget, result.queries) == (qd.Ledger(8, 6, 1), 14, 23)
    assert qd.find_minimum(TIED, schedule=qd.FixedSchedule([])).ledger == qd.Ledger(reads=1)


def test_a_given_start_is_bounded_by_the_worst_rank():
    table, failures = np.arange(20), dense_failures(LIST.iterations, 20, 20)
    run = functools.partial(qd.find_minimum, table, engine="subspace", trials=20_000, seed=0)
    for start in (failures.argmax(), 1):
        result = run(schedule=LIST, start=start)
        assert result.failure_bound == pytest.approx(failures.max())
        assert abs(np.mean(result.index != 0) - failures[start]) < five_sigma(
            failures[start], 20_000
        )
    tuned = tuning.tuned(Conditions(20, 20, 1.0), 0.01, Goal(any_start=True))
    assert dense_failures(tuned.iterations, 20, 20).max() <= 0.01
    assert run(schedule="tuned", start=3).budget == tuned.calls


def test_the_random_schedule_allows_for_the_worst_start():
    run = functools.partial(qd.find_minimum, np.arange(20), engine="subspace", eps=0.1)
    results = [run(start=start, trials=10_000, seed=start) for start in range(20)]
    worst, bound = max(np.mean(each.index != 0) for each in results), results[0].failure_bound
    assert abs(worst - bound) < five_sigma(bound, 10_000)
    assert np.all(results[0].calls_to_minimum == 0)


@pytest.mark.parametrize("goal", [Goal(optima=70), Goal(any_start=True), Goal(1, 5, True)])
def test_approximate_laws_never_undercut_the_exact_one(goal):
    exact, interpolated, bound = (
        minimum_law(Conditions(600, 600, 1.0), qd.RandomSchedule(), goal, method)
        for method in ("exact", "interpolated", "bound")
    )
    for eps in (0.1, 1e-3, 1e-6):
        assert exact.budget(eps) <= interpolated.budget(eps) <= exact.budget(eps) + 2
        assert exact.budget(eps) <= bound.budget(eps)


def test_search_with_another_growth():
    marked, schedule = np.arange(64) == 9, qd.RandomSchedule(growth=2)
    result = qd.search(marked, schedule=schedule, eps=1e-9, trials=5000, seed=0, engine="subspace")
    testing.assert_follows(result.ledger.calls, qd.search_cost(64, 1, schedule=schedule).pmf)
    with pytest.raises(AssertionError):
        testing.assert_follows(result.ledger.calls, qd.search_cost(64, 1).pmf)


def test_a_list_under_vmap():
    keys = jax.random.split(jax.random.key(0), 4000)
    trials = jax.vmap(lambda key: qd.core.find_minimum(key, TIED, schedule=LIST))(keys)
    failure = qd.minimum_cost(64, schedule=LIST).failure_probability(14)
    assert abs(np.mean(trials.index != TIED.argmin()) - failure) < five_sigma(failure, 4000)
    assert np.all(trials.ledger.calls == 14)


@pytest.mark.slow
def test_a_tuned_list_on_circuits_allows_for_padding():
    hw = pytest.importorskip("qsim_dpc_hardware")
    table = generated.shuffled_table(9)
    options = {"schedule": "tuned", "eps": 0.1, "trials": 4000, "seed": 0}
    result = qd.find_minimum(table, engine=hw.QiskitEngine("aer"), **options)
    schedule = qd.tuned_schedule(9, 0.1, padded_to=16)
    failure = dense_failures(schedule.iterations, 9, 16).mean()
    assert result.failure_bound == pytest.approx(failure)
    assert abs(np.mean(result.value != 0) - failure) < five_sigma(failure, 4000)


def test_a_decision_designs_each_list_once(monkeypatch):
    points = [0, 1, 2, 10, 11, 12.5, 30, 31, 33]
    parameters = qd.cluster(points, n_clusters=3, cutoff=1.5).parameters
    decide = functools.partial(qd.decide, points, 0, 2, parameters, trials=200, seed=0)
    designed, design = [], tuning._ListDesign
    monkeypatch.setattr(tuning, "_ListDesign", lambda *a: designed.append(a) or design(*a))
    tuning._tuned.cache_clear()
    tuned = decide(schedule="tuned")
    decide(schedule="tuned")
    steps = tuned.ledger.reads.max()
    assert len(designed) == steps
    budgets = [qd.tuned_schedule(9, 0.01 / (s * (s + 1))).calls for s in range(1, steps + 1)]
    assert np.array_equal(tuned.ledger.calls, np.cumsum(budgets)[tuned.ledger.reads - 1])
    assert (tuned.failure_bound, tuned.same_cluster.mean() > 0.95) == (0.01, True)
    listed = decide(schedule=LIST)
    assert (listed.failure_bound, *set(listed.ledger.calls / listed.ledger.reads)) == (None, 14)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qd.find_minimum(TIED, schedule=LIST, budget=40), "sets its own budget"),
        (lambda: qd.find_minimum(TIED, schedule="tuned", budget="textbook"), "its own budget"),
        (lambda: qd.find_minimum(TIED, schedule=LIST, eps=0.01), "all 14 calls .* fail with"),
        (lambda: qd.find_minimum(TIED, schedule=FASTER, budget="textbook"), "growth 1.2 only"),
        (lambda: qd.find_minimum(TIED, start=1, budget="textbook"), "random start only"),
        (lambda: qd.find_minimum(TIED, schedule=[0, 1]), "schedule must be"),
        (lambda: qd.find_minimum(TIED, optima=65), "optima must be an integer from 1 to 64"),
        (lambda: qd.find_minimum(TIED, start=-1), "start must be an integer from 0 to 63"),
        (lambda: qd.find_minimum(TIED, target=math.nan), "target must be a finite number"),
        (lambda: qd.core.find_minimum(jax.random.key(0), TIED), "either a budget"),
        (lambda: qd.RandomSchedule(growth=1), "growth must be .* at least 1.01, got 1"),
        (lambda: qd.FixedSchedule([1, -1]), "at least 0, got -1"),
        (lambda: qd.FixedSchedule(3), "must be a list of counts"),
        (lambda: qd.minimum_cost(64, k=2, optima=2), "for one minimum"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(qd.InputError, match=message):
        call()
