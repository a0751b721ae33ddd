"""Qiskit's view of our circuits against the JAX simulator, on the masks of random tables."""

import functools

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Operator, Statevector
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime.fake_provider import FakeGuadalupeV2

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc import testing
from qsim_dpc.quantum.algorithms.exact_search import exact_phases
from qsim_dpc.quantum.algorithms.fixed_point import fixed_point_phases
from qsim_dpc_hardware.synthesis import placement, rounds
from qsim_dpc_hardware.synthesis.and_tree import AndTree
from qsim_dpc_hardware.synthesis.calibration import Calibration
from tests.reference import decoded_distribution

BACKEND = FakeGuadalupeV2()  # FakePerth has no line of six qubits
SYNTHESES = st.sampled_from(["parity", "multi-controlled"])


@st.composite
def masks(draw, most=64):
    """What lies below one entry of a table with ties and +∞, for one to six qubits."""
    top = draw(st.sampled_from([size for size in (8, 64, 32, 16, 4, 2) if size <= most]))
    table = draw(testing.tables(min_size=top // 2 + (top > 2), max_size=top))
    return qd.Oracle(table).below(draw(st.integers(0, len(table) - 1))).values


def padded(marked):
    return np.pad(marked, (0, max(2, 1 << (len(marked) - 1).bit_length()) - len(marked)))


def check_diagonal(marked, for_qiskit, synthesis="parity"):
    signs, _ = qd.Oracle(padded(marked)).phase(np.ones(len(padded(marked))), qd.Ledger())
    unitary = Operator(hw.oracle_circuit(for_qiskit, synthesis=synthesis)).data
    np.testing.assert_allclose(unitary, np.diag(signs), atol=1e-9)


def check_amplitudes(marked, for_qiskit, iterations=1, phases=None, synthesis="parity"):
    grover = hw.grover_circuit(for_qiskit, iterations, phases=phases, synthesis=synthesis)
    state = Statevector(grover.circuit.remove_final_measurements(inplace=False)).data
    expected = qd.amplify(padded(marked), iterations, phases=phases)
    np.testing.assert_allclose(state, expected[grover.decoding], atol=1e-9)


def check_distribution(marked, for_qiskit, iterations=1, synthesis="parity"):
    grover = hw.grover_circuit(for_qiskit, iterations, backend=BACKEND, synthesis=synthesis)
    for gate in grover.circuit.data:
        on = tuple(grover.circuit.find_bit(qubit).index for qubit in gate.qubits)
        assert BACKEND.target.instruction_supported(gate.name, on, parameters=gate.params)
    expected = qd.amplify(padded(marked), iterations) ** 2
    np.testing.assert_allclose(decoded_distribution(grover), expected, atol=1e-7)


@given(masks(), SYNTHESES)
def test_the_oracles_diagonal(marked, synthesis):
    check_diagonal(marked, marked, synthesis)


@given(masks(), st.integers(0, 4), st.none() | st.tuples(*[st.floats(-7, 7)] * 2), SYNTHESES)
def test_amplitudes(marked, iterations, phases, synthesis):
    check_amplitudes(marked, marked, iterations, phases, synthesis)


@given(masks(), st.integers(0, 3), st.sampled_from(["auto", "parity"]))
def test_decoded_distributions_after_transpiling(marked, iterations, synthesis):
    check_distribution(marked, marked, iterations, synthesis)


@functools.cache
def constructions(qubits):
    """Every candidate of `auto`, whether or not it would win, on heavy hex and on a grid."""
    grid = GenericBackendV2(12, coupling_map=CouplingMap.from_grid(3, 4), seed=0)
    found = [rounds.of_qiskits_gates]
    for calibration in (Calibration(each.target, idles=True) for each in (BACKEND, grid)):
        for places in placement.patches(calibration, qubits)[:2]:
            found.append(functools.partial(rounds.of_parities, links=places[0].links))
        for links in list({place.links: 0 for place in placement.trees(calibration, qubits)})[:2]:
            both = (rounds.on_a_tree, rounds.of_parities_in_a_tree)
            found += [functools.partial(each, tree=AndTree(links)) for each in both]
    return found


@given(
    st.integers(3, 6), st.integers(0, 2), st.none() | st.tuples(*[st.floats(-7, 7)] * 2), st.data()
)
def test_amplitudes_of_every_construction_with_its_ancillas_at_zero(qubits, count, phases, data):
    few = data.draw(st.sets(st.integers(0, 2**qubits - 1), max_size=6))
    marked = np.isin(np.arange(2**qubits), list(few)) ^ data.draw(st.booleans())
    construct = data.draw(st.sampled_from(constructions(qubits)))
    circuit, decoding = construct(marked, [phases or (np.pi, np.pi)] * count)
    places = [circuit.find_bit(g.qubits[0]).index for g in circuit.data if g.name == "measure"]
    states = sum((np.arange(2**qubits) >> bit & 1) << place for bit, place in enumerate(places))
    expected = np.zeros(2**circuit.num_qubits, complex)
    expected[states] = qd.amplify(marked, count, phases=phases)[decoding]
    state = Statevector(circuit.remove_final_measurements(inplace=False)).data
    np.testing.assert_allclose(state, expected, atol=1e-9)


@settings(max_examples=12)
@given(masks(most=16), st.integers(1, 2))
def test_the_baseline_after_routing(marked, iterations):
    check_distribution(marked, marked, iterations, "multi-controlled")


@settings(max_examples=20)
@given(masks(most=32), st.sampled_from([0.3, 0.01]))
def test_exact_and_fixed_point_search(marked, eps):
    size = len(padded(marked))
    for phases in (exact_phases(max(marked.sum(), 1) / size), fixed_point_phases(1 / size, eps)):
        check_amplitudes(marked, marked, len(phases), phases)


def with_bits_reversed(marked):
    mask = padded(marked)
    return mask.reshape((2,) * (len(mask).bit_length() - 1)).T.ravel()


def with_one_entry_flipped(marked):
    return marked ^ (np.arange(len(marked)) == 0)


@pytest.mark.parametrize("check", [check_diagonal, check_amplitudes, check_distribution])
@pytest.mark.parametrize("fault", [with_bits_reversed, with_one_entry_flipped])
def test_the_properties_catch_a_fault(check, fault):
    @settings(phases=[Phase.generate], report_multiple_bugs=False)
    @given(masks())
    def faulty(marked):
        check(marked, fault(marked))

    with pytest.raises(AssertionError, match="Not equal to tolerance"):
        faulty()
