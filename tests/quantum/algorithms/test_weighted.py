"""Runs from a weighted start, against their exact law."""

import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc import testing

VALUES = np.random.default_rng(0).permutation(30)
WEIGHTS = np.random.default_rng(1).random(30) ** 4 * (VALUES != 7) + 0.05 * (VALUES == 0)
WEIGHTS /= WEIGHTS.sum()
INITIAL, IN_ORDER = np.sqrt(WEIGHTS), WEIGHTS[np.argsort(VALUES)]
LIST = qd.FixedSchedule([0, 1, 0, 2, 3])
PROMISE = {"initial": INITIAL, "min_weight": 1 / 1024}


@pytest.mark.parametrize(
    ("engine", "ticks", "initial"),
    [
        ("statevector", "0", INITIAL),
        ("subspace", "0", INITIAL),
        pytest.param("statevector", "1", INITIAL, marks=pytest.mark.slow),
        pytest.param("statevector", "0", INITIAL * np.exp(1j * VALUES), marks=pytest.mark.slow),
    ],
)
def test_trials_follow_the_exact_law(engine, ticks, initial, monkeypatch):
    if ticks == "1":
        monkeypatch.setenv("QSIM_DPC_TICKS", ticks)
    run = {"initial": initial, "schedule": LIST, "engine": engine, "trials": 40_000, "seed": 0}
    result, law = (
        qd.find_minimum(VALUES, **run),
        qd.minimum_cost(30, schedule=LIST, weights=IN_ORDER),
    )
    calls = np.minimum(result.calls_to_minimum, LIST.calls + 1).astype(int)
    testing.assert_follows(calls, [*law.pmf, law.failure_probability(LIST.calls)])
    assert (result.failure_bound, 7 in result.value) == (None, False)
    assert set(result.preparations) == set(result.queries) == {1 + 2 * 6 + 5}


def test_a_promise_gives_a_tuned_list_and_its_rival_samples_the_same_distribution():
    account = qd.Account(0.02, seed=0)
    result = qd.find_maximum(-VALUES, **PROMISE, histogram=True, account=account)
    assert (result.value, result.budget) == (0, qd.tuned_schedule(30, min_weight=1 / 1024).calls)
    assert 0.009 < result.failure_bound <= 0.01
    assert account.classical_queries == np.ceil(np.log(0.01) / np.log(1 - 1 / 1024))
    assert qd.find_minimum(VALUES, seed=0).preparations == 0


def test_a_search_follows_the_closed_form_and_stops_at_its_hit():
    result = qd.search(VALUES < 1, initial=INITIAL, schedule=LIST, trials=20_000, seed=0)
    misses = np.cos((2 * np.array(LIST.iterations) + 1) * np.arcsin(IN_ORDER[0] ** 0.5)) ** 2
    rounds = np.where(result.found, result.ledger.checks - 1, 5)
    testing.assert_follows(rounds, -np.diff([1, *np.cumprod(misses), 0]))
    assert result.preparations.tolist() == result.queries.tolist()
    account = qd.Account(0.02, seed=0)
    assert qd.search(
        VALUES < 2, initial=INITIAL, min_weight=IN_ORDER[0], histogram=True, account=account
    ).found
    assert 0.9 < account.classical_queries * IN_ORDER[:2].sum() <= 1


def test_the_observer_has_the_law_of_a_search():
    result = qd.search(VALUES < 1, initial=INITIAL, schedule=LIST, trials=20_000, seed=0)
    law = qd.search_cost(30, 1, schedule=LIST, weights=IN_ORDER)
    calls = np.where(result.found, result.ledger.calls, LIST.calls + 1)
    testing.assert_follows(calls, [*law.pmf, law.failure_probability(LIST.calls)])
    tuned = qd.search_cost(30, 2, schedule="tuned", weights=IN_ORDER)
    listed = qd.tuned_schedule(30, algorithm="search", min_weight=IN_ORDER[:2].sum())
    assert tuned.failure_probability(listed.calls) <= 0.01 < tuned.failure_probability(1)


@pytest.mark.slow
def test_random_rounds_may_outgrow_the_root_of_the_size():
    initial = np.sqrt([1e-6, 1 - 1e-6])
    result = qd.search([1, 0], initial=initial, budget=20_000, trials=50, seed=0)
    assert (result.found.all(), result.failure_bound) == (True, None)
    given = qd.find_minimum([1, 2], initial=initial, start=1, min_weight=1e-6, seed=0)
    assert (given.index, given.preparations) == (0, given.queries - 1)


@pytest.mark.slow
def test_resources_price_the_preparations():
    result = qd.find_minimum(VALUES, **PROMISE, account=(account := qd.Account(0.02, seed=0)))
    free = qd.estimate_resources(result, 10, classical_seconds_per_query=1)
    assert "NOT priced" in " ".join(free.assumptions)
    assert (free.classical_seconds, free.crossover_size) == (len(VALUES), None)  # it scans
    for run, count in ((result, 500), (account, {"": 500})):
        priced = qd.estimate_resources(run, 10, toffolis_per_preparation=count)
        assert priced.toffolis == free.toffolis + 500 * result.preparations
    with pytest.raises(qd.InputError, match="with initial"):
        qd.estimate_resources(qd.find_minimum(VALUES), 10, toffolis_per_preparation=5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"histogram": True}, "needs initial"),
        ({"initial": INITIAL}, "give min_weight"),
        ({"initial": INITIAL, "schedule": LIST, "eps": 0.1}, "leave out eps"),
        ({"initial": WEIGHTS, "min_weight": 0.1}, "norm 1"),
        ({"initial": [1.0], "min_weight": 0.1}, "must be 30 amplitudes"),
        (PROMISE | {"min_weight": 2}, "min_weight must be"),
        (PROMISE | {"budget": "textbook"}, "need the uniform start"),
        (PROMISE | {"schedule": qd.RandomSchedule(1.5)}, "need the uniform start"),
        (PROMISE | {"schedule": LIST, "eps": 0.01}, "fail with probability"),
        (PROMISE | {"engine": qd.Subspace(fidelity=0.9)}, "fidelity must be 1"),
    ],
)
@pytest.mark.parametrize("call", [qd.find_minimum, qd.search])
def test_refusals(call, options, cause):
    with pytest.raises(qd.InputError, match=cause):
        call(VALUES < 1, **options)


def test_a_minimum_takes_no_weight_without_a_start():
    with pytest.raises(qd.InputError, match="promise about initial"):
        qd.find_minimum(VALUES, min_weight=0.1)


def test_a_backend_is_refused():
    hw = pytest.importorskip("qsim_dpc_hardware")
    with pytest.raises(qd.InputError, match="circuits start from the uniform state"):
        qd.search([0, 1], initial=[0.6, 0.8], min_weight=0.1, engine=hw.QiskitEngine("aer"))
