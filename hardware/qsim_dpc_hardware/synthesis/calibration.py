"""What a backend's calibration says about its qubits and links, and about a whole circuit.

A *loss* is −log of a chance that nothing goes wrong, so that losses add.
"""

import functools
import math
import statistics
from collections import defaultdict
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.transpiler import Target


class Forecast(NamedTuple):
    """The loss of one shot, and how long it takes."""

    loss: float
    seconds: float

    @property
    def fidelity(self) -> float:
        """The expected fidelity: the chance that no gate, readout or wait goes wrong."""
        return math.exp(-self.loss)


class Chip(NamedTuple):
    """The working links of one kind of two-qubit gate. Qiskit trips over a mixture of kinds.

    Attributes:
        links: For each qubit, the loss of a gate with each neighbour.
        seconds: What a gate typically takes, with the single-qubit gate that follows it.
    """

    gate: str
    links: dict[int, dict[int, float]]
    seconds: float


class Calibration:
    """The losses and times of a target. `idles` says whether a qubit's waiting counts as a loss."""

    def __init__(self, target: Target, idles: bool) -> None:
        self.target, self.idles = target, idles
        self.of_gate = functools.cache(self._of_gate)
        self.chips = [self._chip_for(gate) for gate in fixed_two_qubit_gates(target)]

    @property
    def has_noise(self) -> bool:
        """Whether the target's two-qubit gates have errors to go by."""
        return any(loss for c in self.chips for of in c.links.values() for loss in of.values())

    def readout(self, qubit: int) -> float:
        """The loss of measuring `qubit`."""
        return self.of_gate("measure", (qubit,)).loss

    def decay(self, qubit: int) -> float:
        """The loss of `qubit` in a second of waiting, averaged over states: (1/T₁ + 2/T₂)/6."""
        if not self.idles or not self.target.qubit_properties:
            return 0
        properties = self.target.qubit_properties[qubit]
        t1, t2 = (getattr(properties, name, None) or math.inf for name in ("t1", "t2"))
        return (1 / t1 + 2 / min(t2, 2 * t1)) / 6

    def forecast(self, circuit: QuantumCircuit) -> Forecast:
        """The loss and time of a transpiled circuit, with every gate as late as it can be."""
        number = {qubit: place for place, qubit in enumerate(circuit.qubits)}
        before_end: dict[int, float] = {}  # when each qubit's earliest gate so far begins
        loss, waits = 0.0, defaultdict[int, float](float)
        for gate in reversed(circuit.data):
            if gate.name not in ("delay", "barrier"):
                qubits = tuple(number[qubit] for qubit in gate.qubits)
                gate_forecast = self.of_gate(gate.name, qubits)
                end = max(before_end.get(q, 0) for q in qubits)
                for qubit in qubits:
                    waits[qubit] += end - before_end.get(qubit, end)
                    before_end[qubit] = end + gate_forecast.seconds
                loss += gate_forecast.loss
        loss += sum(seconds * self.decay(qubit) for qubit, seconds in waits.items())
        return Forecast(loss, max(before_end.values(), default=0))

    def _of_gate(self, name: str, qubits: tuple[int, ...]) -> Forecast:
        """The loss and time of one gate. IBM marks a broken gate by an error of 1."""
        if not self.target.instruction_supported(name, qubits):
            return Forecast(math.inf, 0)
        properties = self.target[name].get(qubits)
        error, seconds = (getattr(properties, key, None) or 0 for key in ("error", "duration"))
        return Forecast(-math.log1p(-error) if error < 1 else math.inf, seconds)

    def _chip_for(self, gate: str) -> Chip:
        links: dict[int, dict[int, float]] = defaultdict(dict)
        pairs = self.target.qargs_for_operation_name(gate)
        for pair in pairs:
            if (loss := self.of_gate(gate, pair).loss) < math.inf:
                for first, second in (pair, pair[::-1]):
                    links[first][second] = min(links[first].get(second, math.inf), loss)
        seconds = statistics.median(self.of_gate(gate, pair).seconds for pair in pairs)
        return Chip(gate, links, seconds + self.of_gate("sx", (0,)).seconds)


class ByCalibration:
    """A target as the key of a cache: it equals another with the same gates, errors and times."""

    def __init__(self, target: Target) -> None:
        gates = [(name, on, each) for name in target for on, each in target[name].items()]
        self.target = target
        self._key = (
            (target.num_qubits, target.dt, repr(target.qubit_properties)),
            *((name, on, each and (each.error, each.duration)) for name, on, each in gates),
        )

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByCalibration) and self._key == other._key


def two_qubit_gates(target: Target) -> list[str]:
    """The names of the gates that the target has on particular pairs of qubits."""
    pairs_of = {
        name: target.qargs_for_operation_name(name) or () for name in target.operation_names
    }
    return sorted(name for name, pairs in pairs_of.items() if any(len(on) == 2 for on in pairs))


def fixed_two_qubit_gates(target: Target) -> list[str]:
    """The two-qubit gates without an angle, or all two-qubit gates if each has one.

    A fractional RZZ saves little, and has bounds.
    """
    gates = two_qubit_gates(target)
    return [name for name in gates if not target.operation_from_name(name).params] or gates


def used_qubits(circuit: QuantumCircuit) -> list[int]:
    """The physical qubits on which a circuit does more than wait."""
    used = {qubit for gate in circuit.data if gate.name != "delay" for qubit in gate.qubits}
    return sorted(circuit.find_bit(qubit).index for qubit in used)
