import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc import testing
from qsim_dpc.quantum.ledger import Price

PARAMETERS = qd.Parameters(cutoff=1.5, rho_min=0, delta_min=9, kernel="step")
POINTS = [0, 1, 2, 3]


def apply_to_basis_state(circuit, bits, wires):
    """Every gate permutes basis states or changes their sign. Returns that sign."""
    sign = 1
    for gate in circuit.data:
        *controls, target = on = [wires[circuit.find_bit(qubit).index] for qubit in gate.qubits]
        if gate.name in ("Q", "Q_dg"):
            sign *= apply_to_basis_state(gate.operation.definition, bits, on)
        elif gate.name == "cz":
            sign *= -1 if bits[controls[0]] and bits[target] else 1
        else:
            assert getattr(gate.operation, "base_gate", gate.operation).name == "x"
            state = sum(bits[wire] << k for k, wire in enumerate(controls))
            bits[target] ^= state == getattr(gate.operation, "ctrl_state", 0)
    return sign


@settings(max_examples=15)
@given(testing.distance_matrices(min_size=4, max_size=6), st.integers(0, 3), st.integers(0, 3))
def test_it_gives_the_tables_phases_and_cleans_up(matrix, i, below):
    data, size = qd.DistanceOracle.from_matrix(np.ceil(matrix)), len(matrix)
    circuit = hw.reversible_oracle(data, i, PARAMETERS, below=below)
    marked = qd.nearest_higher_oracle(data, i, PARAMETERS).below(below).values
    for j in range(2 ** len(circuit.qregs[0])):
        start = [j >> bit & 1 for bit in range(circuit.num_qubits)]
        bits = list(start)
        sign = apply_to_basis_state(circuit, bits, range(circuit.num_qubits))
        assert (bits, sign) == (start, -1 if j < size and marked[j] else 1)
    queries = circuit.count_ops()["Q"] + circuit.count_ops()["Q_dg"]
    assert queries == Price(size, size, is_decision=True).queries(qd.Ledger(iterations=1))


def test_in_superposition_on_qiskits_simulator():
    oracle = hw.reversible_oracle(POINTS, 3, PARAMETERS, below=1)
    circuit = QuantumCircuit(*oracle.qregs)
    circuit.h(oracle.qregs[0])
    circuit.compose(oracle, inplace=True)
    circuit.save_amplitudes(range(4))
    simulator = AerSimulator(method="statevector", fusion_enable=False)
    result = simulator.run(transpile(circuit, simulator, optimization_level=0)).result()
    np.testing.assert_allclose(result.data()["amplitudes"], [0.5, 0.5, -0.5, 0.5], atol=1e-9)


@pytest.mark.parametrize(
    ("points", "kernel", "message"),
    [
        ([0, 0.5], "step", r"dist\(0, 1\) is 0.5"),
        (POINTS, "gaussian", "must be step"),
        (range(17), "step", "2 to 16"),
    ],
)
def test_bad_arguments(points, kernel, message):
    parameters = qd.Parameters(cutoff=1, rho_min=0, delta_min=1, kernel=kernel)
    with pytest.raises(qd.InputError, match=message):
        hw.reversible_oracle(points, 0, parameters, below=1)
