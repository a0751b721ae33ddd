"""Amplitudes against dense matrices and the closed form, and the two engines against each other."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qsim_dpc as qd
from qsim_dpc import testing
from qsim_dpc.quantum.engines.subspace import _hit_probability


def of_few_sizes(strategy, sizes=(1, 2, 7, 16, 33)):
    """Each size is a compilation."""
    return st.sampled_from(sizes).flatmap(lambda n: strategy(min_size=n, max_size=n))


masks = of_few_sizes(testing.masks)
angles = st.floats(-7, 7)


def random_state(seed, size, is_complex):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, size))
    state = real + 1j * imaginary if is_complex else real
    return state / np.linalg.norm(state)


@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-12), ("float32", 2e-5)])
@given(masks, st.integers(0, 20))
def test_uniform_start_matches_dense_matrices(dtype, tolerance, marked, iterations):
    state = qd.amplify(marked, iterations, dtype=dtype)
    assert state.dtype == dtype
    np.testing.assert_allclose(state, testing.dense_amplitudes(marked, iterations), atol=tolerance)


@given(masks, st.integers(0, 300))
def test_uniform_start_matches_the_closed_form(marked, iterations):
    hits, misses = marked.sum(), (~marked).sum()
    angle = (2 * iterations + 1) * np.arctan2(hits**0.5, misses**0.5)
    expected = (
        np.where(marked, np.sin(angle), np.cos(angle)) / np.where(marked, hits, misses) ** 0.5
    )
    np.testing.assert_allclose(qd.amplify(marked, iterations), expected, atol=1e-11)


@given(
    masks,
    st.integers(0, 9),
    st.integers(0, 99),
    st.booleans(),
    st.none() | st.tuples(angles, angles),
)
def test_any_start_and_phases_match_dense_matrices(marked, iterations, seed, is_complex, phases):
    options = {"initial": random_state(seed, marked.size, is_complex), "phases": phases}
    expected = testing.dense_amplitudes(marked, iterations, **options)
    np.testing.assert_allclose(qd.amplify(marked, iterations, **options), expected, atol=1e-12)


@given(masks, st.lists(st.tuples(angles, angles), min_size=3, max_size=3))
def test_each_iteration_can_have_its_own_phases(marked, phases):
    expected = testing.dense_amplitudes(marked, 3, phases=phases)
    np.testing.assert_allclose(qd.amplify(marked, phases=phases), expected, atol=1e-12)


@given(masks, st.integers(0, 30), st.integers(0, 99), st.none() | st.tuples(angles, angles))
def test_the_engines_give_the_same_distribution(marked, iterations, seed, phases):
    """The subspace engine picks a side, and then an entry by its weight in the start state."""
    start = random_state(seed, marked.size, is_complex=True)
    good, bad = (np.sum(np.abs(start[side]) ** 2) for side in (marked, ~marked))
    with jax.enable_x64(True):
        request = qd.Request(iterations=iterations, phases=phases and np.array(phases))
        hit = float(jax.jit(_hit_probability)(good, bad, request))
    subspace = np.where(marked, hit, 1 - hit) * np.abs(start) ** 2 / np.where(marked, good, bad)
    state = qd.amplify(marked, iterations, initial=start, phases=phases)
    np.testing.assert_allclose(subspace, np.abs(state) ** 2, atol=1e-11)


@given(of_few_sizes(testing.tables, (7,)), st.integers(0, 60), st.integers(0, 99))
def test_both_engines_keep_the_same_books(table, budget, seed):
    for engine in ("statevector", "subspace"):
        result = qd.find_minimum(table, budget=budget, seed=seed, engine=engine, trials=64)
        # A run ends only when a round, of at most ⌈√7⌉ calls, does not fit.
        assert np.all((budget - 3 < result.ledger.calls) & (result.ledger.calls <= budget))
        assert np.all(result.ledger.reads == 1)
        assert np.array_equal(result.value, table[result.index])
        assert np.array_equal(result.index == table.argmin(), result.calls_to_minimum < np.inf)
