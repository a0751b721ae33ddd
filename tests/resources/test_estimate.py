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


def qualtrans_search(toffolis, qubits, physical_error=1e-3, factories=1, **options):
    from qualtran import surface_code
    from qualtran.resource_counting import GateCounts

    cost, _, block = surface_code.get_ccz2t_costs_from_grid_search(
        n_logical_gates=GateCounts(toffoli=toffolis),
        n_algo_qubits=qubits,
        phys_err=physical_error,
        factory_iter=surface_code.iter_ccz2t_factories(n_factories=factories),
        **options,
    )
    return pytest.approx((3600 * cost.duration_hr, cost.footprint, block.data_d, cost.failure_prob))


def machine_of(estimate):
    return estimate.seconds, estimate.physical_qubits, estimate.code_distance, estimate.error


@pytest.mark.slow
@pytest.mark.parametrize(("error", "seconds"), [(1e-3, 17_050), (1e-4, 8_250), (1e-5, 6_050)])
def test_the_factory_shrinks_as_in_qualtrans_search(error, seconds):
    estimate = qd.estimate_resources(1, 10**8, 100, physical_error=error)
    assert machine_of(estimate) == qualtrans_search(10**8, 100, error)
    assert estimate.seconds == pytest.approx(seconds)


@pytest.mark.slow
@pytest.mark.parametrize(("toffolis", "factories"), [(10, 1), (10**5, 3), (10**10, 4)])
def test_several_factories_are_qualtrans(toffolis, factories):
    estimate = qd.estimate_resources(1, toffolis, 300, factories=factories)
    assert machine_of(estimate) == qualtrans_search(toffolis, 300, factories=factories)
    assert "reaction" not in " ".join(estimate.assumptions)


@pytest.mark.slow
@pytest.mark.parametrize("toffolis", [10**8, 10**15])
def test_the_reaction_time_limits_what_factories_gain(toffolis, cli):
    runs = [qd.estimate_resources(1, toffolis, 100, factories=n) for n in (1, 4, 100, 1000)]
    assert runs[0].seconds > 3 * runs[1].seconds > 3 * runs[2].seconds
    assert runs[2].seconds == runs[3].seconds == pytest.approx(toffolis * 10e-6)
    assert runs[2].physical_qubits < runs[3].physical_qubits
    line = f"resources --queries 1 --toffolis-per-query {toffolis} --logical-qubits 100"
    assert "reaction time sets the pace" in cli(f"{line} --factories 100").out


@pytest.mark.slow
def test_a_given_distance_is_binding():
    from qualtran.surface_code import SimpleDataBlock

    for distance in (31, 41):
        estimate = qd.estimate_resources(1000, 1000, logical_qubits=100, code_distance=distance)
        blocks = [SimpleDataBlock(distance)]
        assert machine_of(estimate) == qualtrans_search(10**6, 100, data_block_iter=blocks)
    small = qd.estimate_resources(1000, 1000, logical_qubits=100, code_distance=9)
    assert (small.code_distance, small.seconds) == (9, pytest.approx(170.5))
    assert "NOT kept" in small.assumptions[-1]


@pytest.mark.slow
def test_beyond_qualtrans_grid_the_distance_is_the_least_that_keeps_the_budget():
    with pytest.raises(ValueError, match="No valid factories"):
        qualtrans_search(10**11, 10**4)
    least = qd.estimate_resources(1, 10**11, 10**4)
    smaller = qd.estimate_resources(1, 10**11, 10**4, code_distance=least.code_distance - 2)
    assert least.error <= 0.01 < smaller.error
    assert "NOT kept" in smaller.assumptions[-1]


def test_an_inner_search_keeps_a_register_for_each_check_and_read():
    result = qd.fixed_point_search(qd.Oracle(np.zeros((4, 8, 16))).maximum().minimum().below(1))
    _, middle, inner = result.split
    work = work_of(result, None, None, "minimum")
    assert work.kept_qubits == middle.classical * (3 + inner.classical * 4)
    assert work.held == middle.classical * inner.classical
    # Only what the outermost check evaluated, and what that kept, is never erased.
    assert (work.loads - work.erasures, work.loads + work.erasures) == (work.held, result.queries)


@pytest.mark.slow
def test_the_qubits_of_the_documented_nested_search():
    result = qd.find_minimum(qd.Oracle(np.zeros((64, 256))).maximum(), schedule="tuned", eps=0.01)
    assert qd.estimate_resources(result, 10).logical_qubits == 28 + 37 * 8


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
    estimate = qd.estimate_resources(1, size=32_000, dimension=10, bits=16)
    # A difference of 17 bits and its magnitude, the squares, and a comparison of 36 bits.
    assert estimate.toffolis - estimate.diffuser_toffolis == 10 * (16 + 15) + 2544 + 71
    assert estimate.logical_qubits == 2 * 15 + 10 * 17 + 36


@pytest.mark.slow
def test_erasing_a_lookup_is_cheaper_than_making_it():
    options = {"size": 32_000, "dimension": 10, "bits": 16}
    qram, qrom = (qd.estimate_resources(2, memory=each, **options) for each in ("qram", "qrom"))
    assert qrom.toffolis - qram.toffolis == 31_998 + 374


@pytest.mark.slow
@pytest.mark.parametrize("size", [2, 3, 2**64, 10**60])
def test_a_qrom_of_any_size(size):
    options = {"size": size, "dimension": 1, "bits": 2}
    qram, qrom = (qd.estimate_resources(2, memory=each, **options) for each in ("qram", "qrom"))
    assert qrom.toffolis - qram.toffolis == pytest.approx(size - 2, rel=1e-6)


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
    loads, erasures = (result.queries + 1) // 2, result.queries // 2
    assert qrom.toffolis - qram.toffolis == loads * (14 + 498) + erasures * (4 + 44)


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
        ({"factories": 0}, "factories must be an integer from 1"),
        ({"factories": 2.5}, "factories must be an integer from 1"),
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
