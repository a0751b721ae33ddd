"""The budgets of runs against the whole laws, and against those that stored journals rely on."""

import csv
import zlib
from pathlib import Path

import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc.quantum.laws import bounds, budgets, cache, minimum, smoothing
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.laws.generating_function import Arc, Searches
from qsim_dpc.quantum.laws.rounds import Groups, Rounds
from qsim_dpc.quantum.protocol import Conditions

# Written by commit 04d5093, which took every budget from whole laws. Never write it anew.
with Path(__file__).with_name("released_budgets.csv").open() as file:
    RELEASED = list(csv.DictReader(file))
SLOW = pytest.mark.slow


def budget_of(row):
    conditions = Conditions(int(row["size"]), int(row["padded_to"]), float(row["fidelity"]))
    schedule = "tuned" if row["kind"] == "tuned" else qd.RandomSchedule(float(row["growth"]))
    terms = budgets.checked_terms("tight", float(row["eps"]), schedule)
    if row["kind"] == "search":
        return budgets.search_budget(terms, conditions)
    goal = Goal(int(row["k"]), int(row["optima"]), row["any_start"] == "1")
    return budgets.minimum_budget(terms, conditions, goal)


def released(kind, step):
    return [row for row in RELEASED if row["kind"] == kind][step // 2 :: step]


@pytest.mark.parametrize("kind", ["minimum", "search"])
@pytest.mark.parametrize("step", [25, pytest.param(1, marks=SLOW)])
def test_budgets_are_the_released_ones(kind, step):
    for row in released(kind, step):
        budget, eps = budget_of(row), float(row["eps"])
        assert budget.calls == int(row["calls"]), row
        law_failure = float(row["failure"])  # to seven digits, and to the rounding of an FFT
        assert law_failure * (1 - 1e-6) - 1e-15 <= budget.failure_bound <= eps, row
        assert budget.failure_bound <= law_failure + 1e-3 * eps, row


@pytest.mark.parametrize("step", [50, pytest.param(1, marks=SLOW)])
def test_tuned_lists_are_the_released_ones(step):
    for row in released("tuned", step):
        schedule = budget_of(row).schedule
        checksum = zlib.crc32(repr(schedule.iterations).encode())
        assert (schedule.calls, f"{checksum:08x}") == (int(row["calls"]), row["crc32"]), row


def assert_budgets_are_the_laws(conditions, growth, goal, levels):
    schedule = qd.RandomSchedule(growth)
    law = minimum.minimum_law(conditions, schedule, goal)
    for eps in levels:
        budget = budgets.minimum_budget(budgets.Terms("tight", eps, schedule), conditions, goal)
        failure = law.failure_probability(budget.calls)
        assert budget.calls == law.budget(eps), (conditions, growth, goal, eps)
        assert failure == budget.sharp_failure_bound() <= budget.failure_bound <= eps


@pytest.mark.parametrize(
    ("size", "fidelity", "growth", "goal"),
    [
        (400, 1.0, 1.2, Goal()),
        (200, 0.95, 2, Goal(optima=3)),
        (200, 1.0, 1.2, Goal(k=20)),
        (200, 1.0, 1.2, Goal(any_start=True)),
        (332, 1.0, 1000, Goal()),  # too few stages for a smooth law
    ],
)
def test_a_budget_is_the_laws_and_its_bound_is_never_lower(size, fidelity, growth, goal):
    levels = [*np.geomspace(3e-11, 0.1, 10).tolist(), 0.3, 0.5, 0.7, 0.999]
    assert_budgets_are_the_laws(Conditions(size, size, fidelity), growth, goal, levels)


@SLOW
@pytest.mark.parametrize("seed", range(40))
def test_the_same_for_random_runs(seed):
    random = np.random.default_rng(seed)
    size = int(10 ** random.uniform(2, 3.8))
    measurable = random.choice([size, size, 2 ** (size - 1).bit_length()]).item()
    conditions = Conditions(size, measurable, random.choice([1, 1, 1, 0.99, 0.9]).item())
    growth = random.choice([1.2, 1.2, 1.2, 1.05, 1.5, 2]).item()
    goal = [Goal(), Goal(), Goal(k=3), Goal(k=50), Goal(optima=4), Goal(any_start=True)][seed % 6]
    levels = np.append(10 ** random.uniform(-10.6, -1, 40), random.uniform(0.1, 1, 10))
    assert_budgets_are_the_laws(conditions, growth, goal, levels.tolist())


def test_an_eps_on_the_edge_of_two_budgets_is_settled_by_the_whole_law():
    edge = qd.minimum_cost(400).failure_probability(150)
    levels = [edge * (1 + change) for change in (-1e-6, -1e-14, 0, 1e-6)]
    assert_budgets_are_the_laws(Conditions(400, 400, 1.0), 1.2, Goal(), levels)


def test_a_usual_budget_needs_no_whole_law_and_leaves_the_public_one_alone(monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(Searches, "on_unit_circle", None)
        calls = budgets.minimum_budget(
            budgets.checked_terms("tight", 0.02), Conditions(301, 301, 1.0), Goal()
        ).calls
    monkeypatch.setattr(smoothing, "Arc", None)
    assert qd.minimum_cost(301).budget(0.02) == calls


@pytest.mark.parametrize("fidelity", [1, 0.9])
def test_low_frequencies_are_those_of_the_fft(fidelity):
    searches, marked = Searches(500, fidelity, 1.2), np.array([1, 2, 77, 499, 500])
    arc = Arc(searches, np.arange(1, 40), 2000).of_searches(marked)
    np.testing.assert_allclose(arc, searches.on_unit_circle(marked, 2000)[:, 1:40], atol=1e-13)


@pytest.mark.parametrize("fidelity", [1, 0.9])
def test_the_overrun_bound_holds_for_every_member_of_a_group(fidelity):
    groups = Groups(np.array([1, 2, 10, 57, 60]), np.array([1, 2, 14, 59, 60]))
    rounds = Rounds(Searches(60, fidelity, 1.2), groups)
    exponents = bounds.chernoff_of_each(rounds).exponents
    laws = [qd.search_cost(60, t, fidelity=fidelity) for t in groups.members().tolist()]
    for calls in (0, 3, 20, 41, 90):
        each = np.repeat(bounds.overrun_bounds(rounds, exponents, calls), groups.sizes)
        assert np.all([law.failure_probability(calls) for law in laws] <= each + 3e-13)


def test_a_cache_drops_what_was_used_longest_ago_but_keeps_the_newest():
    computed = []

    @cache.cached(lambda _, share: int(share * cache._MOST_BYTES))
    def compute(share):
        computed.append(share)

    for share in (0.4, 0.41, 0.4, 0.42, 0.4, 0.41, 5, 5, 0.41):
        compute(share)
    assert computed == [0.4, 0.41, 0.42, 0.41, 5, 0.41]
