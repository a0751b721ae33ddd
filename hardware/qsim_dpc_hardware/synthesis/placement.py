"""Good places on a chip for each shape of circuit: lines, other patches, and trees of AND gates.

Each is grown a qubit at a time, keeping those with the least loss by a rough model of a round.
"""

import functools
import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from qsim_dpc._base.errors import InputError
from qsim_dpc_hardware.synthesis.calibration import Calibration, Chip
from qsim_dpc_hardware.synthesis.parity_network import Links, line

_LINES_KEPT = 5_000  # more than any IBM lattice has; it bounds the search on denser chips
_KEPT_OF_A_SHAPE, _TREES_KEPT = 100, 400
_GATES_ON_A_TREES_LINK = 5  # in one iteration


class Place(NamedTuple):
    """Qubit k of a circuit goes on `qubits[k]`, and `gate` joins those that `links` pairs."""

    loss: float
    qubits: list[int]
    gate: str | None
    links: Links


class _Grown(NamedTuple):
    loss: float
    qubits: tuple[int, ...]
    links: Links  # of physical qubits


@functools.lru_cache(maxsize=16)
def best_line(calibration: Calibration, qubits: int) -> Place:
    """The chain of working qubits with the least expected error over one measured round."""
    if not (places := lines(calibration, qubits)):
        raise InputError(f"the backend has no line of {qubits} working qubits; use a smaller table")
    return places[0]


def lines(calibration: Calibration, qubits: int) -> list[Place]:
    """Chains of working qubits, the best first."""
    if not calibration.chips and qubits <= (calibration.target.num_qubits or qubits):
        return [Place(0, list(range(qubits)), None, line(qubits))]  # all alike, and connected
    places = []
    for chip in calibration.chips:
        uses, qubit_loss = _parity_model(calibration, chip, qubits)
        chains = [(loss, [qubit]) for qubit, loss in qubit_loss.items()]
        for _ in range(qubits - 1):
            longer = (
                (loss + uses * link + qubit_loss[qubit], [*chain, qubit])
                for loss, chain in chains
                for qubit, link in chip.links[chain[-1]].items()
                if qubit not in chain
            )
            chains = heapq.nsmallest(_LINES_KEPT, longer)
        places += [Place(loss, chain, chip.gate, line(qubits)) for loss, chain in chains]
    return sorted(place for place in places if place.loss < float("inf"))


def patches(calibration: Calibration, qubits: int) -> list[list[Place]]:
    """Connected sets that are no lines, by shape, with the most branched shape first."""
    shapes: dict[tuple[int, ...], list[Place]] = defaultdict(list)
    for chip in calibration.chips:
        uses, qubit_loss = _parity_model(calibration, chip, qubits)
        grown = [_Grown(loss, (qubit,), ()) for qubit, loss in qubit_loss.items()]
        for _ in range(qubits - 1):
            by_shape: dict[tuple[int, ...], list[_Grown]] = defaultdict(list)
            larger = (new for old in grown for new in _larger(old, chip, uses, qubit_loss))
            for patch in _best_per_qubit_set(larger):
                by_shape[_degrees(patch.links)].append(patch)
            branched = sorted(by_shape, key=_branching)[:8]
            grown = [patch for shape in branched for patch in by_shape[shape][:_KEPT_OF_A_SHAPE]]
        for patch in grown:
            if _degrees(patch.links) != _degrees(line(qubits)):
                shapes[_degrees(patch.links)].append(_numbered(patch, chip))
    return [sorted(shapes[shape]) for shape in sorted(shapes, key=_branching)]


def trees(calibration: Calibration, bits: int) -> list[Place]:
    """Places for an `AndTree` of so many bits, the best first. Its root has two children."""
    places = []
    for chip in calibration.chips:
        grown = [
            _Grown(0, (root, first, second), ((root, first), (root, second)))
            for root, others in chip.links.items()
            for first, second in itertools.combinations(
                sorted(others, key=others.__getitem__)[:4], 2
            )
        ]
        for _ in range(bits - 3):
            larger = (tree for each in grown for tree in _forked(each, chip))
            weighed = (tree._replace(loss=_tree_loss(tree, chip, calibration)) for tree in larger)
            grown = _best_per_qubit_set(weighed)[:_TREES_KEPT]
        places += [_numbered(tree, chip, tree.qubits[0]) for tree in grown]
    return sorted(places)


def with_a_network_inside(calibration: Calibration, tree: Place, bits: int) -> float:
    """A tree's rough loss if its first qubits also hold a parity network, and the others wait."""
    chip = next(chip for chip in calibration.chips if chip.gate == tree.gate)
    inner = [chip.links[tree.qubits[a]][tree.qubits[b]] for a, b in tree.links if b < bits]
    decay = sum(map(calibration.decay, tree.qubits + tree.qubits[:bits])) / 2
    return tree.loss + 1.5 * (1 << bits) * (sum(inner) / len(inner) + 0.7 * chip.seconds * decay)


def _parity_model(
    calibration: Calibration, chip: Chip, qubits: int
) -> tuple[float, dict[int, float]]:
    """The gates on each link, and each qubit's own loss. A round has about 2·2ⁿ gates."""
    gates = 2 ** (qubits + 1)
    qubit_loss = {
        qubit: calibration.readout(qubit) + gates * chip.seconds / 2 * calibration.decay(qubit)
        for qubit in range(calibration.target.num_qubits)
    }
    return gates / max(qubits - 1, 1), qubit_loss


def _larger(
    patch: _Grown, chip: Chip, uses: float, qubit_loss: dict[int, float]
) -> Iterator[_Grown]:
    """Each patch that has one more qubit than `patch`."""
    for new in {q for qubit in patch.qubits for q in chip.links[qubit]} - set(patch.qubits):
        joins = {qubit: loss for qubit, loss in chip.links[new].items() if qubit in patch.qubits}
        loss = patch.loss + uses * sum(joins.values()) / len(joins) + qubit_loss[new]
        yield _Grown(loss, (*patch.qubits, new), (*patch.links, *((q, new) for q in joins)))


def _forked(tree: _Grown, chip: Chip) -> Iterator[_Grown]:
    """Each tree with one more leaf: an old leaf becomes a fork, or the relay to an adjacent one."""

    def free(qubit: int) -> list[int]:
        others = (each for each in chip.links[qubit] if each not in tree.qubits)
        return heapq.nsmallest(3, others, key=chip.links[qubit].__getitem__)

    for leaf in (qubit for qubit, count in _links_at(tree.links).items() if count == 1):
        for fork in (leaf, *free(leaf)):
            relay = () if fork == leaf else ((leaf, fork),)
            for pair in itertools.combinations(free(fork), 2):
                links = (*tree.links, *relay, (fork, pair[0]), (fork, pair[1]))
                yield _Grown(0, (*tree.qubits, *(fork for _ in relay), *pair), links)


def _tree_loss(tree: _Grown, chip: Chip, calibration: Calibration) -> float:
    """A tree's rough loss. Its time grows with its depth. Only root and leaves are measured."""
    neighbours, root = _neighbours(tree.links), tree.qubits[0]
    layers = 4 * max(_breadth_first(neighbours, root).values()) + 8
    measured = [root, *(qubit for qubit in tree.qubits if len(neighbours[qubit]) == 1)]
    return (
        _GATES_ON_A_TREES_LINK * sum(chip.links[first][second] for first, second in tree.links)
        + 2 * layers * chip.seconds * sum(map(calibration.decay, tree.qubits))
        + sum(map(calibration.readout, measured)) / 2
    )


def _best_per_qubit_set(grown: Iterable[_Grown]) -> list[_Grown]:
    """The patch of least loss on each set of qubits, in the order of their losses."""
    best: dict[frozenset[int], _Grown] = {}
    for patch in sorted(grown):
        best.setdefault(frozenset(patch.qubits), patch)
    return [patch for patch in best.values() if patch.loss < float("inf")]


def _numbered(grown: _Grown, chip: Chip, root: int | None = None) -> Place:
    """`grown` as a `Place`, numbered breadth first from the root or the centre.

    Nearly all patches of one shape are numbered in the same way.
    """
    neighbours = _neighbours(grown.links)
    reach = {q: sorted(_breadth_first(neighbours, q).values(), reverse=True) for q in neighbours}
    for adjacent in neighbours.values():
        adjacent.sort(key=reach.__getitem__)
    root = min(reach, key=reach.__getitem__) if root is None else root
    order = list(_breadth_first(neighbours, root))
    pairs = (sorted(map(order.index, link)) for link in grown.links)
    return Place(grown.loss, order, chip.gate, tuple(sorted((a, b) for a, b in pairs)))


def _breadth_first(neighbours: dict[int, list[int]], start: int) -> dict[int, int]:
    """Each qubit's distance from `start`, the nearest first."""
    distance, queue = {start: 0}, [start]
    for qubit in queue:
        for other in neighbours[qubit]:
            if other not in distance:
                distance[other] = distance[qubit] + 1
                queue.append(other)
    return distance


def _neighbours(links: Links) -> dict[int, list[int]]:
    neighbours = defaultdict(list)
    for first, second in links:
        neighbours[first].append(second)
        neighbours[second].append(first)
    return neighbours


def _links_at(links: Links) -> Counter[int]:
    return Counter(itertools.chain.from_iterable(links))


def _degrees(links: Links) -> tuple[int, ...]:
    return tuple(sorted(_links_at(links).values()))


def _branching(degrees: tuple[int, ...]) -> int:
    """A key that sorts the most branched shape first."""
    return -sum(degree**2 for degree in degrees)
