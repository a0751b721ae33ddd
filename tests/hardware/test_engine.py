import numpy as np
import pytest
from qiskit.providers.basic_provider import BasicSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakePerth

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc import testing
from qsim_dpc_hardware.noise import simulator_for
from tests.reference import OneRound, five_sigma

AER = hw.QiskitEngine("aer")


@pytest.mark.parametrize("backend", ["aer", "fake_perth"])
def test_the_marked_index_is_the_one_that_is_read(backend):
    result = qd.search(np.eye(8, dtype=bool)[[1, 4]], engine=hw.QiskitEngine(backend), seed=0)
    assert (result.index.tolist(), result.engine) == ([1, 4], backend)
    assert (result.failure_bound is None) == (backend != "aer")


def test_shots_follow_the_simulator_and_each_is_charged_and_used_once():
    masks = np.array([np.arange(8) == 2, np.arange(8) == 3])
    result = qd.run(OneRound(iterations=1), masks, engine=AER, trials=2000, seed=0)
    assert np.all(result.ledger.calls == 2)
    first, second = (qd.amplify(mask, 1) ** 2 for mask in masks)
    # Pairs show any correlation: between two circuits, and between a shot and the next.
    testing.assert_follows(result.state[0] * 8 + result.state[1], np.outer(first, second).ravel())
    testing.assert_follows(result.state[0].reshape(-1, 2) @ [8, 1], np.outer(first, first).ravel())


def test_padding_is_a_miss_that_costs_a_check():
    result = qd.search(np.ones(5, bool), budget=1, engine=AER, trials=2000, seed=0)
    assert abs(result.found.mean() - 5 / 8) < five_sigma(5 / 8, 2000)
    assert result.index.max() == 4
    assert np.all(result.ledger.checks == 1)


def test_nothing_marked_everything_marked_and_one_entry():
    def index(marked):
        return qd.search(marked, budget=30, engine=AER, seed=0).index

    assert (index([False] * 4), index([True] * 4) >= 0, index([True])) == (-1, True, 0)


def test_a_seed_repeats_a_call_on_one_engine_and_jobs_are_few():
    engine = hw.QiskitEngine("aer")
    first, second = (
        qd.find_minimum([5, 3, 1, 2, 4], budget=99, engine=engine, seed=1) for _ in "ab"
    )
    assert (first.index, first.ledger) == (2, second.ledger)
    assert first.ledger.checks > 40
    assert engine.jobs == 2


def test_an_engine_can_be_sent_to_a_worker():
    cloudpickle = pytest.importorskip("cloudpickle")
    engine = hw.QiskitEngine("fake_perth", decoupling=True)
    here, there = (
        hw.crosscheck(np.arange(8) == 5, each, shots=200, seed=0).masks[0].counts.tolist()
        for each in (engine, cloudpickle.loads(cloudpickle.dumps(engine)))
    )
    assert here == there


def test_the_noise_on_a_few_qubits_is_that_of_aers_whole_model():
    def errors(model):
        listed = model.to_dict(serializable=True)["errors"]
        kept = (e for e in listed if set(e["gate_qubits"][0]) <= {1, 3, 5})
        return sorted(repr({**error, "id": ""}) for error in kept)

    ours = errors(simulator_for(FakePerth().target, frozenset({1, 3, 5})).options.noise_model)
    assert len(ours) > 10
    assert ours == errors(NoiseModel.from_backend(FakePerth()))


def test_what_circuits_cannot_do_is_refused():
    with pytest.raises(qd.InputError, match="got BasicSimulator"):
        hw.QiskitEngine(BasicSimulator())
    with pytest.raises(qd.InputError, match="only in a simulation"):
        hw.QiskitEngine("ibm_fez", idle_noise=False)
    with pytest.raises(qd.InputError, match="decoupling must be True, False or None"):
        hw.QiskitEngine("aer", decoupling="no")
    with pytest.raises(qd.InputError, match="uniform state"):
        qd.run(OneRound(initial=[0.6, 0.8]), [True, False], engine=AER)
    with pytest.raises(qd.InputError, match="limited to 10"):
        qd.decide(
            np.arange(2000), 0, 1, qd.Parameters(cutoff=1, rho_min=0, delta_min=1), engine=AER
        )


def test_the_tight_budget_allows_for_padding():
    law = qd.minimum_cost(9, padded_to=16)
    result = qd.find_minimum(np.arange(9), eps=0.05, engine=AER, trials=2000, seed=0)
    assert result.budget == law.budget(0.05) > qd.minimum_cost(9).budget(0.05)
    expected = law.failure_probability(result.budget)
    assert abs(np.mean(result.index != 0) - expected) < five_sigma(expected, 2000)


def test_searches_with_phases_run_as_circuits_on_the_padded_size():
    marked = np.arange(5) == 3
    assert np.all(qd.exact_search(marked, 1, engine=AER, trials=500, seed=0).index == 3)
    result = qd.fixed_point_search(marked, eps=0.1, engine=AER, trials=500, seed=0)
    assert result.found.mean() > 0.9 - five_sigma(0.1, 500)
    assert result.budget == qd.fixed_point_search(np.arange(8) == 3, eps=0.1).budget
