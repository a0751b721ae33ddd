"""Lists designed on cells, against exact chains and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qsim_dpc as qd
from qsim_dpc import testing
from qsim_dpc.quantum.laws import fixed
from qsim_dpc.quantum.laws.cells import Cells, Goal, Spacing
from qsim_dpc.quantum.protocol import Conditions

lists = st.lists(st.integers(0, 40), max_size=15).map(qd.FixedSchedule)


def bound_on(cells, schedule):
    return cells.failure(map(cells.misses, reversed(schedule.iterations)))[0]


def misses_of_a_search(schedule, shares):
    turns = np.outer(2 * np.array(schedule.iterations) + 1, np.arcsin(np.sqrt(shares)))
    return np.prod(np.cos(turns) ** 2, axis=0)


@given(lists, st.integers(2, 5000), st.integers(1, 2), st.sampled_from([1, 0.9]), st.booleans())
def test_cells_bound_the_exact_chain_and_fine_ones_closely(schedule, size, optima, fidelity, start):
    conditions, goal = Conditions(size, size + 3 * start, fidelity), Goal(1, optima, start)
    exact = fixed.failure_of(schedule, conditions, goal)
    fine, coarse = Cells.of(conditions, goal), Cells.of(conditions, goal, Spacing(0.1, 0.5, 0))
    assert exact * (1 - 1e-9) <= bound_on(fine, schedule) <= 1.5 * exact + 1e-12
    assert exact * (1 - 1e-9) <= bound_on(coarse, schedule)


@st.composite
def weightings(draw, least):
    """In order of value. Some entries are far heavier than others."""
    random = np.random.default_rng(draw(st.integers(0, 999)))
    rest = np.geomspace(least, 1, draw(st.integers(1, 400))) ** draw(st.floats(0, 1))
    rest *= random.random(len(rest)) ** draw(st.sampled_from([0, 1, 8]))
    best = least * draw(st.sampled_from([1, 1, 1.3, 5]))
    return np.append(best, rest * (1 - best) / rest.sum())


@pytest.mark.parametrize(
    ("least", "calls"), [(1 / 1024, 137), pytest.param(1e-9, 125_000, marks=pytest.mark.slow)]
)
@given(data=st.data())
def test_no_weighting_passes_the_bound_of_a_promise(least, calls, data):
    schedule, weights = qd.tuned_schedule(9, 0.01, min_weight=least), data.draw(weightings(least))
    bound = fixed.failure_of(schedule, Conditions(9, 9, 1.0), Goal(min_weight=least))
    law = qd.minimum_cost(len(weights), schedule=schedule, weights=weights)
    assert law.failure_probability(schedule.calls) <= bound <= 0.01
    assert schedule.calls <= calls


def test_the_uniform_list_does_not_keep_such_a_promise():
    schedule, weights = qd.tuned_schedule(1024), np.append(1 / 1024, np.geomspace(1e-5, 1, 2000))
    weights[1:] *= (1 - weights[0]) / weights[1:].sum()
    law = qd.minimum_cost(len(weights), schedule=schedule, weights=weights)
    assert law.failure_probability(schedule.calls) > 0.01


@given(lists, st.integers(1, 60))
def test_equal_weights_give_the_uniform_law(schedule, size):
    weighted = qd.minimum_cost(size, schedule=schedule, weights=np.full(size, 1 / size))
    assert weighted.pmf == pytest.approx(qd.minimum_cost(size, schedule=schedule).pmf, abs=1e-9)


def test_an_optimum_without_weight_is_never_held():
    law = qd.minimum_cost(3, schedule=qd.FixedSchedule([0, 1]), weights=[0, 0.5, 0.5])
    assert (law.failure_probability(3), law.mean) == (pytest.approx(1), math.inf)


@pytest.mark.parametrize(("eps", "calls"), [(0.01, 61), (1e-6, 145)])
def test_a_tuned_search_keeps_eps_for_every_number_marked(eps, calls):
    schedule = qd.tuned_schedule(1024, eps, algorithm="search")
    misses = misses_of_a_search(schedule, np.arange(1, 1025) / 1024)
    result = qd.search(np.zeros(1024, bool), eps=eps, schedule="tuned")
    assert result.ledger.calls == result.budget == schedule.calls <= calls
    assert misses.max() <= result.failure_bound <= min(eps, 1.0001 * misses.max())


@pytest.mark.parametrize("engine", [qd.Statevector(), qd.Subspace(fidelity=0.9)])
def test_a_search_with_a_list_follows_its_law(engine):
    schedule = qd.FixedSchedule([2, 0, 1])
    result = qd.search(np.arange(50) < 2, schedule=schedule, engine=engine, trials=8000, seed=0)
    law = qd.search_cost(50, 2, schedule=schedule, fidelity=engine.fidelity)
    calls = np.where(result.found, result.ledger.calls, 7)
    testing.assert_follows(calls, [*law.pmf, law.failure_probability(6)])
    assert qd.search([1, 0], schedule=qd.FixedSchedule([]), engine=engine).ledger.calls == 0


@pytest.mark.slow
def test_lists_for_large_tables():
    schedule = qd.tuned_schedule(2**30)
    assert schedule.calls <= 3.5 * 2**15
    law = qd.minimum_cost(2**30, schedule=schedule)
    assert (law.method, law.pmf, law.budget(0.01)) == ("bound", None, schedule.calls)
    assert qd.tuned_schedule(2**50).calls <= 3.5 * 2**25
    search = qd.tuned_schedule(2**40, algorithm="search")
    assert misses_of_a_search(search, np.geomspace(1, 2**40, 10**5).round() / 2**40).max() <= 0.01


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: qd.tuned_schedule(2**50 + 1), "size must be an integer from 1 to"),
        (lambda: qd.tuned_schedule(9, min_weight=0), "min_weight must be"),
        (lambda: qd.tuned_schedule(9, min_weight=0.1, optima=2), "whole promise"),
        (lambda: qd.tuned_schedule(9, algorithm="sort"), "algorithm must be"),
        (lambda: qd.minimum_cost(2, weights=[0.5, 0.5]), "takes a fixed schedule"),
        (lambda: qd.minimum_cost(2, weights=[0.7, 0.7], schedule="tuned"), "sum to 1"),
        (lambda: qd.minimum_cost(2, weights=[1], schedule="tuned"), "must be 2 numbers"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(qd.InputError, match=cause):
        call()
