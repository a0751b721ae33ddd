import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import AncillaRegister, QuantumCircuit, QuantumRegister, qasm3
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import (
    DiagonalGate,
    MCPhaseGate,
    PermutationGate,
    PhaseOracleGate,
    UnitaryGate,
    ZGate,
    grover_operator,
)
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector, random_statevector, random_unitary
from qiskit.synthesis import synth_integer_comparator_2s

import qsim_dpc as qd
import qsim_dpc_hardware as hw
from qsim_dpc_hardware.evolution import evolve, flattened, steps_of

NAMES = ["a", "b", "c", "d"]
masks = st.integers(1, 4).flatmap(lambda n: st.lists(st.booleans(), min_size=2**n, max_size=2**n))
syntheses = st.sampled_from(["parity", "multi-controlled"])
formulas = st.recursive(
    st.sampled_from(NAMES + [f"~{name}" for name in NAMES]),
    lambda part: st.builds("({} {} {})".format, part, st.sampled_from("&|^"), part),
    max_leaves=8,
)


@st.composite
def ours(draw):
    marked = draw(masks)
    return hw.oracle_circuit(marked, synthesis=draw(syntheses)), marked


@st.composite
def of_a_formula(draw):
    formula, circuit = draw(formulas), QuantumCircuit(4)
    used = [place for place, name in enumerate(NAMES) if name in formula]
    circuit.append(PhaseOracleGate(formula, var_order=NAMES), used)
    bits = {name: np.arange(16) >> place & 1 == 1 for place, name in enumerate(NAMES)}
    return circuit, eval(formula, bits).tolist()


@st.composite
def of_a_comparator(draw):
    bits = draw(st.integers(1, 3))
    value = draw(st.integers(0, 2**bits))
    return comparator(bits, value), [index >= value for index in range(2**bits)]


def comparator(bits, value):
    circuit = QuantumCircuit(QuantumRegister(bits), AncillaRegister(bits))
    circuit.x(bits)
    circuit.h(bits)
    circuit.compose(synth_integer_comparator_2s(bits, value), inplace=True)
    circuit.h(bits)
    circuit.x(bits)
    return circuit


def dense_columns(circuit):
    """What becomes of each index, with the ancillas, which are the highest qubits, at zero."""
    return Operator(circuit).data[:, : 2 ** (circuit.num_qubits - circuit.num_ancillas)]


ORACLES = pytest.mark.parametrize("oracles", [ours, of_a_formula, of_a_comparator])


@ORACLES
@given(data=st.data())
def test_an_oracle_gives_its_mask(oracles, data):
    circuit, marked = data.draw(oracles())
    assert hw.mask_of(circuit).tolist() == marked


@ORACLES
@given(data=st.data())
def test_a_missing_gate_is_caught_unless_a_phase_oracle_is_left(oracles, data):
    circuit = data.draw(oracles())[0].decompose(["Phase Oracle"])
    if circuit.data:
        del circuit.data[data.draw(st.integers(0, len(circuit.data) - 1))]
    columns = dense_columns(circuit)
    phases = columns.diagonal()
    if np.allclose(abs(phases), 1) and not np.allclose(phases.imag, 0):
        phases = phases / phases[0]
    if np.allclose(phases**2, 1):
        assert hw.mask_of(circuit).tolist() == (phases.real < 0).tolist()
        return
    with pytest.raises(qd.InputError, match="no phase oracle") as caught:
        hw.mask_of(circuit)
    words = str(caught.value).split()
    index = int(words[words.index("index") + 1])
    if "phase" in words[7:]:
        assert np.allclose(abs(phases), 1)
        assert not np.isclose(phases[index] ** 2, 1)
    else:
        reached = np.flatnonzero(abs(columns[:, index]) > 1e-9)
        if "moves" in words:
            assert int(words[-1]) in set(reached % len(phases)) - {index}
        else:
            assert reached.max() >= len(phases)


@given(masks, syntheses, st.integers(1, 3))
def test_qiskits_grover_operator_is_amplify_with_its_sign(marked, synthesis, iterations):
    step = Operator(grover_operator(hw.oracle_circuit(marked, synthesis=synthesis))).data
    state = np.linalg.matrix_power(step, iterations).sum(axis=1) / len(marked) ** 0.5
    np.testing.assert_allclose(state, qd.amplify(marked, iterations), atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_evolution_is_qiskits(seed):
    circuit = random_circuit(6, 8, max_operands=4, seed=seed)
    circuit.global_phase = 0.3
    circuit.append(UnitaryGate(random_unitary(8, seed)), [4, 0, 2])
    circuit.append(DiagonalGate(np.exp(1j * np.arange(8)).tolist()), [5, 1, 3])
    circuit.append(MCPhaseGate(0.7, 4, ctrl_state=6), [3, 0, 5, 1, 2])
    circuit.append(PermutationGate([2, 0, 1]), [1, 4, 3])
    circuit.append(ZGate().control(3, ctrl_state=1, annotated=True), [2, 5, 0, 4])
    circuit.append(random_circuit(2, 3, seed=seed).to_gate().control(1), [3, 1, 0])
    circuit.mcx([0, 4, 2, 1], 3, ctrl_state=3)
    circuit.cx(1, 0, ctrl_state=0)
    circuit.barrier()
    state = random_statevector(64, seed).data
    expected = Statevector(state.copy()).evolve(circuit).data
    evolve(state, steps_of(flattened(circuit), range(6)))
    np.testing.assert_allclose(state, expected, atol=1e-10)


@pytest.mark.parametrize(("phase", "marked"), [(0, [1]), (np.pi, [0]), (0.4, None), (3, None)])
def test_the_global_phase_counts_only_if_it_is_a_sign(phase, marked):
    circuit = QuantumCircuit(1, global_phase=phase)
    circuit.z(0)
    assert np.flatnonzero(hw.mask_of(circuit, unmarked=1)).tolist() == [0]
    if marked is None:
        with pytest.raises(qd.InputError, match="unmarked="):
            hw.mask_of(circuit)
    else:
        assert np.flatnonzero(hw.mask_of(circuit)).tolist() == marked


def test_the_index_may_lie_anywhere():
    circuit = QuantumCircuit(AncillaRegister(1), QuantumRegister(3))
    circuit.cz(3, 1, ctrl_state=0)
    assert np.flatnonzero(hw.mask_of(circuit)).tolist() == [1, 3]
    assert np.flatnonzero(hw.mask_of(circuit, index_qubits=(3, 1))).tolist() == [2]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c.swap(0, 1), "moves amplitude from index (1 to index 2|2 to index 1)"),
        (lambda c: c.crx(1e-5, 0, 1), "moves amplitude from index [13]"),
        (lambda c: c.ccx(0, 1, 3), "ancilla at qubit 3 dirty at index 3"),
        (lambda c: c.cry(1e-5, 1, 2), "ancilla at qubit 2 dirty at index [23]"),
        (lambda c: c.cs(0, 1), "index 3 the phase 0.5π"),
        (lambda c: c.measure_all(), "has a measure"),
        (lambda c: c.initialize("1", 2), "has a reset"),
        (lambda c: c.rz(Parameter("t"), 0), "parameter t has no value"),
        (lambda c: c.rz(np.nan, 0), "rz has an angle that is not finite"),
        (lambda c: c.append(Gate("secret", 1, []), [0]), "secret has no definition"),
        (lambda c: c.add_register(AncillaRegister(21)), "limit is 24 qubits.*got 25"),
    ],
)
def test_a_fault_is_named(spoil, message):
    spoil(circuit := QuantumCircuit(QuantumRegister(2), AncillaRegister(2)))
    with pytest.raises(qd.InputError, match=message):
        hw.mask_of(circuit)


def test_bad_arguments():
    faults = [([0, 0], "distinct"), ([2], "0 to 1"), ([], "none"), (2, "list")]
    for positions, message in [*faults, (np.array(1), "list")]:
        with pytest.raises(qd.InputError, match=message):
            hw.mask_of(QuantumCircuit(2), positions)
    with pytest.raises(qd.InputError, match="got PhaseOracleGate; a gate has to be appended"):
        hw.mask_of(PhaseOracleGate("a & b"))


@pytest.mark.slow
def test_twenty_four_qubits():
    circuit = QuantumCircuit(24)
    circuit.h(0)
    circuit.mcx(list(range(1, 24)), 0, ctrl_state=12345)
    circuit.h(0)
    assert np.flatnonzero(hw.mask_of(circuit)).tolist() == [2 * 12345 + 1]


def controlled_z(angle):
    """OpenQASM 2 for a CZ in a device's gates, which leaves out a global phase."""
    turn = f"rz({angle}) q[0]; sx q[0]; rz({angle}) q[0];"
    header = 'OPENQASM 2.0; include "qelib1.inc"; qreg q[2];'
    return QuantumCircuit.from_qasm_str(f"{header} x q; {turn} cx q[1],q[0]; {turn} x q;")


def test_a_lost_global_phase_needs_an_index_that_is_not_marked():
    with pytest.raises(qd.InputError, match="give unmarked="):
        hw.mask_of(controlled_z("pi/2"))
    assert hw.mask_of(controlled_z("pi/2"), unmarked=3).nonzero()[0].tolist() == [0]
    assert hw.mask_of(controlled_z("pi/2"), unmarked=0).nonzero()[0].tolist() == [1, 2, 3]


def test_rounded_angles_need_a_tolerance():
    with pytest.raises(qd.InputError, match=r"by only \d.\de-0[56].*tolerance=") as error:
        hw.mask_of(controlled_z("1.5708"), unmarked=3)
    advised = float(str(error.value).rpartition("=")[2])
    assert hw.mask_of(controlled_z("1.5708"), unmarked=3, tolerance=advised).tolist() == [
        1,
        0,
        0,
        0,
    ]


def test_ancillas_that_openqasm_has_made_plain_qubits_need_index_qubits():
    circuit = QuantumCircuit(QuantumRegister(2, "index"), AncillaRegister(1, "work"))
    circuit.ccx(0, 1, 2)
    circuit.z(2)
    circuit.ccx(0, 1, 2)
    loaded = qasm3.loads(qasm3.dumps(circuit))
    with pytest.raises(qd.InputError, match=r"index_qubits=range\(2\)"):
        hw.mask_of(loaded)
    assert hw.mask_of(loaded, range(2)).tolist() == hw.mask_of(circuit).tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize(
    ("levels", "copies", "limit"), [(8, 10, "1,000,000 gates"), (1200, 1, "100 levels")]
)
def test_deep_nesting_is_refused(levels, copies, limit):
    gates = "".join(f"gate g{k + 1} a {{ {f'g{k} a; ' * copies} }}" for k in range(levels))
    text = (
        f'OPENQASM 2.0; include "qelib1.inc"; gate g0 a {{ z a; }} {gates} qreg q[1]; g{levels} q;'
    )
    with pytest.raises(qd.InputError, match=limit):
        hw.mask_of(QuantumCircuit.from_qasm_str(text))
