import json

import numpy as np
import pytest
from qiskit import AncillaRegister, ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import PhaseOracleGate
from qiskit.quantum_info import Statevector

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc import testing
from tests.hardware.stub_ibm import NAME
from tests.reference import OneRound, five_sigma

VALUES = [5, 3, 7, 1, 6, 2, 4, 8]


def by_formula(marked):
    names = [f"x{bit}" for bit in range(len(marked).bit_length() - 1)]
    terms = [
        " & ".join(name if index >> bit & 1 else f"~{name}" for bit, name in enumerate(names))
        for index in np.flatnonzero(marked)
    ]
    formula = " | ".join(f"({term})" for term in terms) or " & ".join(["~x0", *names])
    circuit = QuantumCircuit(len(names))
    circuit.append(PhaseOracleGate(formula, var_order=names), circuit.qubits)
    return circuit


def by_an_ancilla(marked):
    """It marks the complement, has its ancilla first, and has an idle classical bit."""
    index = QuantumRegister(len(marked).bit_length() - 1)
    flags = QuantumCircuit(AncillaRegister(1), index)
    for state in np.flatnonzero(~marked).tolist():
        flags.mcx(index[:], 0, ctrl_state=state)
    circuit = QuantumCircuit(*flags.qregs, ClassicalRegister(1)).compose(flags)
    circuit.z(0)
    return circuit.compose(flags)


def minimum(engine, **options):
    result = qd.find_minimum(VALUES[:4], budget=9, engine=engine, **options)
    return result.index, result.ledger, result.seed


@pytest.mark.parametrize("synthesis", [by_formula, by_an_ancilla])
def test_a_round_has_the_distribution_of_amplify(synthesis):
    marked = np.arange(7) == 6
    expected = qd.amplify(np.append(marked, False), 2) ** 2
    circuit = hw.grover_circuit(marked, 2, synthesis=synthesis).circuit
    index = [circuit.find_bit(gate.qubits[0]).index for gate in circuit.data[-3:]]
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    np.testing.assert_allclose(state.probabilities(index), expected, atol=1e-6)
    engine = hw.QiskitEngine("aer", synthesis=synthesis)
    result = qd.run(OneRound(iterations=2), marked, engine=engine, trials=1000, seed=0)
    testing.assert_follows(result.state, expected)


@pytest.mark.parametrize("name", ["mcz", "ccz", "mcx", "diagonal"])
def test_a_gate_runs_as_it_is_defined_whatever_its_name(name):
    def named(marked):
        circuit, gate = QuantumCircuit(3), by_formula(marked).to_gate()
        gate.name = name
        circuit.append(gate, range(3))
        return circuit

    marked, engine = np.isin(np.arange(8), [1, 2]), hw.QiskitEngine("aer", synthesis=named)
    result = qd.run(OneRound(iterations=1), marked, engine=engine, trials=40, seed=0)
    assert set(result.state.tolist()) == {1, 2}  # a quarter is marked, so the round is certain


def test_the_transpiler_merges_no_iterations():
    def gates(iterations):
        options = {"backend": "fake_perth", "synthesis": by_formula}
        return hw.grover_circuit([0, 1, 0, 0], iterations, **options).circuit.count_ops()["cx"]

    assert (gates(1), gates(4)) == (2, 8)


@pytest.mark.slow
def test_durr_hoyer_on_perth_is_charged_as_ours_is():
    """Trials with the same seed that measure the same indices must have the same ledger."""

    class Repeating(hw.QiskitEngine):
        def measure_rounds(self, marked, requests):
            return measured.pop(0)

    class Recording(hw.QiskitEngine):
        def measure_rounds(self, marked, requests):
            measured.append(super().measure_rounds(marked, requests))
            iterations.append(requests.iterations)
            return measured[-1]

    measured, iterations = [], []
    engines = Recording("fake_perth", synthesis=by_formula), Repeating("fake_perth")
    theirs, ours = (qd.find_minimum(VALUES, engine=e, trials=200, seed=0) for e in engines)
    assert (theirs.ledger, theirs.budget, theirs.failure_bound) == (ours.ledger, ours.budget, None)
    assert theirs.queries.tolist() == ours.queries.tolist()
    shots = np.concatenate(iterations)
    assert (theirs.ledger.iterations.sum(), theirs.ledger.checks.sum()) == (shots.sum(), len(shots))
    noise = qd.minimum_cost(8, fidelity=0).failure_probability(theirs.budget)
    assert np.mean(theirs.index != 3) < noise - 0.4 * five_sigma(noise, 200)  # two sigma


@pytest.mark.parametrize(
    ("synthesis", "message"),
    [
        (lambda m: hw.oracle_circuit(m | (np.arange(8) == 6)), "index 6 has the wrong sign"),
        (lambda m: hw.oracle_circuit(~m & (np.arange(8) != 6)), "index 6 has the wrong sign"),
        (lambda m: hw.oracle_circuit(m[:4]), "has 2 index qubits, and the mask needs 3"),
        (lambda m: hw.grover_circuit(m).circuit, "has a measure"),
        (lambda m: None, "must be a QuantumCircuit, got NoneType"),
    ],
)
def test_a_wrong_circuit_never_reaches_a_device(device, synthesis, message):
    engine = hw.QiskitEngine(NAME, synthesis=synthesis, max_shots=99, journal="run.jsonl")
    with pytest.raises(qd.InputError, match=rf"marks \[1\] of 8 entries: .*{message}"):
        hw.crosscheck(np.arange(8) == 1, engine, shots=9)
    assert (engine.jobs, engine.journal.exists()) == (0, False)


def test_other_phases_are_refused_and_leave_no_trace(tmp_path):
    engine = hw.QiskitEngine("aer", synthesis=by_formula, journal=tmp_path / "run.jsonl")
    with pytest.raises(qd.InputError, match="sign flips only"):
        qd.exact_search(np.arange(8) == 3, 1, engine=engine)
    assert not engine.journal.exists()


def test_a_journal_replays_without_the_function_and_resumes_with_no_other(tmp_path):
    path, asked = tmp_path / "run.jsonl", []

    def counted(marked):
        asked.append(tuple(marked))
        return by_formula(marked)

    expected = minimum(hw.QiskitEngine("aer", synthesis=counted, journal=path), seed=0)
    assert len(asked) == len(set(asked)) == 4
    header, _, planned, *_ = lines = path.read_text().splitlines(keepends=True)
    assert [json.loads(header)[key] for key in ("format_version", "synthesis")] == [4, "custom"]
    assert all(bool(c["digest"]) == bool(c["phases"]) for c in json.loads(planned)["circuits"])
    assert minimum(hw.Replay(path)) == expected

    path.write_text("".join(lines[:3]))
    for other, message in [
        (by_an_ancilla, "another circuit for the mask"),
        ("auto", "pass that function as synthesis="),
        ("parity", "with custom synthesis"),
    ]:
        with pytest.raises(qd.InputError, match=message):
            hw.QiskitEngine("aer", synthesis=other, journal=path)
    assert path.read_text() == "".join(lines[:3])
    assert minimum(hw.QiskitEngine("aer", synthesis=by_formula, journal=path)) == expected


def test_a_worker_gets_the_function_too():
    cloudpickle = pytest.importorskip("cloudpickle")
    engine = hw.QiskitEngine("aer", synthesis=lambda marked: QuantumCircuit(2))
    with pytest.raises(qd.InputError, match="index 1 has the wrong sign"):
        hw.crosscheck([0, 1, 0, 0], cloudpickle.loads(cloudpickle.dumps(engine)))
