"""Toffolis, qubits and time. Importing Qualtran is slow, so `make test` has only the refusals."""

import importlib.util
import json

import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc.resources.work import work_of

POINTS = np.random.default_rng(0).normal(size=(64, 2))


def gates_of(bloq):
    from qualtran.resource_counting import QECGatesCost, get_cost_value

    return get_cost_value(bloq, QECGatesCost())


@pytest.mark.slow
def test_the_default_model_at_distance_31():
    estimate = qd.estimate_resources(1000, 1000, logical_qubits=100, code_distance=31)
    assert (estimate.toffolis, estimate.physical_qubits) == (10**6, 436_204)
    assert estimate.seconds / estimate.toffolis == pytest.approx(170.5e-6)


@pytest.mark.slow
@pytest.mark.parametrize("toffolis", [10**3, 10**8, 10**11])
def test_the_distance_is_the_least_that_keeps_the_budget(toffolis):
    least = qd.estimate_resources(1, toffolis, 100)
    smaller = qd.estimate_resources(1, toffolis, 100, code_distance=least.code_distance - 2)
    assert least.error <= 0.01 < smaller.error
    assert "NOT kept" in smaller.assumptions[-1]


@pytest.mark.slow
def test_a_run_too_long_for_the_factory_says_so():
    estimate = qd.estimate_resources(10**9, 10**6, 100)
    assert (estimate.error, "NOT kept" in estimate.assumptions[-1]) == (1, True)


@pytest.mark.slow
def test_diffusers_are_qualtrans_reflections():
    from qualtran.bloqs.reflections.reflection_using_prepare import ReflectionUsingPrepare
    from qualtran.bloqs.state_preparation import PrepareUniformSuperposition

    reflection = gates_of(ReflectionUsingPrepare.reflection_around_zero((10,))).and_bloq
    result = qd.find_minimum(np.arange(1024), schedule="tuned", engine="subspace", seed=0)
    estimate = qd.estimate_resources(result, 50)
    assert estimate.toffolis == 50 * result.queries + reflection * result.ledger.iterations
    assert qd.estimate_resources(None, 50, size=1024).toffolis == estimate.toffolis
    uniform = gates_of(PrepareUniformSuperposition(1000)).total_t_and_ccz_count()
    each = reflection + 2 * (uniform["n_ccz"] + (uniform["n_t"] + 1) // 2)
    assert qd.estimate_resources(200, 0, size=1000).toffolis == 100 * each


@pytest.mark.slow
def test_inner_searches_have_diffusers_too():
    result = qd.fixed_point_search(qd.Oracle(np.zeros((16, 64), bool), cost=2).any(), seed=0)
    outer, inner = result.split
    estimate = qd.estimate_resources(result, 7, classical_seconds_per_query=1)
    # Reflecting m qubits takes m − 1 Toffolis.
    diffusers = 3 * outer.iterations + 5 * outer.evaluations * inner.iterations
    assert estimate.toffolis == 7 * result.queries + diffusers
    assert estimate.classical_seconds == 16 * 64 * 2


@pytest.mark.slow
def test_a_distance_is_the_sum_of_qualtrans_parts():
    from qualtran.bloqs.data_loading import QROM

    options = {"size": 32_000, "dimension": 10, "bits": 16}
    qram, qrom = (qd.estimate_resources(1, memory=each, **options) for each in ("qram", "qrom"))
    assert qram.toffolis - qram.diffuser_toffolis == 10 * 15 + 2544 + 31
    assert qrom.toffolis - qram.toffolis == 31_998
    assert gates_of(QROM.build_from_bitsize(32_000, 160)).and_bloq == 31_998


@pytest.mark.slow
def test_the_two_times_meet_at_the_crossover():
    options = {
        "toffolis_per_query": 100,
        "algorithm": "search",
        "classical_seconds_per_query": 1e-6,
    }
    crossover = qd.estimate_resources(size=10**6, **options)
    size = crossover.crossover_size
    below, above = (qd.estimate_resources(size=int(size * x) | 1, **options) for x in (0.9, 1.1))
    assert below.seconds > below.classical_seconds
    assert above.seconds < above.classical_seconds
    assert crossover.crossover_seconds == pytest.approx(size * 1e-6, rel=0.01)


@pytest.mark.slow
def test_the_command_costs_what_decide_printed(cli, tmp_path):
    np.save(tmp_path / "points.npy", POINTS)
    printed = cli("decide --clusters 2 --seed 0 --json", tmp_path / "points.npy", "0", "1")
    (path := tmp_path / "decision.json").write_text(printed.out)
    decision = qd.decide(POINTS, 0, 1, qd.Parameters(**printed.json["parameters"]), seed=0)
    assert qd.estimate_resources(decision, 1).queries == (
        decision.distance_queries - decision.ledger.pairs
    )
    both = cli("resources --dimension 2 --json", path).json
    for memory in ("qram", "qrom"):
        estimate = qd.estimate_resources(decision, dimension=2, memory=memory)
        assert both[memory]["seconds"] == estimate.seconds
    text = cli("resources --dimension 2 --classical-seconds-per-query 1e-9", path).out
    assert all(word in text for word in ("With a QROM", "classical", "Gidney–Fowler"))
    line = "resources --size 1000 --toffolis-per-query 9 --classical-seconds-per-query 1e-9"
    assert "Quantum is faster from N" in cli(line).out


@pytest.mark.slow
def test_a_nested_query_loads_a_point_at_each_level():
    result = qd.fixed_point_search(qd.Oracle(np.zeros((16, 500), bool)).any(), seed=0)
    qram, qrom = (qd.estimate_resources(result, dimension=2, memory=m) for m in ("qram", "qrom"))
    assert qrom.toffolis - qram.toffolis == result.queries * ((16 - 2) + (500 - 2))


@pytest.mark.slow
def test_a_run_without_iterations_has_no_crossover():
    result = qd.find_minimum([1.0], seed=0)
    estimate = qd.estimate_resources(result, 10, classical_seconds_per_query=1e-6)
    assert (estimate.crossover_size, "only for" in estimate.assumptions[-1]) == (None, True)
    with pytest.raises(qd.InputError, match="cost must be an integer from 1 to 1e"):
        qd.estimate_resources(qd.find_minimum(qd.Oracle([1.0], cost=10**400), seed=0), 10)


def test_a_whole_float_stands_for_its_digits():
    assert work_of(1, 1e23, None, "minimum").size == 10**23


@pytest.mark.parametrize("typed", ["1000000", "1,000,000", "1_000_000", "1e6", "10^6", "10**6"])
def test_a_size_as_people_type_it(cli, monkeypatch, typed):
    def refuse(run, toffolis, qubits, size, **others):
        raise qd.InputError(f"asked for {toffolis}, {qubits} and {size}.")

    monkeypatch.setitem(vars(qd), "estimate_resources", refuse)
    finished = cli("resources --toffolis-per-query 1e3 --logical-qubits 2^7 --size", typed)
    assert "asked for 1000, 128 and 1000000." in finished.err


@pytest.mark.parametrize("typed", ["1,5", "2.5", "many", "inf", "1e999999999"])
def test_a_size_that_is_not_whole(cli, typed):
    finished = cli("resources --toffolis-per-query 1 --size", typed)
    assert (finished.code, "whole number" in finished.err) == (2, True)


def test_without_the_extra_it_says_how_to_install_it(cli, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util,
        "find_spec",
        lambda name, *more: None if name == "qualtran" else find(name, *more),
    )
    finished = cli("resources --size 64 --toffolis-per-query 1")
    assert (finished.code, 'pip install ".[resources]"' in finished.err) == (2, True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"toffolis_per_query": None}, "give toffolis_per_query"),
        ({"toffolis_per_query": -1}, "toffolis_per_query must be an integer from 0"),
        ({"size": None}, "give a result, a number of queries, or a size"),
        ({"size": None, "result_or_queries": 5}, "needs a size"),
        ({"result_or_queries": "many"}, "queries must be a number from 1"),
        ({"result_or_queries": 5, "eps": 0.1}, "for a size alone"),
        ({"result_or_queries": 5, "algorithm": "search"}, "for a size alone"),
        ({"result_or_queries": qd.Ledger(3)}, "a ledger has no size"),
        ({"size": 2.5}, r"size must be an integer from 2 to 1e\+60, got 2.5"),
        ({"size": 1e61}, "size must be an integer from 2"),
        ({"code_distance": 4}, "odd integer from 3 to 999, got 4"),
        ({"physical_error": 0.5}, "physical_error must be a number from 1e-09 to 0.005, got 0.5"),
        ({"memory": "qrom"}, "give their dimension"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(qd.InputError, match=cause):
        qd.estimate_resources(**{"toffolis_per_query": 1, "size": 64} | options)


@pytest.mark.parametrize(
    "content", ["1,2", "[]", json.dumps({"ledger": {"checks": "x"}, "size": 2})]
)
def test_another_file_is_refused(cli, tmp_path, content):
    (path := tmp_path / "other.json").write_text(content)
    finished = cli("resources --toffolis-per-query 1", path)
    assert (finished.code, "is not what decide" in finished.err) == (2, True)
