"""The sign test against a dense simulation of its clock and index, and against its bound."""

import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qsim_dpc as qd
from qsim_dpc.quantum.algorithms.fixed_point import fixed_point_phases
from qsim_dpc.quantum.algorithms.rough_mean import rough_mean
from qsim_dpc.quantum.algorithms.sign_test import SignTest
from qsim_dpc.quantum.drivers import clock
from qsim_dpc.quantum.drivers.clock import laws_of, overlaps_of
from qsim_dpc.quantum.laws.search import fixed_point_miss
from qsim_dpc.quantum.shares import Shares
from tests.reference import spied

ENGINES = [qd.Statevector(), qd.Subspace()]
SIZE = 12
sign_tests = st.builds(
    lambda span, bins, exponent: SignTest(span / (bins + 1), bins, 10.0**exponent),
    st.floats(0.1, 3),
    st.integers(1, 5),
    st.floats(-7, -0.5),
)
tables = st.lists(st.floats(-1, 1), min_size=SIZE, max_size=SIZE).map(np.array)


def dense_law(differences, test):
    """Prepare Σ √v_t |t⟩ Uᵗ|u⟩ with a matrix U, and project its clock on each vector."""
    span, uniform = (test.bins + 1) * test.width, np.full(SIZE, SIZE**-0.5)
    phases = np.exp(2j * np.arctan(differences / np.tan(span / 2)))
    operator = (2 * np.outer(uniform, uniform) - np.eye(SIZE)) * phases
    roots, times = np.sqrt(test.window()), np.arange(test.degree + 1)
    powers = [np.linalg.matrix_power(operator, t) @ uniform for t in times]
    vectors = roots * np.exp(
        1j * test.width * np.outer(np.arange(-test.bins, test.bins + 1), times)
    )
    vectors /= np.linalg.norm(vectors, 2)  # the most that leaves room for the outcome "none"
    return np.linalg.norm(vectors.conj() @ (roots[:, None] * powers), axis=1) ** 2


@pytest.mark.parametrize("engine", ENGINES, ids=lambda engine: engine.name)
@given(tables, sign_tests)
def test_the_law_is_that_of_a_dense_simulation(engine, differences, test):
    (law,) = laws_of(engine, [differences], [test])
    assert law == pytest.approx(dense_law(differences, test), abs=1e-10)


@given(sign_tests)
def test_the_window_is_a_state_and_leaks_at_most_its_allowance(test):
    window, outside = test.window(), np.linspace(test.width, np.pi, 300)
    assert (window.min() > 0, window.sum()) == (True, pytest.approx(1))
    leaks = np.abs(np.exp(1j * np.outer(outside, np.arange(len(window)))) @ window) ** 2
    assert leaks.max() <= test.allowance / test.bins * (1 + 1e-6)


@st.composite
def hard_differences(draw):
    """A few large terms among many small ones of the other sign, with a sum of 0 or just above."""
    large = np.array(draw(st.lists(st.floats(-1, 1), min_size=1, max_size=8)))
    total = draw(st.sampled_from([0, 1e-12, 1e-6, 1e-3, 0.1, 2]))
    small = draw(st.sampled_from([0, 1e-3, 0.5])) * np.resize([1, -1], 400)
    return np.append(large, small + (total - large.sum()) / 400), total


@given(hard_differences(), sign_tests, st.sampled_from([1, -1]))
def test_each_wrong_sign_has_at_most_the_allowance(case, test, sign):
    differences, total = case
    law = laws_of(qd.Subspace(), [sign * differences], [test])[0][::sign]
    wrong = [law[: test.bins], *([law[test.bins + 1 :]] if total == 0 else [])]
    assert max(map(sum, wrong)) <= test.allowance * (1 + 1e-4)
    assert law.sum() <= 1 + 1e-9


@pytest.mark.parametrize("ticks", ["0", "1"])
def test_many_long_tests_in_one_call_keep_their_order(ticks, monkeypatch):
    monkeypatch.setenv("QSIM_DPC_TICKS", ticks)
    y, degrees = np.random.default_rng(0).normal(size=(19, SIZE)), [1, 2500, 1024, *range(3, 19)]
    found, expected = (overlaps_of(engine, list(y), degrees) for engine in ENGINES)
    for each, other, degree in zip(found, expected, degrees, strict=True):
        assert (len(each), each) == (degree + 1, pytest.approx(other, abs=1e-9))


def test_the_longest_test_on_near_duplicates_keeps_its_allowance():
    """Here an unstable inversion of the power series gives chances far above 1."""
    test, differences = SignTest(3e-4, 4, 1e-6), np.resize([1e-9, -1e-9, 0], 300)
    (law,) = laws_of(qd.Subspace(), [differences], [test])
    assert max(law[:4].sum(), law[5:].sum()) <= test.allowance
    assert 0.5 < law[4] <= 1


def test_no_test_is_run_that_costs_more_than_reading():
    result = qd.compare_sums([0.6] * 400, [0.4] * 400, eps=1e-100, engine="subspace")
    assert (result.sign, result.ledger) == (1, qd.Ledger(reads=400))


def test_allowances_never_pass_eps():
    allowances = Shares(0.01, 50)
    assert allowances.take(50) == pytest.approx(0.005)
    assert 0.00499 < sum(allowances.take(2.0**k) for k in range(40)) <= 0.005


@pytest.mark.parametrize("engine", ["statevector", "subspace"])
def test_compare_sums_pays_for_each_test_and_beats_reading(engine, monkeypatch):
    degrees = []
    monkeypatch.setattr(clock, "overlaps_of", lambda *a: degrees.extend(a[2]) or overlaps_of(*a))
    first, second = np.random.default_rng(0).random((2, 4000)) < [[0.1], [0.2]]
    run = functools.partial(qd.compare_sums, seed=0, engine=engine)
    result = run(first, second, trials=20)
    assert (result.sign.tolist(), result.failure_bound) == ([-1] * 20, 0.01)
    assert result.queries.sum() == 2 * sum(degrees) < 20 * 4000 / 3
    assert run(first, second, trials=range(7, 9)).queries.tolist() == result.queries[7:9].tolist()
    assert run(second, first).sign == 1


def test_the_tests_of_compare_sums_share_half_of_eps_since_a_tie_has_two_wrong_signs(monkeypatch):
    calls, first = spied(monkeypatch, clock, "laws_of"), np.arange(10_000) % 2
    qd.compare_sums(first, 1 - first, eps=0.01, seed=0, engine="subspace")
    tests = [test for call in calls for test in call.arguments[2]]
    weight = sum(24 / test.width for test in tests)
    assert len(tests) > 3
    assert sum(test.allowance for test in tests) == pytest.approx(0.005 * weight / (weight + 1e4))


def test_a_tie_is_read_and_either_sign_is_an_error_within_eps():
    first = np.arange(1000) % 2
    result = qd.compare_sums(first, 1 - first, eps=0.5, trials=150, seed=0, engine="subspace")
    assert 0 < np.mean(result.sign != 0) <= 0.5
    assert result.ledger.reads.tolist() == np.where(result.sign, 0, 1000).tolist()
    assert qd.compare_sums([0.1, 1e-30], [0.0, 0.1]).sign == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"first": [0, 2]}, "first must hold values from 0 to 1, but entry 1 is 2"),
        ({"second": [0, 1, 1]}, "one length"),
        ({"second": [0, np.nan]}, "NaN"),
        ({"eps": 0}, "eps must"),
        ({"eps": 5e-324}, "eps is too small"),
        ({"engine": qd.Statevector(fidelity=0.9)}, "ideal gates"),
    ],
)
def test_compare_sums_refuses(arguments, message):
    with pytest.raises(qd.InputError, match=message):
        qd.compare_sums(**{"first": [0, 1], "second": [1, 0]} | arguments)


def test_a_rough_mean_has_the_law_of_its_window():
    """Both eigenphases ±2θ give the same sin², and about either the angle is unbiased."""
    values, register = np.linspace(0, 0.4, 50), 40
    estimates = [
        [rough_mean(values, register, engine, np.random.default_rng(k))[0] for k in range(200)]
        for engine in ENGINES
    ]
    assert estimates[0] == pytest.approx(estimates[1])
    errors = register * (np.arcsin(np.sqrt(estimates[0])) - np.arcsin(0.2**0.5))
    assert abs(errors.mean()) < 0.5
    assert 1 < errors.std() < 2


@pytest.mark.parametrize("marked", [0, 1, 2, 7, 30])
def test_the_closed_form_of_a_fixed_point_search(marked):
    mask, state = np.arange(30) < marked, np.full(30, 30**-0.5, complex)
    for phi, chi in fixed_point_phases(2 / 30, 0.05):
        state = np.where(mask, np.exp(1j * phi), 1) * state
        state = (1 - np.exp(1j * chi)) * state.mean() - state
    missed = np.sum(np.abs(state[~mask]) ** 2)
    assert fixed_point_miss(2 / 30, 0.05, marked / 30) == pytest.approx(missed, abs=1e-12)
