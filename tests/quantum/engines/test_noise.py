"""A faulty oracle and dephasing, against density matrices."""

import jax
import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc import testing
from tests.own_algorithms import OneRound, is_set, lowest

NOISES = [qd.FaultyOracle(0.3), qd.Dephasing(0.08)]
MASK = np.isin(np.arange(32), [3, 9])
TRIALS = 6000


def by_aer(mask, iterations, noise):
    """The probabilities after a round, from Aer's density matrix."""
    aer, qiskit = pytest.importorskip("qiskit_aer"), pytest.importorskip("qiskit")
    qubits = list(range(len(mask).bit_length() - 1))
    circuit, oracle, p = qiskit.QuantumCircuit(len(qubits)), np.diag(1.0 - 2 * mask), noise.p
    circuit.h(qubits)
    for _ in range(iterations):
        if isinstance(noise, qd.FaultyOracle):
            branches = [(oracle, 1 - p), (np.eye(len(mask)), p)]
            circuit.append(aer.noise.mixed_unitary_error(branches), qubits)
        else:
            circuit.unitary(oracle, qubits)
            for qubit in qubits:
                circuit.append(aer.noise.pauli_error([("Z", p), ("I", 1 - p)]), [qubit])
        circuit.unitary(2 / len(mask) - np.eye(len(mask)), qubits)
    circuit.save_probabilities()
    run = aer.AerSimulator(method="density_matrix").run(circuit, shots=1)
    return run.result().data()["probabilities"]


def compiled(mask, iterations, engine, trials=TRIALS):
    return qd.run(OneRound(iterations), mask, engine=engine, trials=trials, seed=0).state["index"]


def plain(mask, iterations, engine):
    def algorithm(box, random):
        return box.round(is_set, iterations).index

    return qd.run(algorithm, mask, engine=engine, trials=TRIALS, seed=0).answer


def opened(mask, iterations, engine):
    def algorithm(box, random):
        return box.prepare().iterate(is_set, 1).iterate(is_set, iterations - 1).measure()

    return qd.run(algorithm, mask, engine=engine, trials=TRIALS // 3, seed=0).answer


@pytest.mark.parametrize("noise", NOISES, ids=repr)
@pytest.mark.parametrize(
    ("form", "ticks"),
    [
        (compiled, "0"),
        (compiled, "1"),
        (plain, "0"),
        pytest.param(opened, "0", marks=pytest.mark.slow),
    ],
)
def test_a_round_follows_the_density_matrix(noise, form, ticks, monkeypatch):
    monkeypatch.setenv("QSIM_DPC_TICKS", ticks)
    measured = form(MASK, 3, qd.Statevector(noise=noise))
    testing.assert_follows(measured, by_aer(MASK, 3, noise))
    with pytest.raises(AssertionError):
        testing.assert_follows(measured, abs(testing.dense_amplitudes(MASK, 3)) ** 2)


@pytest.mark.parametrize("noise", NOISES, ids=repr)
@pytest.mark.parametrize("ticks", ["0", "1"])
def test_a_built_in_search_follows_it_too(noise, ticks, monkeypatch):
    monkeypatch.setenv("QSIM_DPC_TICKS", ticks)
    mask, engine = MASK[:8], qd.Statevector(noise=noise)
    result = qd.search(mask, schedule=qd.FixedSchedule([5]), engine=engine, trials=TRIALS, seed=0)
    hit = by_aer(mask, 5, noise)[mask].sum()
    testing.assert_follows(1 * result.found, [1 - hit, hit])
    assert result.failure_bound is None


@pytest.mark.slow
@pytest.mark.parametrize("noise", [qd.FaultyOracle(0.1), qd.Dephasing(0.01)], ids=repr)
@pytest.mark.parametrize("trials", [1, 40])
def test_tiles_and_ticks_take_the_same_trajectories(noise, trials, monkeypatch):
    table, engine = np.random.default_rng(0).random(4096), qd.Statevector(noise=noise)
    in_tiles = qd.find_minimum(table, engine=engine, trials=trials, seed=0)
    monkeypatch.setenv("QSIM_DPC_TICKS", "1")
    in_ticks = qd.find_minimum(table, engine=engine, trials=trials, seed=0)
    assert in_tiles.ledger == in_ticks.ledger
    assert np.array_equal(in_tiles.calls_to_minimum, in_ticks.calls_to_minimum)


@pytest.mark.parametrize("model", [qd.FaultyOracle, qd.Dephasing])
def test_no_error_is_no_noise(model):
    table, engine = np.random.default_rng(0).random(64), qd.Statevector(noise=model(0))
    ideal, noisy = (
        qd.find_minimum(table, engine=e, trials=50, seed=0) for e in ("statevector", engine)
    )
    assert (noisy.ledger, noisy.failure_bound) == (ideal.ledger, ideal.failure_bound)
    assert np.array_equal(noisy.calls_to_minimum, ideal.calls_to_minimum)


def test_budgets_are_those_without_noise_and_no_bound_holds():
    table, engine = np.arange(16.0), qd.Statevector(noise=qd.FaultyOracle(0.1))
    noisy = qd.find_minimum(table, engine=engine, seed=0)
    assert (noisy.budget, noisy.failure_bound) == (qd.find_minimum(table).budget, None)
    assert qd.run(lowest, table, engine=engine).failure_bound is None


@pytest.mark.slow
def test_no_algorithm_claims_a_bound_under_noise():
    table, engine = np.arange(16.0), qd.Statevector(noise=qd.Dephasing(0.01))
    start = {"initial": np.sqrt(table / table.sum()), "min_weight": 0.1}
    results = [
        qd.find_smallest(table, 2, engine=engine),
        qd.exact_search(table == 3, 1, engine=engine),
        qd.fixed_point_search(table == 3, engine=engine),
        qd.search(table > 13, engine=engine, **start),
        qd.search(table > 13, engine=engine, min_weight=1 / 8),
        qd.estimate_mean(table / 16, accuracy=0.1, engine=engine),
        qd.find_minimum(qd.Oracle(table.reshape(4, 4)).minimum(), engine=engine),
        qd.decide(table**2, 0, 2, engine=engine),
    ]
    assert [result.failure_bound for result in results] == [None] * len(results)


DEPHASED = qd.Statevector(noise=qd.Dephasing(0.1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qd.FaultyOracle(1.5), "probability of FaultyOracle"),
        (lambda: qd.Statevector(noise=0.1), "must be a FaultyOracle or a Dephasing"),
        (lambda: qd.Statevector(noise=NOISES[0], fidelity=0.9), "only one"),
        (lambda: qd.search(MASK[:12], engine=DEPHASED), "power of two"),
        (lambda: qd.core.search(jax.random.key(0), MASK[:12], budget=9, engine=DEPHASED), "of two"),
        (lambda: qd.count_marked(MASK, 9, engine=DEPHASED), "no rounds"),
        (lambda: qd.compare_sums(MASK, MASK, engine=DEPHASED), "no Grover rounds"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(qd.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("decide toy 0 1 --strategy sampling --noise dephasing=0.1", "no rounds"),
        ("decide toy 0 1 --strategy quantum-verify --noise faulty-oracle=0.1", "no Grover rounds"),
        ("decide toy 0 1 --strategy quantum-nearest-first --noise dephasing=0.1", "any size"),
        ("minimum --size 12 --noise dephasing=0.1", "power of two"),
        ("minimum --size 8 --noise dephasing", "dephasing=P"),
        ("minimum --size 8 --noise dephasing=0.1 --engine subspace", "holds no state"),
        ("minimum --size 8 --noise dephasing=0.1 --backend aer", "its own noise"),
    ],
)
def test_the_commands_refuse(cli, line, message):
    finished = cli(line)
    assert finished.code != 0
    assert message in finished.err


@pytest.mark.slow
def test_the_commands_simulate_it(cli):
    line = "minimum --size 64 --trials 200 --seed 0 --json --noise faulty-oracle="
    assert sum(cli(line + "1").json["correct"]) < 130 < sum(cli(line + "0.01").json["correct"])
    assert cli("decide toy 0 1 --noise dephasing=0.1 --json").json["failure_bound"] is None
