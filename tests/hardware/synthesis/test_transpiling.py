import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import InstructionProperties
from qiskit_ibm_runtime.fake_provider import FakeCairoV2, FakePerth

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc_hardware.synthesis.transpiling import best_line, validate
from tests.reference import decoded_distribution

PERTH = FakePerth()


def test_the_line_avoids_a_broken_link():
    target = FakePerth().target
    first, second, _ = best_line(target, 3).qubits
    for pair in ((first, second), (second, first)):
        target.update_instruction_properties("cx", pair, InstructionProperties(error=1))
    assert {first, second} not in map(set, itertools.pairwise(best_line(target, 3).qubits))


@pytest.mark.parametrize("synthesis", ["parity", "multi-controlled"])
def test_a_backend_that_mixes_two_kinds_of_directed_gate(synthesis):
    marked = np.arange(16) == 6
    grover = hw.grover_circuit(marked, 1, backend=FakeCairoV2(), synthesis=synthesis)
    np.testing.assert_allclose(decoded_distribution(grover), qd.amplify(marked, 1) ** 2, atol=1e-7)


def test_a_gate_off_the_map_is_refused():
    circuit = QuantumCircuit(7)
    circuit.cx(0, 6)
    with pytest.raises(qd.InputError, match=r"no gate cx on qubits \[0, 6\]"):
        validate(circuit, PERTH.target)
