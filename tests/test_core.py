import jax
import numpy as np
import pytest

import qsim_dpc as qd
from tests.reference import five_sigma


@pytest.mark.parametrize("x64", [False, True])
def test_a_thousand_tables_in_one_call(x64):
    tables = np.random.default_rng(0).random((1000, 64))
    with jax.enable_x64(x64):
        solve = jax.jit(jax.vmap(lambda key, table: qd.core.find_minimum(key, table, budget=225)))
        result = jax.tree.map(np.asarray, solve(jax.random.split(jax.random.key(0), 1000), tables))
    assert np.array_equal(result.index, tables.argmin(axis=1))
    np.testing.assert_allclose(result.value, tables.min(axis=1), rtol=1e-6)
    assert result.ledger.calls.dtype == np.int32
    assert (
        abs(result.calls_to_minimum.mean() - 19.5548)
        < 5 * result.calls_to_minimum.std() / 1000**0.5
    )


@pytest.mark.parametrize("values", [[2**32, 5], [1.7e9 + 30, 1.7e9]])
def test_tables_that_32_bits_would_reorder(values):
    def solve(table):
        return qd.core.find_minimum(jax.random.key(0), table, budget=40).index

    assert solve(values) == solve(qd.Oracle(values)) == jax.jit(solve)(qd.Oracle(values)) == 1


def test_search_with_a_traced_budget():
    def found(key, budget):
        return qd.core.search(key, np.arange(4) == 1, budget=budget, engine="subspace").found

    rate = jax.jit(jax.vmap(found, (0, None)))
    keys = jax.random.split(jax.random.PRNGKey(0), 4000)
    assert abs(rate(keys, 1).mean() - 0.25) < five_sigma(0.25, 4000)
    assert rate(keys, 60).all()


def test_amplify_with_traced_masks_and_counts():
    states = jax.jit(jax.vmap(qd.core.amplify))(np.eye(4, dtype=bool), np.ones(4, int))
    np.testing.assert_allclose(states, np.eye(4), atol=1e-6)


def test_core_takes_numbers_only_and_public_functions_take_no_tracers():
    with pytest.raises(qd.InputError, match=r"budget must be an integer.*'textbook'"):
        qd.core.find_minimum(jax.random.key(0), [1, 2], budget="textbook")
    with pytest.raises(qd.InputError, match=r"use qsim_dpc\.core"):
        jax.jit(qd.find_minimum)(np.ones(2))
