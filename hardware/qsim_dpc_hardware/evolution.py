"""Applying a user's circuit to a statevector, exactly and with its global phase.

Qiskit's `Statevector` makes a dense matrix of any gate that offers one, and takes a controlled
gate apart into hundreds. Here each gate touches only the amplitudes that it changes.
"""

import cmath
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Barrier, CircuitInstruction, ControlledGate, Delay, Operation, Reset
from qiskit.circuit.library import DiagonalGate, PhaseGate, UnitaryGate, XGate, ZGate
from qiskit.exceptions import QiskitError

from qsim_dpc._base.errors import InputError
from qsim_dpc._base.limits import Limit
from qsim_dpc._base.types import Complexes, Indices

_GATES = Limit(1_000_000, "gates in an oracle, once it is unfolded")
_DEPTH = Limit(100, "levels of gates within gates")


class SparseGate(NamedTuple):
    """A gate that changes only some basis `states` of its `qubits`, the first being the lowest bit.

    Attributes:
        block: The gate's matrix among those states, or the diagonal of that matrix.
    """

    qubits: tuple[int, ...]
    states: Indices
    block: Complexes


def flattened(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with each gate that has no `SparseGate` of its own replaced by its definition.

    Qiskit goes by a gate's name, so it would run a user's own "mcx" as its library's.
    """
    _GATES.check(_unfolded_length(circuit, {}), "check its parts one at a time")
    flat = QuantumCircuit(circuit.num_qubits)
    _unfold(circuit, range(circuit.num_qubits), flat)
    return flat


def steps_of(flat: QuantumCircuit, qubits: Sequence[int]) -> Iterator[SparseGate]:
    """The gates of a `flattened` circuit that lies on these qubits."""
    if flat.global_phase:
        yield SparseGate(
            (), np.zeros(1, np.int64), np.array([cmath.exp(1j * float(flat.global_phase))])
        )
    place = dict(zip(flat.qubits, qubits, strict=True))
    for gate in flat.data:
        if not isinstance(gate.operation, Barrier | Delay):
            step = _step_of(gate, tuple(place[qubit] for qubit in gate.qubits))
            if not np.isfinite(step.block).all():
                raise InputError(f"the circuit's gate {gate.name} has an angle that is not finite")
            yield step


def evolve(state: Complexes, steps: Iterable[SparseGate]) -> None:
    """Apply the steps in place. Qubit 0 is the lowest bit of an index into `state`."""
    width = len(state).bit_length() - 1
    cube = state.reshape((1,) + (2,) * width)  # a global phase acts on the first axis
    for qubits, states, block in steps:
        axes = [0, *(width - qubit for qubit in reversed(qubits))]
        view = np.moveaxis(cube, axes, range(len(axes)))
        where = np.unravel_index(states, view.shape[: len(axes)])
        part = view[where]
        view[where] = np.tensordot(block, part, 1) if block.ndim == 2 else (part.T * block).T


def _unfolded_length(circuit: QuantumCircuit, known: dict[object, int], depth: int = 0) -> int:
    """The gates that a circuit unfolds to. Gates of one name, width and depth are counted once."""
    _DEPTH.check(depth, "define the gates with less nesting")
    length = 0
    for gate in circuit.data:
        if _has_a_step(gate):
            length += 1
            continue
        if (kind := (gate.name, len(gate.qubits), depth)) not in known:
            known[kind] = _unfolded_length(_definition(gate.operation), known, depth + 1)
        length += max(known[kind], 1)
    return length


def _has_a_step(gate: CircuitInstruction) -> bool:
    """Whether a gate is applied as it is, and not by its definition. What is no gate is refused."""
    operation = gate.operation
    if gate.clbits or gate.is_control_flow() or isinstance(operation, Reset):
        raise InputError(f"an oracle must consist of gates, but the circuit has a {gate.name}")
    is_known = isinstance(operation, Barrier | Delay | UnitaryGate | DiagonalGate)
    return is_known or gate.is_standard_gate() or _controls_one_target(operation)


def _unfold(circuit: QuantumCircuit, qubits: Sequence[int], flat: QuantumCircuit) -> None:
    """Append `circuit` to `flat` on these qubits, unfolding each gate that has no `SparseGate`."""
    flat.global_phase += circuit.global_phase
    place = dict(zip(circuit.qubits, qubits, strict=True))
    for gate in circuit.data:
        operation, gate_qubits = gate.operation, [place[qubit] for qubit in gate.qubits]
        if _has_a_step(gate):
            flat.append(operation, gate_qubits)
        else:
            _unfold(_definition(operation), gate_qubits, flat)


def _step_of(gate: CircuitInstruction, qubits: tuple[int, ...]) -> SparseGate:
    operation = gate.operation
    if isinstance(operation, DiagonalGate):
        return SparseGate(qubits, np.arange(2 ** len(qubits)), np.array(operation.params, complex))
    if gate.is_standard_gate() or isinstance(operation, UnitaryGate):
        matrix = operation.to_matrix()
        states = np.flatnonzero((matrix != np.eye(len(matrix))).any(axis=1))
        return SparseGate(qubits, states, matrix[np.ix_(states, states)])
    states = operation.ctrl_state + np.array([0, 1 << operation.num_ctrl_qubits])
    return SparseGate(qubits, states, operation.base_gate.to_matrix())


def _controls_one_target(operation: Operation) -> bool:
    return (
        isinstance(operation, ControlledGate)
        and isinstance(operation.base_gate, XGate | ZGate | PhaseGate)
        and operation.num_qubits == operation.num_ctrl_qubits + 1
    )


def _definition(operation: Operation) -> QuantumCircuit:
    """The gate's circuit. For annotated operations, permutations and such, it is transpiled."""
    if getattr(operation, "definition", None) is not None:
        return operation.definition
    alone = QuantumCircuit(operation.num_qubits)
    alone.append(operation, alone.qubits)
    try:
        return transpile(
            alone, basis_gates=["u", "cx"], optimization_level=0, qubits_initially_zero=False
        )
    except QiskitError:
        raise InputError(f"the circuit's gate {operation.name} has no definition") from None
