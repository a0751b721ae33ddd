"""Fitting a circuit to a backend: choosing its qubits, translating its gates, and checking both."""

import heapq
import math
from collections import defaultdict

from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager, Target, generate_preset_pass_manager

from qsim_dpc._base.errors import InputError

_LINES_KEPT = 5_000  # more than any IBM lattice has; it bounds the search on denser ones


class Transpiler:
    """Transpiles for one target, and keeps what is slow to set up."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._managers: dict[tuple[int, bool], PassManager] = {}

    def run(self, circuit: QuantumCircuit, *, on_a_line: bool) -> QuantumCircuit:
        """`on_a_line` says that only neighbouring qubits interact, so nothing needs routing."""
        kind = (circuit.num_qubits, on_a_line)
        if kind not in self._managers:
            self._managers[kind] = self._manager(*kind)
        fitted = self._managers[kind].run(circuit)
        validate(fitted, self._target)
        return fitted

    def _manager(self, qubits: int, on_a_line: bool) -> PassManager:
        line = best_line(self._target, qubits)
        if not on_a_line:
            return generate_preset_pass_manager(3, target=self._target, seed_transpiler=0)
        # A higher level would resynthesise across iterations: on two qubits, into one gate for all.
        return generate_preset_pass_manager(
            1, target=self._target, initial_layout=line, routing_method="none", seed_transpiler=0
        )


def best_line(target: Target, qubits: int) -> list[int]:
    """The chain of working qubits with the least expected error over one measured round."""
    links = _link_losses(target)
    if not links and target.build_coupling_map() is None and qubits <= target.num_qubits:
        return list(range(qubits))  # a simulator, on which all qubits are alike and connected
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
    loss, line = min(lines, default=(math.inf, []))
    if loss == math.inf:
        raise InputError(f"the backend has no line of {qubits} working qubits; use a smaller table")
    return line


def validate(circuit: QuantumCircuit, target: Target) -> None:
    """Refuse a circuit that the target cannot run. The runtime's Sampler does not check this."""
    number = {qubit: position for position, qubit in enumerate(circuit.qubits)}
    used = {(gate.name, tuple(map(number.get, gate.qubits))) for gate in circuit.data}
    for name, qubits in sorted(used):
        if not target.instruction_supported(name, qubits):
            raise InputError(f"the backend has no gate {name} on qubits {[*qubits]}")


def _link_losses(target: Target) -> dict[int, dict[int, float]]:
    """The loss of the best two-qubit gate between each two neighbours, in either direction."""
    links: dict[int, dict[int, float]] = defaultdict(dict)
    for name in target.operation_names:
        for pair in target.qargs_for_operation_name(name) or ():
            for first, second in (pair, pair[::-1]) if len(pair) == 2 else ():
                known = links[first].get(second, math.inf)
                links[first][second] = min(known, _loss(target, name, pair))
    return links


def _loss(target: Target, name: str, qubits: tuple[int, ...]) -> float:
    """−log of the chance that the gate works. IBM marks a broken gate by an error of 1."""
    if not target.instruction_supported(name, qubits):
        return math.inf
    error = getattr(target[name].get(qubits), "error", None) or 0
    return -math.log1p(-error) if error < 1 else math.inf
