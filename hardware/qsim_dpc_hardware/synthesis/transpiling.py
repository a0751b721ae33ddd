"""Fitting a circuit to a backend: choosing its qubits, translating its gates, and checking both."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager, Target, TranspilerError, generate_preset_pass_manager

from qsim_dpc._base.errors import InputError

_LINES_KEPT = 5_000  # more than any IBM lattice has; it bounds the search on denser ones


class Line(NamedTuple):
    """A chain of qubits, the two-qubit gate that links them, and −log of a round's fidelity."""

    loss: float
    qubits: list[int]
    gate: str | None


class Transpiler:
    """Transpiles for one target, and keeps what is slow to set up."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._lines: dict[int, Line] = {}
        self._managers: dict[tuple[int, bool], PassManager] = {}

    def line(self, qubits: int) -> Line:
        if qubits not in self._lines:
            self._lines[qubits] = best_line(self._target, qubits)
        return self._lines[qubits]

    def run(self, circuit: QuantumCircuit, *, on_a_line: bool) -> QuantumCircuit:
        """`on_a_line` says that only neighbouring qubits interact, so nothing needs routing."""
        kind = (circuit.num_qubits, on_a_line)
        try:
            if kind not in self._managers:
                self._managers[kind] = self._manager(*kind)
            fitted = self._managers[kind].run(circuit)
        except TranspilerError as error:
            raise InputError(f"Qiskit cannot fit the circuit to the backend: {error}") from None
        validate(fitted, self._target)
        return fitted

    def _manager(self, qubits: int, on_a_line: bool) -> PassManager:
        line, target = self.line(qubits), self._target
        if others := set(_two_qubit_gates(target)) - {line.gate}:  # Qiskit trips over a mixture
            target = part_of(target, lambda name, _: name not in others)
        if not on_a_line:
            return generate_preset_pass_manager(3, target=target, seed_transpiler=0)
        # A higher level would resynthesise across iterations: on two qubits, into one gate for all.
        return generate_preset_pass_manager(
            1, target=target, initial_layout=line.qubits, routing_method="none", seed_transpiler=0
        )


def best_line(target: Target, qubits: int) -> Line:
    """The chain of working qubits with the least expected error over one measured round."""
    gates = _two_qubit_gates(target)
    if not gates and qubits <= (target.num_qubits or qubits):
        return Line(0, list(range(qubits)), None)  # a simulator: all qubits alike and connected
    line = min((_best_line_of(target, gate, qubits) for gate in gates), default=None)
    if line is None or line.loss == math.inf:
        raise InputError(f"the backend has no line of {qubits} working qubits; use a smaller table")
    return line


def part_of(target: Target, keep: Callable[[str, tuple[int, ...]], bool]) -> Target:
    """The target with only the gates for which `keep(name, qubits)` holds."""
    part = Target(
        num_qubits=target.num_qubits, qubit_properties=target.qubit_properties, dt=target.dt
    )
    for name in target.operation_names:
        if kept := {on: each for on, each in target[name].items() if on and keep(name, on)}:
            part.add_instruction(target.operation_from_name(name), kept, name=name)
    return part


def validate(circuit: QuantumCircuit, target: Target) -> None:
    """Refuse a circuit that the target cannot run. The runtime's Sampler does not check this."""
    number = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    used = {(gate.name, tuple(map(number.get, gate.qubits))) for gate in circuit.data}
    for name, qubits in sorted(used):
        if not target.instruction_supported(name, qubits):
            raise InputError(f"the backend has no gate {name} on qubits {[*qubits]}")


def _two_qubit_gates(target: Target) -> list[str]:
    """Those that the target has on particular pairs."""
    pairs_of = {
        name: target.qargs_for_operation_name(name) or () for name in target.operation_names
    }
    return sorted(name for name, pairs in pairs_of.items() if any(len(on) == 2 for on in pairs))


def _best_line_of(target: Target, gate: str, qubits: int) -> Line:
    links: dict[int, dict[int, float]] = defaultdict(dict)
    for pair in target.qargs_for_operation_name(gate):
        for first, second in (pair, pair[::-1]):
            links[first][second] = min(
                links[first].get(second, math.inf), _loss(target, gate, pair)
            )
    uses = 2 ** (qubits + 1) / max(qubits - 1, 1)  # a round has about 2·2ⁿ gates on n − 1 links
    readout = {q: _loss(target, "measure", (q,)) for q in range(target.num_qubits)}
    lines = [(loss, [qubit]) for qubit, loss in readout.items()]
    for _ in range(qubits - 1):
        longer = (
            (loss + uses * link + readout[qubit], [*line, qubit])
            for loss, line in lines
            for qubit, link in links[line[-1]].items()
            if qubit not in line
        )
        lines = heapq.nsmallest(_LINES_KEPT, longer)
    return Line(*min(lines, default=(math.inf, [])), gate)


def _loss(target: Target, name: str, qubits: tuple[int, ...]) -> float:
    """−log of the chance that the gate works. IBM marks a broken gate by an error of 1."""
    if not target.instruction_supported(name, qubits):
        return math.inf
    error = getattr(target[name].get(qubits), "error", None) or 0
    return -math.log1p(-error) if error < 1 else math.inf
