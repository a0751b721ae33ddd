"""The phase oracle and whole Grover rounds as Qiskit circuits. Qubit 0 is the lowest bit."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from qiskit import ClassicalRegister, QuantumCircuit, qasm3
from qiskit.providers import BackendV2

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Indices, Mask
from qsim_dpc.quantum.algorithms.amplify import checked_round
from qsim_dpc.quantum.oracle import Oracle, mask_of
from qsim_dpc_hardware.backends import resolve_backend
from qsim_dpc_hardware.synthesis.blocks import SYNTHESES, parity_block, qubit_count, relabelled
from qsim_dpc_hardware.synthesis.transpiling import Transpiler

REGISTER = "outcome"
MAX_QUBITS = 10
_QASM_FORMAT_VERSION = 1
_MOST_QUBITS_REORDERED = 3
_MOST_ENTRIES_TIMES_ITERATIONS = 2**17  # a circuit has two to four CX gates for each


class CircuitRound(NamedTuple):
    """A round of Grover iterations, as a circuit has to know it: the mask and the phases.

    Equal rounds have the same circuit, so they draw on the same shots.

    Attributes:
        marked: The padded mask as zeros and ones, index 0 first.
        phases: (φ, χ) for each iteration.
    """

    marked: str
    phases: tuple[tuple[float, float], ...]

    @classmethod
    def of(cls, marked: Mask, iterations: int, phases: ArrayLike | None = None) -> "CircuitRound":
        """`phases` is `None` for sign flips, one pair, or at least a pair for each iteration."""
        mask = padded(marked)
        if iterations > (most := _MOST_ENTRIES_TIMES_ITERATIONS // len(mask)):
            raise InputError(
                f"a circuit on {len(mask)} entries takes at most {most:,} iterations, "
                f"got {iterations:,}"
            )
        angles = np.asarray(math.pi if phases is None else phases, float)
        pairs = angles[:iterations] if angles.ndim == 2 else np.full((iterations, 2), angles)
        # Without iterations the oracle is not used, and one circuit serves every mask.
        bits = "".join("01"[bit and iterations > 0] for bit in mask.tolist())
        return cls(bits, tuple((phi, chi) for phi, chi in pairs.tolist()))

    @property
    def mask(self) -> Mask:
        return np.array([bit == "1" for bit in self.marked])

    def __repr__(self) -> str:
        """Stored journals hold digests of this text, so it must never change."""
        return f"Round(marked={self.marked!r}, phases={self.phases!r})"


def checked_mask(marked: Oracle | ArrayLike) -> Mask:
    """One mask that fits a circuit, from an `Oracle` or an array."""
    mask = np.asarray(mask_of("marked", marked))
    if mask.ndim != 1:
        raise InputError(f"marked must be one mask, got shape {mask.shape}")
    padded_size(len(mask))
    return mask


def padded_size(size: int) -> int:
    """The next power of two, and at least one qubit's worth."""
    qubits = max(1, (size - 1).bit_length())
    if qubits > MAX_QUBITS:
        raise InputError(
            f"a table of {size:,} entries needs {qubits} qubits, and circuits are limited to "
            f"{MAX_QUBITS} ({2**MAX_QUBITS:,} entries); use a smaller one, or a simulator engine"
        )
    return 1 << qubits


def padded(marked: Mask) -> Mask:
    """The mask, filled up with entries that are never marked."""
    return np.pad(marked, (0, padded_size(len(marked)) - len(marked)))


@dataclass(frozen=True, eq=False)
class GroverCircuit:
    """A measured Grover round.

    Attributes:
        circuit: It ends by measuring each index qubit.
        decoding: Outcome y stands for table index `decoding[y]`.
        size: The entries of the table. Indices from here on are padding.
    """

    circuit: QuantumCircuit
    decoding: Indices
    size: int

    def decode(self, outcomes: ArrayLike) -> int | Indices:
        """The table index of one measured integer, or of each in an array."""
        measured = checks.array("outcomes", outcomes)
        if measured.size and measured.dtype.kind not in "iu":
            raise InputError(f"outcomes must be integers, got {checks.shown(outcomes)}")
        for extreme in (measured.min(initial=0), measured.max(initial=0)):
            checks.integer("an outcome", int(extreme), 0, len(self.decoding) - 1)
        indices = self.decoding[measured.astype(int)]
        return indices if measured.ndim else int(indices)

    def counts(self, counts: Mapping[str, int] | Mapping[int, int]) -> dict[int, int]:
        """Qiskit's counts, keyed by bit strings or integers, as counts by table index."""
        decoded: Counter[int] = Counter()
        for outcome, count in counts.items():
            decoded[int(self.decode(_as_integer(outcome)))] += count
        return dict(sorted(decoded.items()))

    def to_qasm(self) -> str:
        """OpenQASM 3, with the decoding map in comments under the version line."""
        version, body = qasm3.dumps(self.circuit).split("\n", 1)
        header = [
            f"// qsim-dpc Grover round, format_version: {_QASM_FORMAT_VERSION}",
            f"// Read `{REGISTER}` as an integer y, bit 0 lowest. The table index is decoding[y].",
            "// Indices from `size` on are padding.",
            f"// size: {self.size}",
            f"// decoding: {self.decoding.tolist()}",
        ]
        return "\n".join([version, *header, body])


def oracle_circuit(marked: Oracle | ArrayLike, *, synthesis: str = "parity") -> QuantumCircuit:
    """Exactly the diagonal with −1 at the marked entries, padded to a power of two."""
    block = SYNTHESES[checks.choice("synthesis", synthesis, SYNTHESES)]
    circuit, network = block(padded(checked_mask(marked)), math.pi)
    for gate in reversed(network):
        circuit.cx(*gate)
    return circuit


def grover_circuit(
    marked: Oracle | ArrayLike,
    iterations: int | None = None,
    *,
    phases: ArrayLike | None = None,
    backend: BackendV2 | str | None = None,
    synthesis: str = "parity",
) -> GroverCircuit:
    """The circuit of `qsim_dpc.amplify` on the padded mask, with a measurement.

    Args:
        marked: An `Oracle` or a boolean array, of at most 1,024 entries.
        iterations: By default the best number for the padded mask.
        phases: A pair (φ, χ), or one pair for each iteration.
        backend: A backend or its name, to transpile for. `None` leaves the circuit abstract.
        synthesis: `"parity"`, or `"multi-controlled"` for the paper's construction.
    """
    mask = checked_mask(marked)
    synthesis = checks.choice("synthesis", synthesis, SYNTHESES)
    iterations, _ = checked_round(padded(mask), iterations, None, phases)
    transpiler = None if backend is None else Transpiler(resolve_backend(backend).target)
    built = build(CircuitRound.of(mask, int(iterations), phases), synthesis, transpiler)
    return replace(built, size=len(mask))


def build(round_: CircuitRound, synthesis: str, transpiler: Transpiler | None) -> GroverCircuit:
    """The measured circuit of a round whose arguments have been checked."""
    circuit, decoding = _unitary(round_, synthesis)
    circuit.add_register(ClassicalRegister(circuit.num_qubits, REGISTER))
    circuit.measure(circuit.qubits, circuit.clbits)
    if transpiler is not None:
        circuit = transpiler.run(circuit, on_a_line=synthesis == "parity")
    return GroverCircuit(circuit, decoding, len(decoding))


def _unitary(round_: CircuitRound, synthesis: str) -> tuple[QuantumCircuit, Indices]:
    """The iterations, and the table index that each basis state stands for afterwards.

    The diffuser is −H·diag(e^{iχ}, 1, …, 1)·H. It treats all indices alike, so it does not mind how
    they are labelled. Between Hadamard gates, a CX acts with control and target exchanged.
    """
    block, marked = SYNTHESES[synthesis], round_.mask
    indices = _best_bit_order(round_) if synthesis == "parity" else np.arange(len(marked))
    circuit = QuantumCircuit(qubit_count(marked))
    circuit.h(circuit.qubits)
    for phi, chi in round_.phases:
        oracle, about_zero = block(marked[indices], phi), block(np.arange(len(marked)) == 0, chi)
        circuit.compose(oracle.circuit, inplace=True)
        circuit.h(circuit.qubits)
        circuit.compose(about_zero.circuit, inplace=True)
        circuit.h(circuit.qubits)
        circuit.global_phase += math.pi
        exchanged = tuple((target, control) for control, target in about_zero.network)
        indices = relabelled(indices, oracle.network + exchanged)
    return circuit, indices


def _best_bit_order(round_: CircuitRound) -> Indices:
    """Which index bit goes where on the line. This is the choice that a transpiler's layout has."""
    marked = round_.mask
    indices, qubits = np.arange(len(marked)), qubit_count(marked)
    if qubits > _MOST_QUBITS_REORDERED or not round_.phases:
        return indices
    cube = indices.reshape((2,) * qubits)
    orders = (cube.transpose(axes).reshape(-1) for axes in itertools.permutations(range(qubits)))
    phi, _ = round_.phases[0]
    return min(orders, key=lambda order: len(parity_block(marked[order], phi).network))


def _as_integer(outcome: str | int) -> int:
    if not isinstance(outcome, str):
        return outcome
    try:
        return int(outcome, 16 if outcome.startswith("0x") else 2)
    except ValueError:
        raise InputError(f"counts must be keyed by one register's bits, got {outcome!r}") from None
