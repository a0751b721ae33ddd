import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZZGate
from qiskit.providers import QubitProperties
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import InstructionProperties
from qiskit_ibm_runtime.fake_provider import FakeCairoV2, FakePerth

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc_hardware.noise import simulator_for
from qsim_dpc_hardware.synthesis import placement
from qsim_dpc_hardware.synthesis.calibration import Calibration, used_qubits
from qsim_dpc_hardware.synthesis.transpiling import validate
from tests.reference import decoded_distribution

PERTH = FakePerth()


def best_line(target, qubits):
    return placement.best_line(Calibration(target, idles=True), qubits)


def test_the_line_avoids_a_broken_link():
    target = FakePerth().target
    first, second, _ = best_line(target, 3).qubits
    for pair in ((first, second), (second, first)):
        target.update_instruction_properties("cx", pair, InstructionProperties(error=1))
    assert {first, second} not in map(set, itertools.pairwise(best_line(target, 3).qubits))


@pytest.mark.parametrize("synthesis", ["auto", "parity", "multi-controlled"])
def test_a_backend_that_mixes_two_kinds_of_directed_gate(synthesis):
    marked = np.arange(16) == 6
    grover = hw.grover_circuit(marked, 1, backend=FakeCairoV2(), synthesis=synthesis)
    np.testing.assert_allclose(decoded_distribution(grover), qd.amplify(marked, 1) ** 2, atol=1e-7)


def test_a_gate_off_the_map_is_refused():
    circuit = QuantumCircuit(7)
    circuit.cx(0, 6)
    with pytest.raises(qd.InputError, match=r"no gate cx on qubits \[0, 6\]"):
        validate(circuit, PERTH.target)


@pytest.mark.parametrize("synthesis", ["auto", "parity"])
def test_a_qubit_that_forgets_quickly_is_avoided_if_waiting_counts(synthesis):
    backend, options = FakePerth(), {"marked": np.arange(8) == 1, "synthesis": synthesis}
    end = hw.grover_circuit(backend=backend, **options).circuit
    worst = next(qubit for qubit in used_qubits(end) if qubit % 2 == 0)
    properties = list(backend.target.qubit_properties)
    properties[worst] = QubitProperties(t1=1e-4, t2=1e-6)
    backend.target.qubit_properties = properties
    assert worst not in used_qubits(hw.grover_circuit(backend=backend, **options).circuit)


def test_changing_one_backend_leaves_the_circuits_of_its_twin_alone():
    changed, twin = (GenericBackendV2(3, seed=7) for _ in "ab")
    hw.grover_circuit([False, True], 1, backend=changed)
    for pair in list(changed.target["cx"]):
        changed.target.update_instruction_properties("cx", pair, InstructionProperties(1, 1))
    circuit = hw.grover_circuit(np.arange(8) == 1, 1, backend=twin).circuit
    assert max(delay.params[0] for delay in circuit.get_instructions("delay")) < 1e-4 / twin.dt


@pytest.mark.parametrize("name", ["fake_london", "fake_almaden"])
def test_an_old_backend_with_no_readout_time_and_no_x_gate(name):
    marked = np.arange(8) == 6
    grover = hw.grover_circuit(marked, 1, backend=name)
    assert grover.circuit.count_ops()["delay"] > 0
    assert qd.search(marked, engine=hw.QiskitEngine(name), seed=0).index == 6
    with pytest.raises(qd.InputError, match="decoupling needs an X gate"):
        hw.QiskitEngine(name, decoupling=True)


def test_a_decoupled_circuit_survives_openqasm():
    qasm3_import = pytest.importorskip("qiskit_qasm3_import")
    grover = hw.grover_circuit(np.arange(16) == 6, 1, backend=PERTH, decoupling=True)
    loaded = qasm3_import.parse(grover.to_qasm())
    assert loaded.count_ops() == grover.circuit.count_ops()
    assert loaded.estimate_duration(PERTH.target) == grover.circuit.estimate_duration(PERTH.target)


def with_fractional_gates():
    backend = FakePerth()
    pairs = {pair: InstructionProperties(1e-8, 1e-4) for pair in backend.target["cx"]}
    backend.target.add_instruction(RZZGate(Parameter("θ")), pairs, angle_bounds=[(0, np.pi / 2)])
    return backend


@pytest.mark.parametrize("synthesis", ["auto", "parity", "multi-controlled"])
def test_no_angle_is_out_of_bounds(synthesis):
    backend, marked = with_fractional_gates(), np.arange(16) == 6
    grover = hw.grover_circuit(marked, 1, phases=(1, -2), backend=backend, synthesis=synthesis)
    assert all(0 < g.params[0] <= np.pi / 2 for g in grover.circuit.data if g.name == "rzz")
    expected = np.abs(qd.amplify(marked, 1, phases=(1, -2))) ** 2
    np.testing.assert_allclose(decoded_distribution(grover), expected, atol=1e-7)


def test_an_angle_out_of_bounds_is_refused():
    circuit = QuantumCircuit(7)
    circuit.rzz(2, 0, 1)
    with pytest.raises(qd.InputError, match="rzz cannot take the angles"):
        validate(circuit, with_fractional_gates().target)


def test_a_delay_decays_by_t1():
    t1, circuit = PERTH.target.qubit_properties[2].t1, QuantumCircuit(7, 1)
    circuit.x(2)
    circuit.delay(round(t1 / PERTH.target.dt), 2)
    circuit.measure(2, 0)
    simulator = simulator_for(PERTH.target, frozenset([2]))
    counts = simulator.run(circuit, shots=4000, seed_simulator=0).result().get_counts()
    assert counts["1"] / 4000 == pytest.approx(np.exp(-1), abs=0.05)


def test_waits_are_filled_as_asked_and_the_forecast_is_qiskits_duration():
    marked, calibration = np.arange(16) == 6, Calibration(PERTH.target, idles=True)
    bare, waiting, decoupled = (
        hw.grover_circuit(marked, 1, backend=PERTH, synthesis="parity", **options)
        for options in ({"idle_noise": False}, {}, {"decoupling": True})
    )
    assert "delay" not in bare.circuit.count_ops()
    assert waiting.circuit.count_ops()["delay"] > 0
    assert decoupled.circuit.count_ops()["x"] > waiting.circuit.count_ops().get("x", 0)
    for grover in (waiting, decoupled):
        np.testing.assert_allclose(
            decoded_distribution(grover), decoded_distribution(bare), atol=1e-9
        )
        seconds = grover.circuit.estimate_duration(PERTH.target)
        assert calibration.forecast(grover.circuit).seconds == pytest.approx(seconds, rel=0.01)
