"""Every result prints its answer, its queries, its bound and its seed, in a few lines."""

import jax
import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc.data import generated

POINTS, VALUES = [0, 1, 2, 10, 11, 12.5], [5, 3, 1, 2, 4]
RUNS = {
    "index 2, value 1": lambda **k: qd.find_minimum(VALUES, **k),
    "index 3": lambda **k: qd.search([0, 0, 0, 1], **k),
    "indices [2 3], values [1 2]": lambda **k: qd.find_smallest(VALUES, 2, **k),
    "0.2": lambda **k: qd.estimate_amplitude([1, 0, 0, 0], accuracy=0.01, **k),
    "-1": lambda **k: qd.compare_sums([0.1] * 50, [0.9] * 50, **k),
    "yes": lambda **k: qd.decide(POINTS, 0, 2, **k),
    "[0 1 0]": lambda **k: qd.cluster_subset(POINTS, [0, 5, 2], **k),
    "4": lambda **k: qd.nearest_higher(POINTS, 5, **k),
    "1": lambda **k: qd.find_root(POINTS, 0.4, cutoff=1.5, **k),
}


def fields_of(result):
    lines = (line.partition("  ") for line in str(result).splitlines())
    return {name: value.strip() for name, _, value in lines}


@pytest.mark.parametrize("answer", RUNS)
def test_one_trial(answer):
    result = RUNS[answer](seed=7, eps=0.02)
    fields = fields_of(result)
    assert next(iter(fields.values())).startswith(answer)
    queries = fields.get("Queries") or fields["Distance queries"]
    assert int(queries.split()[0].replace(",", "")) == result.queries > 0
    assert 0 < float(fields["Chance of error"].removeprefix("at most ")) <= 0.02
    assert fields["Seed"] == "7"


@pytest.mark.parametrize("answer", list(RUNS)[::3])
def test_many_trials_take_no_more_lines(answer):
    result = RUNS[answer](seed=7, trials=30)
    assert len(str(result).splitlines()) <= 14
    fields = fields_of(result)
    mean = fields.get("Queries (mean)") or fields["Distance queries (mean)"]
    assert mean.startswith(f"{np.mean(result.queries):,.1f}")


def test_the_command_prints_the_lines_of_the_result(cli):
    toy = generated.toy()
    printed = cli("decide toy 0 7 --seed 1").out.split("\n")
    decision = qd.decide(toy.points, 0, 7, seed=1, **toy.defaults)
    assert decision.queries == decision.distance_queries
    for line in str(decision).splitlines()[1:]:
        assert line.split() in [shown.split() for shown in printed]


def test_results_of_no_quantum_run():
    clustering = qd.cluster(POINTS, n_clusters=2, cutoff=1.5)
    assert fields_of(clustering).items() >= {"Clusters": "2", "Distance queries": "15"}.items()
    assignment = qd.assign(POINTS, 10.4, clustering)
    assert (fields_of(assignment)["Label"], assignment.queries) == ("1", 6)
    rows = qd.experiments.sweep(lambda n: {"square": n * n}, {"n": [12]})
    assert "144" in str(rows)


def test_the_trials_of_core_have_queries():
    trial = qd.core.find_minimum(jax.random.key(0), VALUES, budget=40)
    assert trial.queries == 2 * trial.ledger.iterations + trial.ledger.checks + 1


def test_an_account_with_no_bound_names_no_winner():
    account = qd.Account(seed=0)
    qd.find_minimum(np.arange(1000), budget=5, account=account)
    assert account.queries < account.classical_queries
    assert "no winner: the quantum program takes fewer queries, but" in repr(account)


def test_what_was_not_found_is_said_in_words():
    far = qd.find_root(POINTS, 1000, cutoff=1.5, seed=0)
    assert fields_of(far)["Follows"].startswith("no point")
    assert fields_of(qd.nearest_higher(POINTS, 1, seed=0))["Nearest-higher"] == "none was found"
    assert fields_of(qd.search([[1, 1], [0, 0]], seed=0))["Found"] == "in 1 of 2 searches"
