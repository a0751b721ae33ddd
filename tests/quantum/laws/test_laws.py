"""The cost laws against published figures, a dynamic program, and simulated runs."""

import math

import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc import testing
from qsim_dpc.quantum.laws import budgets, minimum, smoothing
from qsim_dpc.quantum.laws import law as law_module
from qsim_dpc.quantum.protocol import Conditions
from tests.reference import five_sigma

ENGINES = [qd.Statevector, qd.Subspace]


def tails_by_dynamic_program(start, size, fidelity, calls, after_a_hit):
    """P(not done after B calls), stepping through (t, stage) with no generating function.

    `start[t]` is the chance of starting with t marked, and a hit moves to `after_a_hit[t]`.
    """
    m, widths = 1, [1]
    while m < math.sqrt(size):
        m = min(1.2 * m, math.sqrt(size))
        widths.append(math.ceil(m))
    t = np.arange(len(start))
    arriving = np.zeros((calls + widths[-1] + 1, len(widths), len(start)))
    arriving[0, 0] = start
    for spent in range(calls):
        for stage, width in enumerate(widths):
            here = arriving[spent, stage] * (t > 0) / width
            for j in range(width):
                ideal = np.sin((2 * j + 1) * np.arcsin(np.sqrt(t / size))) ** 2
                hit = fidelity**j * ideal + (1 - fidelity**j) * t / size
                arriving[spent + j + 1, 0] += (here * hit) @ after_a_hit
                arriving[spent + j + 1, min(stage + 1, len(widths) - 1)] += here * (1 - hit)
    unfinished = arriving[calls:, :, 1:].sum()
    return unfinished + np.cumsum(arriving[:0:-1, 0, 0])[::-1][:calls]


def minimum_tails(entries, size, fidelity, calls):
    smaller = np.tri(entries, k=-1) / np.maximum(np.arange(entries), 1)[:, None]
    return tails_by_dynamic_program(np.full(entries, 1 / entries), size, fidelity, calls, smaller)


@pytest.mark.parametrize(
    ("size", "mean", "tight", "very_tight", "textbook"),
    [
        (64, 19.5548, 53, 119, 1610),
        (1024, 91.9222, 225, 459, 6020),
        (32768, None, 1232, 2536, None),
    ],
)
def test_the_reference_table(size, mean, tight, very_tight, textbook):
    law = qd.minimum_cost(size)
    assert (law.budget(0.01), law.budget(1e-6)) == (tight, very_tight)
    assert law.pmf @ np.arange(len(law.pmf)) == pytest.approx(law.mean, rel=1e-8)
    if mean:
        assert (round(law.mean, 4), budgets.textbook(size, 0.01).total) == (mean, textbook)


@pytest.mark.parametrize(
    ("entries", "size", "fidelity"), [(1, 1, 1), (2, 2, 1), (9, 16, 1), (20, 20, 0.9), (64, 64, 1)]
)
def test_a_dynamic_program_agrees_and_no_tail_is_understated(entries, size, fidelity):
    expected = minimum_tails(entries, size, fidelity, 450)
    law = qd.minimum_cost(entries, padded_to=size, fidelity=fidelity)
    bound = qd.minimum_cost(entries, padded_to=size, fidelity=fidelity, method="bound")
    tails, bounds = (
        np.array([each.failure_probability(b) for b in range(450)]) for each in (law, bound)
    )
    assert np.all((expected <= tails) & (tails <= expected + 1.5 * law_module.ROUNDING))
    assert np.all(expected <= bounds)
    for eps in (0.3, 1e-3, 1e-9):
        assert law.budget(eps) == np.count_nonzero(expected > eps)
    assert law.budget(1e-15) >= np.count_nonzero(expected > 1e-15)
    assert (law.budget_method(1e-9), law.budget_method(1e-15)) == ("exact", "bound")


@pytest.mark.parametrize("marked", [1, 3, 29, 30])
def test_the_law_of_a_search(marked):
    done = np.eye(marked + 1)[[0] * (marked + 1)]
    expected = tails_by_dynamic_program(np.eye(marked + 1)[marked], 30, 0.95, 150, done)
    law = qd.search_cost(30, marked, fidelity=0.95)
    np.testing.assert_allclose(list(map(law.failure_probability, range(150))), expected, atol=1e-12)
    assert law.mean == pytest.approx(expected.sum())


@pytest.mark.parametrize("size", [300, 1024, pytest.param(4096, marks=pytest.mark.slow)])
def test_interpolated_budgets_are_the_full_products(size):
    exact, interpolated = (qd.minimum_cost(size, method=m) for m in ("exact", "interpolated"))
    assert all(exact.budget(10.0**-k) == interpolated.budget(10.0**-k) for k in range(1, 10))


def test_the_bound_holds_where_it_groups_values_of_t():
    law, bound = qd.minimum_cost(32768), qd.minimum_cost(32768, method="bound")
    assert all(law.budget(eps) < bound.budget(eps) < 2 * law.budget(eps) for eps in (0.1, 1e-9))
    huge = qd.minimum_cost(10**9)
    assert (huge.method, huge.pmf) == ("bound", None)
    assert 1 < huge.budget(0.01) / (law.budget(0.01) * math.sqrt(10**9 / 32768)) < 2


@pytest.mark.parametrize(("size", "eps"), [(4, 0.05), (64, 0.05), (64, 1e-6)])
def test_the_search_budget_is_that_of_the_worst_t(size, eps):
    worst = max(qd.search_cost(size, t).budget(eps) for t in range(1, size + 1))
    assert (
        budgets.search_budget(
            budgets.checked_terms("tight", eps), Conditions(size, size, 1.0)
        ).calls
        == worst
    )


@pytest.mark.parametrize("size", [4, 64])
def test_search_keeps_eps_for_every_t(size):
    result = qd.search(np.tri(size, dtype=bool), eps=0.05, trials=1500, seed=0)
    for t, missed in enumerate(np.mean(~result.found, axis=1), 1):
        expected = qd.search_cost(size, t).failure_probability(result.budget)
        assert expected <= 0.05
        assert abs(missed - expected) <= five_sigma(expected, 1500) + 2 / 1500


@pytest.mark.parametrize("kind", ENGINES)
@pytest.mark.parametrize("fidelity", [1, 0.95])
def test_runs_follow_the_law_and_fail_at_its_rate(kind, fidelity):
    tables = np.random.default_rng(0).random((2, 64))
    tables[1] = np.where(tables[1] < 0.5, np.inf, tables[1].round(1))
    law = qd.minimum_cost(64, fidelity=fidelity)
    result = qd.find_minimum(tables, eps=0.05, trials=8000, seed=0, engine=kind(fidelity=fidelity))
    assert (result.budget, result.failure_bound <= 0.05) == (law.budget(0.05), True)
    failure = law.failure_probability(result.budget)
    for table, index, calls in zip(tables, result.index, result.calls_to_minimum, strict=True):
        assert abs(np.mean(index != table.argmin()) - failure) < five_sigma(failure, 8000)
        cut = np.append(law.pmf[: result.budget + 1], failure)
        testing.assert_follows(np.minimum(calls, result.budget + 1), cut)


def test_only_the_tight_budget_claims_a_bound_under_noise():
    engine = qd.Subspace(fidelity=0.95)
    assert qd.find_minimum(np.zeros(64), budget="textbook", engine=engine).failure_bound is None


def test_a_decision_computes_its_law_once(monkeypatch):
    computed, compute = [], minimum._MinimumLaw._on_unit_circle
    monkeypatch.setattr(
        minimum._MinimumLaw, "_on_unit_circle", lambda law: computed.append(1) or compute(law)
    )
    minimum.law_of.cache_clear()
    smoothing.tight_budget.cache_clear()
    points = np.arange(64) ** 2
    parameters = qd.cluster(points, n_clusters=1, cutoff="2%").parameters
    assert len(qd.decide(points, 0, 9, parameters, seed=0).chains[1]) > 5
    assert len(computed) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qd.minimum_cost(0), "size must be an integer from 1 to .*, got 0"),
        (lambda: qd.minimum_cost(9, padded_to=8), "padded_to must be an integer from 9"),
        (
            lambda: qd.minimum_cost(9, fidelity=1.5),
            "fidelity must be a number from 0 to 1, got 1.5",
        ),
        (lambda: qd.minimum_cost(9, k=10), "k must be an integer from 1 to 9, got 10"),
        (lambda: qd.minimum_cost(9).budget(0), "eps must lie"),
        (lambda: qd.minimum_cost(9).quantile(1), "probability must lie"),
        (lambda: qd.search_cost(9, 0), "n_marked must be an integer from 1 to 9, got 0"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(qd.InputError, match=message):
        call()
