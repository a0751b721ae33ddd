"""What `auto` chooses on a heavy-hex device."""

import numpy as np
import pytest
from qiskit_ibm_runtime.fake_provider import FakeFez, FakePerth

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc_hardware.synthesis.calibration import Calibration
from tests.reference import decoded_distribution


@pytest.fixture(scope="module")
def fez():
    return FakeFez()


@pytest.mark.parametrize(
    ("qubits", "most"), [(4, 24), (5, 48), (6, 72), pytest.param(8, 105, marks=pytest.mark.slow)]
)
def test_one_marked_or_one_unmarked_entry_takes_few_gates(fez, qubits, most):
    for marked in (np.arange(2**qubits) == 5, np.arange(2**qubits) != 9):
        assert hw.grover_circuit(marked, 2, backend=fez).circuit.count_ops()["cz"] <= 2 * most


@pytest.mark.parametrize("count", [1, 3, 12])
def test_it_is_at_least_as_good_as_the_line(fez, count):
    marked = np.random.default_rng(count).permutation(32) < count
    auto, line = (
        Calibration(fez.target, idles=True).forecast(
            hw.grover_circuit(marked, 1, backend=fez, synthesis=name).circuit
        )
        for name in ("auto", "parity")
    )
    assert auto.fidelity >= line.fidelity


def test_it_uses_a_patch_where_there_is_no_line():
    marked = np.arange(64) == 40
    grover = hw.grover_circuit(marked, 1, backend=FakePerth())
    np.testing.assert_allclose(decoded_distribution(grover), qd.amplify(marked, 1) ** 2, atol=1e-9)


@pytest.mark.parametrize("backend", [None, "aer"])
def test_with_no_noise_to_go_by_it_is_parity(backend):
    marked = np.arange(64) == 40
    auto, parity = (
        hw.grover_circuit(marked, backend=backend, synthesis=s) for s in ("auto", "parity")
    )
    assert auto.circuit == parity.circuit
