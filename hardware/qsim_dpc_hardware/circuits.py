"""The phase oracle and whole Grover rounds as Qiskit circuits. Qubit 0 is the lowest bit."""

import copy
import functools
import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit, qasm3
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Indices, Mask
from qsim_dpc.quantum.algorithms.amplify import checked_round
from qsim_dpc.quantum.oracle import Oracle, mask_of
from qsim_dpc_hardware.backends import resolve_backend
from qsim_dpc_hardware.custom import CUSTOM, CustomOracles, Synthesis
from qsim_dpc_hardware.synthesis import placement, rounds
from qsim_dpc_hardware.synthesis.auto import Contest
from qsim_dpc_hardware.synthesis.blocks import multi_controlled_block, parity_block, qubit_count
from qsim_dpc_hardware.synthesis.calibration import ByCalibration, Calibration
from qsim_dpc_hardware.synthesis.transpiling import Transpiler, validate

REGISTER = rounds.REGISTER
SYNTHESIS_NAMES = ("auto", "parity", "multi-controlled")
MAX_QUBITS = 10
_QASM_FORMAT_VERSION = 1
_MOST_ENTRIES_TIMES_ITERATIONS = 2**17  # each entry takes two to four CX gates an iteration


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


def checked_synthesis(synthesis: str | Synthesis) -> tuple[str, CustomOracles | None]:
    """The name of the synthesis, and the user's circuits if it is a function."""
    if callable(synthesis):
        return CUSTOM, CustomOracles(synthesis)
    return checks.choice("synthesis", synthesis, SYNTHESIS_NAMES), None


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
        circuit: The round's gates, which end by measuring each index qubit.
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
    """Exactly the diagonal with −1 at the marked entries, padded to a power of two.

    Args:
        marked: An `Oracle` or a boolean array, of at most 1,024 entries.
        synthesis: `"parity"` or `"multi-controlled"`. There is no backend to choose for, so
            `"auto"` is `"parity"` here.

    Returns:
        A circuit on the index qubits alone. Its `global_phase` is 0, since Qiskit's
        `grover_operator` would overwrite any other.

    >>> from qiskit.quantum_info import Operator
    >>> Operator(oracle_circuit([True, False, False])).data.diagonal().real.round().tolist()
    [-1.0, 1.0, 1.0, 1.0]
    """
    is_papers = checks.choice("synthesis", synthesis, SYNTHESIS_NAMES) == "multi-controlled"
    block = multi_controlled_block if is_papers else parity_block
    circuit, network = block(padded(checked_mask(marked)), math.pi)
    for gate in reversed(network):
        circuit.cx(*gate)
    if circuit.global_phase:  # it is π, and a full turn about Z is −1
        circuit.global_phase = 0
        circuit.rz(2 * math.pi, 0)
    return circuit


def grover_circuit(
    marked: Oracle | ArrayLike,
    iterations: int | None = None,
    *,
    phases: ArrayLike | None = None,
    backend: BackendV2 | str | None = None,
    synthesis: str | Synthesis = "auto",
    idle_noise: bool = True,
    decoupling: bool = False,
) -> GroverCircuit:
    """The circuit of `qsim_dpc.amplify` on the padded mask, with a measurement.

    Args:
        marked: An `Oracle` or a boolean array, of at most 1,024 entries.
        iterations: By default the best number for the padded mask.
        phases: A pair (φ, χ), or one pair for each iteration.
        backend: A backend or its name, to transpile for. `None` leaves the circuit abstract.
        synthesis: `"auto"` takes the best expected fidelity on the backend, and may use ancillas.
            With no noise to go by it is `"parity"`. `"multi-controlled"` is the paper's.
            Or a function from the padded mask to an oracle circuit, which `mask_of` checks.
        idle_noise: Whether waits are written as delays, to which a fake backend adds noise.
        decoupling: Whether waits are filled with dynamical decoupling.

    Returns:
        The circuit, and the table index that each of its outcomes stands for.

    >>> grover = grover_circuit([False, False, True], iterations=1)
    >>> grover.circuit.num_qubits, grover.size
    (2, 3)
    """
    mask = checked_mask(marked)
    name, oracles = checked_synthesis(synthesis)
    iterations, _ = checked_round(padded(mask), iterations, None, phases)
    round_ = CircuitRound.of(mask, int(iterations), phases)
    if backend is None:
        if decoupling:
            raise InputError("decoupling needs the timings of a backend, so name one")
        return GroverCircuit(*_abstract_round(round_, name, oracles), len(mask))
    target, waits = resolve_backend(backend).target, (bool(idle_noise), bool(decoupling))
    if oracles is None:
        builder = _shared_builder(ByCalibration(target), name, *waits)
    else:  # not shared, since the function may give other circuits next time
        builder = CircuitBuilder(target, name, scheduled=waits[0], decoupling=waits[1])
        builder.oracles = oracles
    built = builder.build(round_)
    return GroverCircuit(built.circuit.copy(), built.decoding.copy(), len(mask))


class CircuitBuilder:
    """Builds the rounds of one synthesis for one target, each only once.

    `scheduled` fills the waits of its qubits with delays, and `decoupling` with pairs of X gates.

    Attributes:
        oracles: For the custom synthesis, the user's circuits. Set it before the first round.
    """

    def __init__(
        self, target: Target, synthesis: str, *, scheduled: bool = False, decoupling: bool = False
    ) -> None:
        if decoupling and "x" not in target:
            raise InputError("decoupling needs an X gate, and the backend has none")
        self._synthesis, self._decoupling = synthesis, decoupling
        self._calibration = Calibration(target, idles=scheduled or decoupling)
        self._transpiler = Transpiler(target)
        self._contest = Contest(self._calibration, self._transpiler)
        self._built: dict[CircuitRound, GroverCircuit] = {}
        self.oracles: CustomOracles | None = None

    def __reduce__(self) -> tuple[Callable[..., "CircuitBuilder"], tuple[Target, str], object]:
        """A copy, such as Dask or joblib sends to a worker, begins with empty caches."""
        idles = self._calibration.idles
        build = functools.partial(CircuitBuilder, scheduled=idles, decoupling=self._decoupling)
        return build, (self._calibration.target, self._synthesis), {"oracles": self.oracles}

    def check_width(self, qubits: int) -> None:
        """Refuse a number of index qubits that the target has no place for."""
        if self._synthesis == "auto":
            self._contest.candidates(qubits)
        else:
            placement.best_line(self._calibration, qubits)

    def build(self, round_: CircuitRound) -> GroverCircuit:
        """The measured circuit, in the target's gates and on its qubits."""
        if round_ not in self._built:
            circuit, decoding = self._transpiled(round_)
            if self._calibration.idles and self._calibration.forecast(circuit).seconds:
                circuit = self._transpiler.scheduled(circuit, self._decoupling)
            validate(circuit, self._calibration.target)
            self._built[round_] = GroverCircuit(circuit, decoding, len(decoding))
        return self._built[round_]

    def seconds(self, round_: CircuitRound) -> float:
        """How long one shot of the round's circuit takes, or 0 if the target does not say."""
        return self._calibration.forecast(self.build(round_).circuit).seconds

    def digest(self, round_: CircuitRound) -> str | None:
        """The digest of the user's oracle circuit in this round, if any. The circuit is checked."""
        return None if self.oracles is None else self.oracles.digest(round_.mask, round_.phases)

    def _transpiled(self, round_: CircuitRound) -> rounds.Measured:
        """Build a round by the chosen synthesis, and place it on the backend's best qubits."""
        if self._synthesis == "auto":
            return self._contest.winner(round_.mask, round_.phases)
        circuit, decoding = _abstract_round(round_, self._synthesis, self.oracles)
        line = placement.best_line(self._calibration, qubit_count(round_.mask))
        qubits = line.qubits if self._synthesis == "parity" else None
        return rounds.Measured(self._transpiler.run(circuit, line.gate, qubits), decoding)


@functools.lru_cache(maxsize=4)
def _shared_builder(
    key: ByCalibration, synthesis: str, scheduled: bool, decoupling: bool
) -> CircuitBuilder:
    """One builder for each calibration, since finding places on the chip takes seconds."""
    target = copy.deepcopy(key.target)  # its owner may change the calibration later
    return CircuitBuilder(target, synthesis, scheduled=scheduled, decoupling=decoupling)


def _abstract_round(
    round_: CircuitRound, synthesis: str, oracles: CustomOracles | None
) -> rounds.Measured:
    """The measured round in this synthesis, not yet fitted to a backend."""
    if oracles is not None:
        return oracles.round(round_.mask, round_.phases)
    if synthesis == "multi-controlled":
        return rounds.of_blocks(round_.mask, round_.phases, multi_controlled_block)
    return rounds.of_parities(round_.mask, round_.phases)


def _as_integer(outcome: str | int) -> int:
    if not isinstance(outcome, str):
        return outcome
    try:
        return int(outcome, 16 if outcome.startswith("0x") else 2)
    except ValueError:
        raise InputError(f"counts must be keyed by one register's bits, got {outcome!r}") from None
