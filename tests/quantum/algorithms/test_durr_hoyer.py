import logging

import jax
import numpy as np
import pytest

import qsim_dpc as qd
from tests.reference import five_sigma

TABLE = np.random.default_rng(0).permutation(64).astype(float)


@pytest.mark.parametrize(
    ("values", "index"),
    [
        ([-0.3, 0.2], 0),
        ([5, 3, 1, 2, 4], 2),
        ([np.inf, np.inf, 7], 2),
        ([2.0, 2.0, 2.0], 0),
        ([2**62 + 1, 2**62], 1),
        ([1e-310, 5e-324], 1),
        ([4], 0),
    ],
)
def test_small_tables(values, index):
    result = qd.find_minimum(values, trials=200, seed=0)
    assert np.mean(result.index != index) <= 0.01 + five_sigma(0.01, 200)
    assert result.value[result.index == index][0] == values[index]


@pytest.mark.parametrize("engine", ["statevector", "subspace"])
@pytest.mark.parametrize(
    ("size", "mean"), [(64, 19.5548), pytest.param(1024, 91.9222, marks=pytest.mark.slow)]
)
def test_mean_calls_to_the_minimum(engine, size, mean):
    table = np.random.default_rng(1).random(size)
    calls = qd.find_minimum(table, eps=1e-10, trials=20_000, seed=0, engine=engine).calls_to_minimum
    assert abs(calls.mean() - mean) < 5 * calls.std() / 20_000**0.5


def test_the_textbook_budget_is_seven_runs_and_is_spent():
    result = qd.find_minimum(TABLE, budget="textbook", seed=0)
    assert (result.budget, result.failure_bound, result.ledger.reads) == (1610, 2**-7, 7)
    assert 1610 - 7 * 8 < result.ledger.calls <= 1610


def test_a_starved_run_fails_and_says_so():
    result = qd.find_minimum(TABLE, budget=0, trials=6400, seed=0)
    assert abs(np.mean(result.value == 0) - 1 / 64) < five_sigma(1 / 64, 6400)
    assert np.array_equal(result.calls_to_minimum, np.where(result.value == 0, 0, np.inf))


def test_a_seed_repeats_a_run_and_no_seed_does_not():
    first, second = (qd.find_minimum(TABLE, budget=30, trials=64) for _ in range(2))
    again = qd.find_minimum(TABLE, budget=30, trials=64, seed=first.seed)
    assert first.ledger == again.ledger != second.ledger
    assert np.array_equal(first.index, again.index)


def test_large_seeds_are_not_truncated():
    first, second = (qd.find_minimum(TABLE, budget=30, trials=64, seed=s) for s in (1, 2**64 + 1))
    assert first.ledger != second.ledger


@pytest.mark.parametrize("engine", ["statevector", "subspace"])
def test_a_trial_does_not_depend_on_its_batch(engine):
    def calls(trials):
        result = qd.find_minimum(TABLE, budget=200, trials=trials, seed=3, engine=engine)
        return np.ravel(result.calls_to_minimum).tolist()

    everything = calls(600)
    assert calls(range(597, 600)) == everything[597:]
    assert calls(range(500, 100, -7)) == everything[500:100:-7]
    assert calls(None) == everything[:1]


def test_many_tables_get_streams_of_their_own():
    result = qd.find_minimum(np.broadcast_to(TABLE, (2, 3, 64)), budget=99, trials=50, seed=0)
    assert result.index.shape == result.ledger.calls.shape == (2, 3, 50)
    assert len(np.unique(result.calls_to_minimum.reshape(6, 50), axis=0)) == 6


@pytest.mark.own_device
def test_one_compilation_serves_every_table_budget_and_seed(caplog):
    qd.find_minimum(TABLE, budget=10, trials=64, seed=0)
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        qd.find_minimum(-TABLE, budget="textbook", eps=0.3, trials=300, seed=2**70)
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(0)
        assert "Compiling" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": [1, np.nan]}, r"values\[1\] is NaN"),
        ({"values": []}, "values must not be empty"),
        ({"values": ["a"]}, "values must hold real numbers"),
        ({"values": [[1], [2, 3]]}, "rectangular"),
        ({"values": [2**62 + 1, 2**62, np.inf]}, "would be rounded"),
        ({"eps": 0}, "eps must lie strictly between 0 and 1, got 0"),
        ({"eps": 1}, "eps .* got 1"),
        ({"eps": 2}, "eps .* got 2"),
        ({"eps": 0.1, "budget": 5}, "not both"),
        ({"budget": -1}, "budget must be an integer from 0"),
        ({"budget": "loose"}, "budget must be .*textbook.*'loose'"),
        ({"trials": 0}, "trials must be an integer from 1"),
        ({"trials": range(0)}, "non-empty range"),
        ({"trials": 2**31 - 1}, "needs .* GiB .* fewer trials"),
        ({"seed": -1}, "seed must be an integer of at least 0"),
        ({"engine": "gpu"}, "engine must be one of statevector, subspace"),
        ({"values": np.broadcast_to(0.0, 2**40)}, "needs .* TiB .*--engine subspace"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(qd.InputError, match=message):
        qd.find_minimum(**{"values": [1, 2], **arguments})


@pytest.mark.parametrize(
    ("values", "index"),
    [
        ([5.0, 9, -np.inf, 9], 1),
        (np.array([-(2**63), 2**63 - 2, 2**63 - 1, 0]), 2),
        (np.array([0, 255, 3, 255], np.uint8), 1),
        ([False, False, True, True], 2),
    ],
)
def test_the_maximum_of_every_type(values, index):
    result = qd.find_maximum(values, eps=1e-9, seed=0)
    assert (result.index, result.value) == (index, values[index])


def test_a_target_stops_at_the_first_value_that_good():
    free = qd.find_minimum(TABLE, eps=1e-9, trials=500, seed=0)
    stopped = qd.find_minimum(TABLE, eps=1e-9, trials=500, seed=0, target=0.5)
    assert np.array_equal(stopped.ledger.calls, free.calls_to_minimum)
    assert set(qd.find_minimum(TABLE, trials=500, seed=0, target=3).value) == {0, 1, 2, 3}
    assert set(qd.find_maximum(TABLE, trials=500, seed=0, target=61.5).value) == {62, 63}
    assert qd.find_minimum(TABLE, eps=1e-9, trials=500, seed=0, target=-1).ledger == free.ledger


def test_a_float_target_does_not_round_large_integers():
    values, near = 2**62 + np.array([1, -1, 2, -2]), float(2**62)
    assert qd.find_minimum(values, start=0, target=near, eps=1e-9, seed=0).value < 2**62
    assert qd.find_maximum(values, start=1, target=near, eps=1e-9, seed=0).value > 2**62
