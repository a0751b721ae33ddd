"""Short CX circuits on a patch of qubits, in which given parities each appear on some qubit.

Such a circuit is a parity network (Amy, Azimzadeh and Mosca, arXiv:1712.01859). A parity is written
as a bit mask over what the qubits hold *now*, so qubit q holds the parity `1 << q`. The parities
still missing are then the whole state of the search. They are kept as the bits of one integer.
"""

import functools
import heapq
from collections.abc import Iterable, Iterator

Gate = tuple[int, int]  # control and target
Links = tuple[tuple[int, int], ...]  # the pairs of neighbours among the qubits 0, 1, 2, …

_EFFORT = 4096  # the beam's width times 2^qubits, so that every size takes about equally long


def line(qubits: int) -> Links:
    """The links of qubits in a row."""
    return tuple((q, q + 1) for q in range(qubits - 1))


def parity_network(qubits: int, links: Links, parities: Iterable[int]) -> tuple[Gate, ...]:
    """CX gates between neighbours that bring up every parity. Their linear map is not undone."""
    return _beam_search(qubits, links, _as_bit_set(parities) & ~_shells(qubits, links)[0])


@functools.lru_cache(maxsize=4096)
def _beam_search(qubits: int, links: Links, missing: int) -> tuple[Gate, ...]:
    """CX gates that bring up the `missing` parities.

    The search is breadth first, and keeps the most promising states: up to three qubits, all.
    """
    shells, gates = _shells(qubits, links), _gates(qubits, links)

    # Ties go to the state with most parities nearby. Not on a line: journals hold its decodings.
    near = [] if links == line(qubits) else shells[1:6]

    def promise(state: int) -> tuple[int, int, float]:
        # Some gate always lowers (count, nearest), so the search ends however narrow the beam is.
        nearest = next((d for d, shell in enumerate(shells) if state & shell), 0)
        nearby = sum((state & shell).bit_count() / 2**d for d, shell in enumerate(near))
        return state.bit_count(), nearest, -nearby

    beam: dict[int, tuple[Gate, ...]] = {missing: ()}
    while 0 not in beam:
        reached = {
            moved & ~shells[0]: (state, gate)
            for state in beam
            for gate, moved in _after_each_gate(gates, state)
        }
        best = heapq.nsmallest(max(1, _EFFORT >> qubits), reached, key=promise)
        beam = {state: (*beam[reached[state][0]], reached[state][1]) for state in best}
    return beam[0]


def _after_each_gate(gates: list[tuple[Gate, int]], parities: int) -> Iterator[tuple[Gate, int]]:
    """Each CX, and `parities` after it: a parity with the target has its control bit toggled."""
    for gate, lower in gates:
        distance = 1 << gate[0]
        differing = (parities ^ (parities >> distance)) & lower
        yield gate, parities ^ differing ^ (differing << distance)


@functools.cache
def _gates(qubits: int, links: Links) -> list[tuple[Gate, int]]:
    """Each gate, with the parities that include its target and not its control."""
    gates = [gate for link in links for gate in (link, link[::-1])]
    return [
        ((c, t), _as_bit_set(p for p in range(1 << qubits) if p >> t & 1 and not p >> c & 1))
        for c, t in gates
    ]


@functools.cache
def _shells(qubits: int, links: Links) -> list[int]:
    """Entry d is the set of parities that d gates, and no fewer, can bring onto a qubit."""
    shells = [_as_bit_set(1 << q for q in range(qubits))]
    seen, gates = shells[0], _gates(qubits, links)
    while shells[-1]:
        neighbours = (moved for _, moved in _after_each_gate(gates, shells[-1]))
        shells.append(functools.reduce(int.__or__, neighbours, 0) & ~seen)
        seen |= shells[-1]
    return shells


def _as_bit_set(parities: Iterable[int]) -> int:
    return sum(1 << parity for parity in set(parities))
