import numpy as np
import pytest
from scipy import special

import qsim_dpc as qd
from qsim_dpc import testing
from qsim_dpc.quantum.algorithms.exact_search import exact_phases
from qsim_dpc.quantum.algorithms.fixed_point import fixed_point_phases
from tests.reference import five_sigma

ENGINES = ["statevector", "subspace"]


def marked_weight(size, count, phases, amplify=testing.dense_amplitudes):
    return np.sum(np.abs(amplify(np.arange(size) < count, len(phases), phases=phases)[:count]) ** 2)


def test_exact_search_cannot_miss():
    for size in range(1, 65):
        for count in range(1, size + 1):
            assert abs(marked_weight(size, count, exact_phases(count / size)) - 1) < 1e-10
    for count in range(1, 65):
        assert abs(marked_weight(64, count, exact_phases(count / 64), qd.amplify) - 1) < 1e-10
    assert [len(exact_phases(share)) for share in (1, 1 / 2, 1 / 4, 1 / 5)] == [0, 1, 1, 2]


@pytest.mark.parametrize(
    ("size", "eps", "iterations"), [(100, 0.01, 15), (7, 0.3, 2), (1, 0.01, 0)]
)
def test_fixed_point_search_misses_as_its_closed_form_says(size, eps, iterations):
    phases, length = fixed_point_phases(1 / size, eps), 2 * iterations + 1
    assert len(phases) == iterations
    one_over_gamma = np.cosh(np.arccosh(eps**-0.5) / length)
    for count in range(1, size + 1):
        miss = eps * special.eval_chebyt(length, np.sqrt(1 - count / size) * one_over_gamma) ** 2
        assert 1 - marked_weight(size, count, phases, qd.amplify) == pytest.approx(miss, abs=1e-10)
        assert miss <= eps


@pytest.mark.parametrize("engine", ENGINES)
def test_searches_of_one_round_and_their_ledgers(engine):
    marked = np.arange(100) < 3
    exact = qd.exact_search(marked, 3, engine=engine, trials=3000, seed=0)
    testing.assert_follows(exact.index, marked / 3)
    assert exact.ledger.calls.tolist() == [6] * 3000

    fixed = qd.fixed_point_search(marked, eps=0.3, engine=engine, trials=3000, seed=0)
    hit = marked_weight(100, 3, fixed_point_phases(0.01, 0.3))
    assert abs(fixed.found.mean() - hit) < five_sigma(hit, 3000)


def test_a_wrong_count_is_not_corrected():
    assert not qd.exact_search(np.arange(4) < 3, 1, trials=200, seed=0).found.any()


@pytest.mark.parametrize("engine", ENGINES)
def test_estimation_follows_the_whole_two_register_state(engine):
    marked, register = np.arange(6) < 2, 12
    start = np.sqrt(np.arange(6) / 15) * np.exp(1j * np.arange(6))
    joint = [testing.dense_amplitudes(marked, j, initial=start) for j in range(register)]
    by_y = np.sum(np.abs(np.fft.fft(joint, axis=0) / register) ** 2, axis=1)
    folded = np.bincount(np.minimum(np.arange(register), register - np.arange(register)), by_y)

    result = qd.estimate_amplitude(marked, 11, initial=start, engine=engine, trials=8000, seed=0)
    testing.assert_follows(np.round(np.arcsin(result.estimate**0.5) * register / np.pi), folded)
    assert np.all(result.ledger.calls == 11)


def test_counting_meets_its_bound_for_every_t():
    counts, m = np.arange(33)[:, None], 20
    result = qd.count_marked(np.arange(32) < counts, m, trials=2000, seed=0)
    a = counts / 32
    close = (
        np.abs(result.estimate / 32 - a) <= 2 * np.pi * np.sqrt(a * (1 - a)) / m + (np.pi / m) ** 2
    )
    covered = (result.low <= counts + 1e-9) & (counts - 1e-9 <= result.high)
    for good in (close, covered):
        assert good.mean(axis=1).min() > 8 / np.pi**2 - five_sigma(0.19, 2000)


def test_counting_one_of_eight_gives_one_and_not_seven():
    assert round(np.median(qd.count_marked(np.arange(8) == 5, 32, trials=99, seed=0).estimate)) == 1


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.slow
def test_the_k_smallest_fail_at_the_rate_of_their_law(engine):
    table = np.random.default_rng(0).choice([0, 1, 2, 3, 4, 5, 6, np.inf], 40)
    truth, law = np.argsort(table, kind="stable")[:7], qd.minimum_cost(40, k=7)
    for eps in (0.5, 0.05):
        result = qd.find_smallest(table, 7, eps=eps, engine=engine, trials=4000, seed=0)
        expected = law.failure_probability(result.budget)
        assert abs((result.index != truth).any(axis=1).mean() - expected) < five_sigma(
            expected, 4000
        )
    assert np.array_equal(result.value, table[result.index])
    assert np.all(result.ledger.reads == 7)


def test_all_entries_take_reads_alone():
    result = qd.find_smallest([2**62 + 1, 2**62, 5], 3)
    assert (result.index.tolist(), result.ledger) == ([2, 1, 0], qd.Ledger(reads=3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qd.exact_search([True], 2), "n_marked must be an integer from 1 to 1, got 2"),
        (lambda: qd.fixed_point_search([True], at_least=0), "at_least must be"),
        (lambda: qd.count_marked([True], 0), "iterations must be an integer from 1"),
        (lambda: qd.find_smallest([1, 2], 3), "k must be an integer from 1 to 2, got 3"),
        (lambda: qd.find_smallest([1, 2], 1, budget="textbook"), "tight or a number"),
        (lambda: qd.Subspace(fidelity=-1), "fidelity must be"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(qd.InputError, match=message):
        call()


@pytest.mark.slow
def test_many_smallest_entries_are_found_by_bisection_too():
    table = np.random.default_rng(0).integers(0, 60, 200)
    found = qd.find_smallest(table, 40, eps=1e-6, trials=20, seed=0)
    assert (found.index == np.argsort(table, kind="stable")[:40]).all()
