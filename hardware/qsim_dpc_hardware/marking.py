"""`mask_of`: which entries a circuit marks, if it is a phase oracle at all.

A matrix is tested by its product with random vectors, as in Freivalds, "Probabilistic machines can
use less running time", IFIP Congress (1977). A diagonal one multiplies each amplitude by a factor
that does not depend on the vector. The uniform state would not do: a permutation leaves it alone.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AncillaQubit

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Complexes, Floats, Mask
from qsim_dpc_hardware.evolution import SparseGate, evolve, flattened, steps_of

MAX_QUBITS = 24
_TOLERANCE = 1e-7  # in an amplitude of about 1; rounding adds about 10⁻¹⁶ for each gate
_LARGEST_ROUNDING = 0.005
_BYTES_FOR_AN_AMPLITUDE = 112  # the state, a gate's two copies, the start, and both runs' factors


def mask_of(
    circuit: QuantumCircuit,
    index_qubits: Iterable[int] | None = None,
    *,
    unmarked: int | None = None,
    tolerance: float = _TOLERANCE,
) -> Mask:
    """The mask that a phase oracle marks, from two statevector runs and no dense matrix.

    Args:
        circuit: A circuit on at most 24 qubits, ancillas included. Unfolded, it may have 1,000,000
            gates, and be nested 100 deep.
        index_qubits: The positions of the index's qubits, least significant first. By default all
            that are outside an `AncillaRegister`; with several registers and no such one, they must
            be given. The other qubits start at zero, and must end there.
        unmarked: An index that is known not to be marked. Phases are then taken relative to its
            phase. Otherwise every phase must be ±1, `global_phase` included, and −1 marks. Give it
            for any circuit from OpenQASM, which drops the global phase.
        tolerance: The error to allow in an amplitude of about 1. Raise it for rounded angles.

    Returns:
        A boolean array with an entry for each index.

    Raises:
        InputError: If the circuit moves amplitude between indices, leaves an ancilla dirty or gives
            another phase. The message names an index at which it does.

    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.cz(0, 1, ctrl_state=0)
    >>> mask_of(circuit).tolist()
    [False, False, True, False]
    >>> mask_of(circuit, index_qubits=[1, 0]).tolist()
    [False, True, False, False]
    """
    tolerance = checks.between("tolerance", tolerance, 1e-15, 0.1)
    unfolded = Unfolded.of(circuit, index_qubits)
    if index_qubits is None and len(circuit.qregs) > 1 and not circuit.ancillas:
        registers = ", ".join(f"{each.name} of {each.size}" for each in circuit.qregs)
        raise InputError(
            f"the circuit has the registers {registers}, and some may hold ancillas; give the "
            f"positions of the index, as in index_qubits=range({circuit.qregs[0].size})"
        )
    if unmarked is not None:
        unmarked = checks.integer("unmarked", unmarked, 0, 2 ** len(unfolded.index_qubits) - 1)
    return unfolded.mask(unmarked, tolerance)


class Unfolded(NamedTuple):
    """A circuit's gates, on qubits that are renumbered so that the index comes first.

    Attributes:
        circuit: The unfolded circuit, on the qubits as they were given.
        index_qubits: The positions in the circuit of the index's qubits.
        ancillas: The positions of the other qubits.
    """

    steps: list[SparseGate]
    circuit: QuantumCircuit
    index_qubits: list[int]
    ancillas: list[int]

    @classmethod
    def of(cls, circuit: QuantumCircuit, index_qubits: Iterable[int] | None = None) -> "Unfolded":
        _check_circuit(circuit)
        index = _index_positions(circuit, index_qubits)
        ancillas = [qubit for qubit in range(circuit.num_qubits) if qubit not in index]
        flat, places = flattened(circuit), np.argsort(index + ancillas).tolist()
        return cls(list(steps_of(flat, places)), flat, index, ancillas)

    def mask(self, unmarked: int | None, tolerance: float = _TOLERANCE) -> Mask:
        """What `mask_of` returns, or raises."""
        width = len(self.index_qubits + self.ancillas)
        memory.require(_BYTES_FOR_AN_AMPLITUDE << width, f"checking {width} qubits", "use fewer")
        (factors, stray), (again, _) = map(self._random_run, range(2))
        for defect in (np.abs(factors - again) + np.abs(np.abs(factors) - 1), stray):
            if (error := float(defect.max())) > tolerance:
                fault = self._fault_at(int(np.argmax(defect > max(error / 2, tolerance))))
                raise _not_an_oracle_error(fault, error)
        return _marked_by(factors, unmarked, tolerance)

    def _final_amplitudes(self, start: Complexes) -> Complexes:
        """The circuit's output from `start`, with a row for each state of the ancillas."""
        state = np.zeros((2 ** len(self.ancillas), len(start)), complex)
        state[0] = start
        evolve(state.reshape(-1), self.steps)
        return state

    def _random_run(self, seed: int) -> tuple[Complexes, Floats]:
        """For each index, the factor on its amplitude, and its amplitude with a dirty ancilla."""
        random, size = np.random.default_rng(seed), 2 ** len(self.index_qubits)
        start = random.uniform(1, 2, size) * np.exp(2j * np.pi * random.random(size))
        final = self._final_amplitudes(start)
        return final[0] / start, np.linalg.norm(final[1:], axis=0)

    def _fault_at(self, index: int) -> str:
        """What the circuit does wrong at this index, in words, from a run on that index alone."""
        start = (np.arange(2 ** len(self.index_qubits)) == index) + 0j
        weights = np.abs(self._final_amplitudes(start))
        weights[0, index] = 0
        dirt, reached = divmod(int(weights.argmax()), weights.shape[1])
        if reached != index:
            return f"moves amplitude from index {index} to index {reached}"
        qubit = self.ancillas[(dirt & -dirt).bit_length() - 1]
        return f"leaves the ancilla at qubit {qubit} dirty at index {index}"


def _marked_by(factors: Complexes, unmarked: int | None, tolerance: float) -> Mask:
    """The indices whose factor is −1: as it stands, or relative to that of `unmarked`."""
    reference = unmarked or 0
    relative = factors / factors[reference]
    if (other := np.abs(relative.imag) > 2 * tolerance).any():  # both factors may be off
        index = int(other.argmax())
        phase = f"{np.angle(relative[index]) / np.pi:.8g}π relative to index {reference}"
        fault = f"gives index {index} the phase {phase}, and not 0 or π"
        raise _not_an_oracle_error(fault, float(np.abs(relative.imag).max()))
    if unmarked is not None:
        return np.asarray(relative.real < 0)
    if np.abs(factors.imag).max() > tolerance:
        raise InputError(
            f"the circuit's phases are ±1 times e^({np.angle(factors[0]) / np.pi:.4g}πi), so it "
            "may mark a set or its complement; give unmarked=, an index that is not marked"
        )
    return factors.real < 0


def _not_an_oracle_error(fault: str, error: float) -> InputError:
    """The error for a circuit with this fault. A small one may come from rounded angles."""
    advice = (
        f", by only {error:.1e}; if its angles are rounded, give mask_of a "
        f"tolerance={10 * error:.0e}"
    )
    return InputError(
        f"the circuit is no phase oracle: it {fault}" + advice * (error < _LARGEST_ROUNDING)
    )


def _check_circuit(circuit: QuantumCircuit) -> None:
    """Refuse anything but a `QuantumCircuit` that is small enough and has no free parameter."""
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(
            f"an oracle must be a QuantumCircuit, got {type(circuit).__name__}; "
            "a gate has to be appended to one"
        )
    if circuit.num_qubits > MAX_QUBITS:
        raise InputError(
            f"the limit is {MAX_QUBITS} qubits in an oracle, ancillas included; "
            f"got {circuit.num_qubits}"
        )
    if circuit.parameters:
        raise InputError(f"the circuit's parameter {circuit.parameters[0]} has no value; assign it")


def _index_positions(circuit: QuantumCircuit, index_qubits: Iterable[int] | None) -> list[int]:
    """The checked positions of the index's qubits: by default all that are not ancillas."""
    if index_qubits is None:
        index_qubits = [
            k for k, qubit in enumerate(circuit.qubits) if not isinstance(qubit, AncillaQubit)
        ]
    if not np.iterable(index_qubits):
        raise InputError(
            f"index_qubits must list positions of qubits, got {checks.shown(index_qubits)}"
        )
    last = circuit.num_qubits - 1
    positions = [checks.integer("each of index_qubits", each, 0, last) for each in index_qubits]
    if not positions:
        raise InputError("an oracle needs at least one index qubit, and this one has none")
    if len(set(positions)) < len(positions):
        raise InputError(f"index_qubits must be distinct, got {checks.shown(positions)}")
    return positions
