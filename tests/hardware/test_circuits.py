import itertools
import json

import numpy as np
import pytest
from qiskit import qasm3
from qiskit_ibm_runtime.fake_provider import FakePerth

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from tests.reference import decoded_distribution

PERTH = FakePerth()


def two_qubit_gates(marked):
    return hw.grover_circuit(marked, 1, backend=PERTH).circuit.count_ops()["cx"]


def test_one_round_on_three_qubits_is_short():
    counts = list(map(two_qubit_gates, list(itertools.product([False, True], repeat=8))[1:-1]))
    assert np.mean(counts) <= 8.5
    assert max(counts) <= 10


@pytest.mark.parametrize(("size", "most"), [(16, 28), (32, 68)])
def test_larger_rounds_stay_short(size, most):
    assert two_qubit_gates(np.arange(size) == 5) <= most


@pytest.mark.parametrize("marked", [[False] * 4, [True] * 4, [True], [False]])
def test_constant_masks_and_single_entries_have_circuits(marked):
    distribution = decoded_distribution(hw.grover_circuit(marked, 1, backend=PERTH))
    np.testing.assert_allclose(distribution, 1 / len(distribution))


def test_zero_iterations_are_still_measured():
    grover = hw.grover_circuit(np.arange(8) == 1, 0, backend=PERTH)
    assert grover.circuit.count_ops()["measure"] == 3
    np.testing.assert_allclose(decoded_distribution(grover), 1 / 8)


def test_the_default_count_is_that_of_the_padded_mask():
    assert decoded_distribution(hw.grover_circuit([False, False, True]))[2] == pytest.approx(1)


@pytest.mark.parametrize("index", [1, 4])
def test_qiskits_own_counts_decode(index):
    grover = hw.grover_circuit(np.arange(8) == index, backend=PERTH)
    counts = grover.counts(
        PERTH.run(grover.circuit, shots=200, seed_simulator=0).result().get_counts()
    )
    assert (max(counts, key=counts.get), sum(counts.values())) == (index, 200)


def test_exported_qasm_and_its_header_give_the_distribution():
    marked = np.arange(13) % 5 == 1
    text = hw.grover_circuit(marked, 2).to_qasm()
    assert text.startswith("OPENQASM 3.0;")
    assert "// size: 13\n" in text
    decoding = json.loads(text.split("// decoding:")[1].splitlines()[0])
    loaded = type(hw.grover_circuit([True]))(qasm3.loads(text), np.array(decoding), 13)
    expected = qd.amplify(np.pad(marked, (0, 3)), 2) ** 2
    np.testing.assert_allclose(decoded_distribution(loaded), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"marked": np.zeros(1025, bool)}, "needs 11 qubits.*limited to 10"),
        ({"marked": np.ones(64, bool), "backend": PERTH, "synthesis": "parity"}, "no line of 6"),
        ({"marked": np.ones(256, bool), "backend": PERTH}, "no 8 connected working qubits"),
        ({"decoupling": True}, "needs the timings of a backend"),
        ({"iterations": 10**9}, "at most 65,536 iterations"),
        ({"iterations": -1}, "iterations must be"),
        ({"backend": "fake_pert"}, "such as fake_perth"),
        ({"synthesis": "best"}, "synthesis must be one of auto, parity"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(qd.InputError, match=message):
        hw.grover_circuit(**{"marked": [True, False], **arguments})


@pytest.mark.parametrize("outcomes", [-1, [2], [0.5]])
def test_bad_outcomes(outcomes):
    with pytest.raises(qd.InputError, match="outcome"):
        hw.grover_circuit([True, False]).decode(outcomes)
