"""A phase on a few basis states, by a tree of AND gates that follows the chip's own links.

The index bits are the root and the leaves, and all other qubits are ancillas in |0⟩. A fork takes
the AND of its two children in three CX gates, with Margolus's gate, whose one wrong sign never
meets a clean target. A relay copies its child in one. Eight gates put the phase on the root and its
two children, and then all is undone. For n bits that is 6n − 10 gates, and two more for each relay:
8n − 20 on a heavy-hex lattice.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator

from qiskit import QuantumCircuit

from qsim_dpc._base.types import Mask
from qsim_dpc_hardware.synthesis.blocks import fewer_states
from qsim_dpc_hardware.synthesis.parity_network import Gate, Links


class AndTree:
    """The tree on `links`, whose qubits are numbered breadth first, so that parents come first."""

    def __init__(self, links: Links) -> None:
        self.links, self.size = links, len(links) + 1
        self._children = {qubit: [b for a, b in links if a == qubit] for qubit in range(self.size)}
        self.data = [0, *(qubit for qubit, children in self._children.items() if not children)]
        self._bits_below: dict[int, int] = {}
        for qubit, children in reversed(self._children.items()):
            below = sum(self._bits_below[child] for child in children)
            self._bits_below[qubit] = below or 1 << self.data.index(qubit)

    def phase(self, circuit: QuantumCircuit, marked: Mask, angle: float) -> None:
        """Append e^{i·angle} on the marked states, where bit k of a state is on `data[k]`.

        From one state to the next, only the ANDs above a bit that differs are computed again.
        """
        states, angle, global_phase = fewer_states(marked, angle)
        circuit.global_phase += global_phase
        held = ones = len(marked) - 1  # the state that would put all bits at 1
        for number, state in enumerate(_nearest_in_turn(states)):
            changed = state ^ held if number else ones
            if number:
                self._toggle(circuit, changed, undo=True)
            self._flip_data_bits(circuit, state ^ held)
            self._toggle(circuit, changed, undo=False)
            _phase_on_three(circuit, angle)
            held = state
        self._toggle(circuit, ones if states else 0, undo=True)
        self._flip_data_bits(circuit, ones ^ held)

    def places_of_bits(self, marked: Mask) -> list[int]:
        """The index bit for each of `data`, so that bits which change together share their ANDs."""
        states = _nearest_in_turn(fewer_states(marked, 0)[0])
        changes = Counter(first ^ second for first, second in itertools.pairwise(states))

        def gates(bits: list[int]) -> int:
            return sum(
                count * (2 * len(self._children[qubit]) - 1)
                for change, count in changes.items()
                for moved in [sum((change >> bit & 1) << k for k, bit in enumerate(bits))]
                for qubit in range(1, self.size)
                if self._children[qubit] and self._bits_below[qubit] & moved
            )

        best = list(range(len(self.data)))
        while gates(swapped := min(_with_one_swap(best), key=gates)) < gates(best):
            best = swapped
        return best

    def moves_to_the_leaves(self) -> list[Gate]:
        """The fewest steps to a clean neighbour that take the first n qubits' bits to `data`."""
        full = set(range(len(self.data)))
        # How many have to come down each link: the places below it, less the bits already there.
        short = {qubit: (qubit in self.data) - (qubit in full) for qubit in range(self.size)}
        for parent, child in reversed(self.links):
            short[parent] += short[child]
        moves = []
        while any(short.values()):
            for parent, child in self.links:
                source, goal = (parent, child) if short[child] > 0 else (child, parent)
                if short[child] and source in full and goal not in full:
                    moves.append((source, goal))
                    full ^= {source, goal}
                    short[child] -= 1 if goal == child else -1
        return moves

    def _count_bits_below(self, qubit: int) -> int:
        return self._bits_below[qubit].bit_count()

    def _flip_data_bits(self, circuit: QuantumCircuit, bits: int) -> None:
        for bit, qubit in enumerate(self.data):
            if bits >> bit & 1:
                circuit.x(qubit)

    def _toggle(self, circuit: QuantumCircuit, bits: int, *, undo: bool) -> None:
        """Compute or undo every ancilla above these bits. Each step is its own inverse."""
        for qubit in range(1, self.size)[:: 1 if undo else -1]:
            children = self._children[qubit] if self._bits_below[qubit] & bits else []
            if len(children) == 1:
                circuit.cx(children[0], qubit)
            elif children:  # the child with more below it is ready later, and is needed later
                early, late = sorted(children, key=self._count_bits_below)
                for angle, control in ((1, early), (1, late), (-1, early)):
                    circuit.ry(angle * math.pi / 4, qubit)
                    circuit.cx(control, qubit)
                circuit.ry(-math.pi / 4, qubit)


def _phase_on_three(circuit: QuantumCircuit, angle: float) -> None:
    """Append e^{i·angle} on |111⟩ of the line 1–0–2.

    A product of three bits is a quarter of the sum of their parities, with signs.
    """
    circuit.p(angle / 4, [0, 1, 2])
    for middle, end in ((-1, 1), (0, -1), (0, -1), (0, 0)):
        for sign, (control, target) in ((middle, (1, 0)), (end, (0, 2))):
            circuit.cx(control, target)
            if sign:
                circuit.p(sign * angle / 4, target)


def _with_one_swap(items: list[int]) -> Iterator[list[int]]:
    for first, second in itertools.combinations(items, 2):
        yield [{first: second, second: first}.get(item, item) for item in items]


def _nearest_in_turn(states: list[int]) -> list[int]:
    """An order in which few bits change from each state to the next."""
    ordered, left = states[:1], states[1:]
    while left:
        left.sort(key=lambda state: (state ^ ordered[-1]).bit_count())
        ordered.append(left.pop(0))
    return ordered
