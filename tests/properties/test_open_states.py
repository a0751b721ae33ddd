"""Open states, with blocks, phases and start states, against dense matrices and Qiskit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import qsim_dpc as qd

ANGLES = st.floats(-4, 4)


@st.composite
def programs(draw, sizes):
    """A start state, and some calls of `iterate`: a mask, the phases of each iteration, blocks."""
    size = draw(st.sampled_from(sizes))
    random, start = np.random.default_rng(draw(st.integers(0, 99))), None
    if draw(st.booleans()):
        start = random.normal(size=size) + 1j * random.normal(size=size)
        start[: draw(st.sampled_from([0, size // 2]))] = 0
        start /= np.linalg.norm(start)
    call = st.tuples(
        st.lists(st.booleans(), min_size=size, max_size=size).map(np.array),
        st.integers(0, 3) | st.lists(st.tuples(ANGLES, ANGLES), min_size=1, max_size=3),
        st.sampled_from([1, 2, size]),
    )
    return size, start, draw(st.lists(call, min_size=1, max_size=3))


def pairs_of(iterations):
    return [(np.pi, np.pi)] * iterations if isinstance(iterations, int) else iterations


def ours(size, start, calls):
    def algorithm(box, random):
        state = box.prepare(start)
        for mask, iterations, blocks in calls:
            phases = None if isinstance(iterations, int) else iterations
            count = len(pairs_of(iterations))
            state.iterate(lambda v, i, m=mask: m & (i >= 0), count, phases=phases, blocks=blocks)
        return np.array(state._amplitudes)

    result = qd.run(algorithm, np.zeros(size))
    assert result.queries == 2 * sum(len(pairs_of(call[1])) for call in calls)
    return result.answer


def unit(vector):
    return vector / (np.linalg.norm(vector) or 1)


@settings(max_examples=20)
@given(programs([6]))
def test_against_dense_matrices(program):
    size, start, calls = program
    state = start = unit(np.ones(size)) if start is None else start
    for mask, iterations, blocks in calls:
        parts = map(unit, np.split(start, blocks))
        projector = block_diag(*(np.outer(part, part.conj()) for part in parts))
        for phi, chi in pairs_of(iterations):
            reflection = (1 - np.exp(1j * chi)) * projector - np.eye(size)
            state = reflection @ (np.exp(1j * phi * mask) * state)
    np.testing.assert_allclose(ours(*program), state, atol=1e-12)


@pytest.mark.slow
@given(programs([4, 8]))
def test_against_qiskits_statevector(program):
    """A block's reflection is a phase on its low qubits' |0⟩, between preparations of its start."""
    qiskit = pytest.importorskip("qiskit")
    library = qiskit.circuit.library
    size, start, calls = program
    start = unit(np.ones(size)) if start is None else start
    qubits = list(range(size.bit_length() - 1))
    circuit = qiskit.QuantumCircuit(len(qubits))
    for mask, iterations, blocks in calls:
        parts = np.split(start, blocks)
        columns = [np.column_stack([part, np.eye(len(part))]) for part in parts]
        prepare = library.UnitaryGate(block_diag(*(np.linalg.qr(each)[0] for each in columns)))
        is_zero = np.arange(size) % (size // blocks) == 0
        for phi, chi in pairs_of(iterations):
            circuit.append(library.DiagonalGate(np.exp(1j * phi * mask).tolist()), qubits)
            circuit.append(prepare.inverse(), qubits)
            circuit.append(library.DiagonalGate((-np.exp(1j * chi * is_zero)).tolist()), qubits)
            circuit.append(prepare, qubits)
    expected = qiskit.quantum_info.Statevector(start).evolve(circuit).data
    np.testing.assert_allclose(ours(*program), expected, atol=1e-7)
