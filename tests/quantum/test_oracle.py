import jax
import numpy as np
import pytest

import qsim_dpc as qd


def test_ledgers_add():
    total = qd.Ledger(1, 2, 3, 4) + qd.Ledger(iterations=10, pairs=1)
    assert total == qd.Ledger(11, 2, 3, 5)
    assert total.calls == 13


def test_a_read_is_exact_and_charged():
    value, ledger = qd.Oracle([2**62 + 1, 5]).read(0, qd.Ledger(reads=2))
    assert (value, ledger) == (2**62 + 1, qd.Ledger(reads=3))


def test_a_phase_is_one_iteration():
    oracle = qd.Oracle([False, True])
    state, ledger = oracle.phase([1.0, 1.0], qd.Ledger())
    state, ledger = oracle.phase(state, ledger, np.pi / 2)
    np.testing.assert_allclose(state, [1, -1j], atol=1e-15)
    assert ledger == qd.Ledger(iterations=2)


def test_uses_under_jit_are_counted_per_call_and_not_per_trace():
    @jax.jit
    def use(oracle, times):
        def once(index, carry):
            state, ledger = oracle.below(index).phase(*carry)
            return state, oracle.read(index, ledger)[1]

        return jax.lax.fori_loop(0, times, once, (np.ones(3), qd.Ledger()))

    state, ledger = use(qd.Oracle([3, 1, 2]), 3)
    assert state.tolist() == [1, 1, -1]
    assert ledger == qd.Ledger(iterations=3, reads=3)


def test_marking():
    oracle = qd.Oracle([np.inf, 1, np.inf, np.inf])
    assert oracle.below(2).values.tolist() == [True, True, False, False]
    assert oracle.where(np.isfinite).values.tolist() == [False, True, False, False]
    assert qd.Oracle.from_function(lambda i: i % 2 == 1, 3).values.tolist() == [False, True, False]


def test_an_oracle_does_not_change():
    values = np.array([1, 2])
    oracle = qd.Oracle(values)
    values[0] = 9
    assert oracle.values[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        oracle.values[0] = 9


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda o: o.read(2, qd.Ledger()), "index must be an integer from 0 to 1, got 2"),
        (lambda o: o.below(-1), "from 0 to 1, got -1"),
        (lambda o: o.where(lambda v: True), "one boolean per entry"),
        (lambda o: o.phase([1, 0], qd.Ledger()), "must be a boolean mask"),
        (lambda o: o.below(0).phase([1], qd.Ledger()), "2 amplitudes"),
    ],
)
def test_bad_uses(use, message):
    with pytest.raises(qd.InputError, match=message):
        use(qd.Oracle([4, 5]))


@pytest.mark.parametrize(
    "function",
    [lambda x: x**3 % 1009, lambda x: np.arange(2**18 + 5)[x] ** 3 % 1009],
    ids=["JAX", "NumPy"],
)
def test_a_vectorized_function_is_called_for_blocks(function):
    calls = []
    oracle = qd.Oracle.from_function(
        lambda x: calls.append(x) or function(x), 2**18 + 5, vectorized=True
    )
    assert oracle.values.tolist() == [x**3 % 1009 for x in range(2**18 + 5)]
    assert len(calls) <= 3


def test_a_vectorized_function_must_give_a_value_for_each_index():
    with pytest.raises(qd.InputError, match="one value for each of the 8 indices"):
        qd.Oracle.from_function(lambda x: x.sum(), 8, vectorized=True)


def test_one_column_of_a_data_frame_is_one_table():
    import pandas as pd

    assert qd.find_minimum(pd.DataFrame({"price": [8, 6, 2, 7]}), seed=0).index == 2
    with pytest.raises(qd.InputError, match="4 tables of one entry each"):
        qd.Oracle([[8], [6], [2], [7]])
