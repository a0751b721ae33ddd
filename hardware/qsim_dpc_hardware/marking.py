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
from qsim_dpc_hardware.evolution import Step, evolve, flattened, steps_of

MAX_QUBITS = 24
_TOLERANCE = 1e-7  # in an amplitude of about 1; rounding adds about 10⁻¹⁶ for each gate
_BYTES_FOR_AN_AMPLITUDE = 112  # the state, a gate's two copies, the start, and both runs' factors


def mask_of(circuit: QuantumCircuit, index_qubits: Iterable[int] | None = None) -> Mask:
    """The mask that a phase oracle marks, from two statevector runs and no dense matrix.

    If every phase is ±1, `global_phase` included, the indices with −1 are marked. Otherwise phases
    are taken relative to that of index 0.

    Args:
        circuit: A circuit of gates on at most 24 qubits, ancillas included.
        index_qubits: The positions of the index's qubits, least significant first. By default all
            that are outside an `AncillaRegister`. The others start at zero, and must end there.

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
    return Unfolded.of(circuit, index_qubits).mask()


class Unfolded(NamedTuple):
    """A circuit's gates, on qubits that are renumbered so that the index comes first.

    Attributes:
        circuit: The same gates, on the qubits as they were given.
        index_qubits: The positions in the circuit of the index's qubits.
        ancillas: Those of the others.
    """

    steps: list[Step]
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

    def mask(self) -> Mask:
        """What `mask_of` returns, or raises."""
        width = len(self.index_qubits + self.ancillas)
        memory.require(_BYTES_FOR_AN_AMPLITUDE << width, f"checking {width} qubits", "use fewer")
        (factors, stray), (again, _) = map(self._random_run, range(2))
        for defect in (np.abs(factors - again) + np.abs(np.abs(factors) - 1), stray):
            if defect.max() > _TOLERANCE:
                raise self._fault_at(int(np.argmax(defect > max(defect.max() / 2, _TOLERANCE))))
        return _marked_by(factors)

    def _run(self, start: Complexes) -> Complexes:
        """The final amplitudes, with a row for each state of the ancillas."""
        state = np.zeros((2 ** len(self.ancillas), len(start)), complex)
        state[0] = start
        evolve(state.reshape(-1), self.steps)
        return state

    def _random_run(self, seed: int) -> tuple[Complexes, Floats]:
        """For each index, the factor on its amplitude, and its amplitude with a dirty ancilla."""
        random, size = np.random.default_rng(seed), 2 ** len(self.index_qubits)
        start = random.uniform(1, 2, size) * np.exp(2j * np.pi * random.random(size))
        final = self._run(start)
        return final[0] / start, np.linalg.norm(final[1:], axis=0)

    def _fault_at(self, index: int) -> InputError:
        """A run from this index alone shows where its amplitude goes."""
        weights = np.abs(self._run((np.arange(2 ** len(self.index_qubits)) == index) + 0j))
        weights[0, index] = 0
        dirt, reached = divmod(int(weights.argmax()), weights.shape[1])
        if reached != index:
            fault = f"moves amplitude from index {index} to index {reached}"
        else:
            qubit = self.ancillas[(dirt & -dirt).bit_length() - 1]
            fault = f"leaves the ancilla at qubit {qubit} dirty at index {index}"
        return InputError(f"the circuit is no phase oracle: it {fault}")


def _marked_by(factors: Complexes) -> Mask:
    if np.abs(factors.imag).max() > _TOLERANCE:
        factors = factors / factors[0]
    if (other := np.abs(factors.imag) > _TOLERANCE).any():
        index = int(other.argmax())
        raise InputError(
            f"the circuit is no phase oracle: it gives index {index} the phase "
            f"{np.angle(factors[index]) / np.pi:.8g}π relative to index 0, and not 0 or π"
        )
    return factors.real < 0


def _check_circuit(circuit: QuantumCircuit) -> None:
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


def _index_positions(circuit: QuantumCircuit, given: Iterable[int] | None) -> list[int]:
    if given is None:
        given = [k for k, qubit in enumerate(circuit.qubits) if not isinstance(qubit, AncillaQubit)]
    if not np.iterable(given):
        raise InputError(f"index_qubits must list positions of qubits, got {checks.shown(given)}")
    last = circuit.num_qubits - 1
    positions = [checks.integer("each of index_qubits", each, 0, last) for each in given]
    if not positions:
        raise InputError("an oracle needs at least one index qubit, and this one has none")
    if len(set(positions)) < len(positions):
        raise InputError(f"index_qubits must be distinct, got {checks.shown(positions)}")
    return positions
