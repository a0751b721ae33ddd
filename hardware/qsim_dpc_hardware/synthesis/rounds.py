"""Whole measured Grover rounds, from each construction of the oracle and the diffuser.

The diffuser is −H·diag(e^{iχ}, 1, …, 1)·H. It treats all indices alike, so it does not mind how
they are labelled, or on which qubit each bit lies.
"""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit.library import DiagonalGate
from qiskit.synthesis import synth_mcx_n_clean_m15

from qsim_dpc._base.types import Indices, Mask
from qsim_dpc_hardware.synthesis.and_tree import AndTree
from qsim_dpc_hardware.synthesis.blocks import (
    Block,
    fewer_states,
    multi_controlled_block,
    parity_block,
    qubit_count,
    relabelled,
)
from qsim_dpc_hardware.synthesis.parity_network import Gate, Links

REGISTER = "outcome"
_MOST_QUBITS_REORDERED = 3

Angles = Sequence[tuple[float, float]]  # (φ, χ) for each iteration


class Measured(NamedTuple):
    """A round, and the table index that each of its outcomes stands for."""

    circuit: QuantumCircuit
    decoding: Indices


def of_blocks(
    marked: Mask,
    phases: Angles,
    block: Callable[[Mask, float], Block],
    order: Indices | None = None,
) -> Measured:
    """The round on the index qubits alone, where basis state y at first stands for `order[y]`.

    Between Hadamard gates, a CX acts with control and target exchanged.
    """
    indices = np.arange(len(marked)) if order is None else order
    circuit = QuantumCircuit(qubit_count(marked))
    circuit.h(circuit.qubits)
    for phi, chi in phases:
        oracle, about_zero = block(marked[indices], phi), block(_only_zero(marked), chi)
        circuit.compose(oracle.circuit, inplace=True)
        circuit.h(circuit.qubits)
        circuit.compose(about_zero.circuit, inplace=True)
        circuit.h(circuit.qubits)
        circuit.global_phase += math.pi
        exchanged = tuple((target, control) for control, target in about_zero.network)
        indices = relabelled(indices, oracle.network + exchanged)
    return _measuring(circuit, range(circuit.num_qubits), indices)


def of_parities(marked: Mask, phases: Angles, links: Links | None = None) -> Measured:
    """Two parity networks an iteration, on qubits with these links or else on a line."""
    block = functools.partial(parity_block, links=links)
    return of_blocks(marked, phases, block, _best_bit_order(marked, phases))


def on_a_tree(marked: Mask, phases: Angles, tree: AndTree) -> Measured:
    """The round on an `AndTree`, which takes the marked states, or the unmarked ones, in turn."""
    circuit, states = QuantumCircuit(tree.size), np.arange(len(marked))
    bits = enumerate(tree.places_of_bits(marked))
    indices = np.sum([(states >> place & 1) << bit for place, bit in bits], axis=0)
    circuit.h(tree.data)
    for phi, chi in phases:
        tree.phase(circuit, marked[indices], phi)
        _diffuse(circuit, tree, chi)
    return _measuring(circuit, tree.data, indices)


def of_parities_in_a_tree(marked: Mask, phases: Angles, tree: AndTree) -> Measured:
    """A parity network in the middle of the tree. For the diffuser the bits move to the leaves."""
    places, indices = list(range(len(tree.data))), np.arange(len(marked))
    links = tuple(link for link in tree.links if link[1] in places)
    circuit, outwards = QuantumCircuit(tree.size), tree.moves_to_the_leaves()
    circuit.h(places)
    for number, (phi, chi) in enumerate(phases):
        if number:
            places = _move(circuit, places, [move[::-1] for move in reversed(outwards)])
        oracle = parity_block(marked[indices], phi, links)
        circuit.compose(oracle.circuit, places, inplace=True)
        indices = relabelled(indices, oracle.network)
        places = _move(circuit, places, outwards)
        _diffuse(circuit, tree, chi)
    return _measuring(circuit, places, indices)


def of_qiskits_gates(marked: Mask, phases: Angles) -> Measured:
    """Maslov's controlled NOT with ancillas for each of a few states, and else a `DiagonalGate`.

    It is left to Qiskit to place and route. Barriers keep it from merging oracle and diffuser.
    """
    bits, flip = range(qubit_count(marked)), _controlled_z(qubit_count(marked))
    circuit = QuantumCircuit(flip.num_qubits)
    circuit.h(bits)
    for phi, chi in phases:
        for mask, angle in ((marked, phi), (_only_zero(marked), chi)):
            states, _, global_phase = fewer_states(mask, angle)
            if angle == math.pi and len(states) * 6 * (len(bits) - 2) <= len(mask) + 8:
                circuit.global_phase += global_phase
                for zeros in ([bit for bit in bits if not each >> bit & 1] for each in states):
                    _between_flips(circuit, flip, zeros)
            else:
                circuit.append(DiagonalGate(np.exp(1j * angle * mask).tolist()), bits)
            circuit.h(bits)
            circuit.barrier()
        circuit.global_phase += math.pi
    return _measuring(circuit, bits, np.arange(len(marked)))


def around_an_oracle(oracle: QuantumCircuit, index: list[int], iterations: int) -> Measured:
    """Sign flips by a given circuit, whose `index` qubits are these, and the textbook diffuser.

    It is left to Qiskit to place and route. Barriers keep it from merging oracle and diffuser.
    """
    circuit, indices = QuantumCircuit(oracle.num_qubits), np.arange(2 ** len(index))
    about_zero = multi_controlled_block(indices == 0, math.pi).circuit
    circuit.h(index)
    for _ in range(iterations):
        circuit.compose(oracle, inplace=True)
        circuit.barrier()
        circuit.h(index)
        circuit.compose(about_zero, index, inplace=True)
        circuit.h(index)
        circuit.barrier()
        circuit.global_phase += math.pi
    return _measuring(circuit, index, indices)


def _controlled_z(qubits: int) -> QuantumCircuit:
    controlled_not = synth_mcx_n_clean_m15(qubits - 1)
    circuit = QuantumCircuit(controlled_not.num_qubits)
    circuit.h(qubits - 1)
    circuit.compose(controlled_not, inplace=True)
    circuit.h(qubits - 1)
    return circuit


def _between_flips(circuit: QuantumCircuit, inner: QuantumCircuit, flipped: list[int]) -> None:
    """Append `inner`, with an X gate before and after it on each of the `flipped` qubits."""
    for qubit in flipped:
        circuit.x(qubit)
    circuit.compose(inner, inplace=True)
    for qubit in flipped:
        circuit.x(qubit)


def _diffuse(circuit: QuantumCircuit, tree: AndTree, chi: float) -> None:
    circuit.h(tree.data)
    tree.phase(circuit, np.arange(1 << len(tree.data)) == 0, chi)
    circuit.h(tree.data)
    circuit.global_phase += math.pi


def _move(circuit: QuantumCircuit, places: list[int], moves: Sequence[Gate]) -> list[int]:
    """Append these moves, and give each bit's new place. A swap with |0⟩ takes only two gates."""
    for source, goal in moves:
        circuit.cx(source, goal)
        circuit.cx(goal, source)
        places = [goal if place == source else place for place in places]
    return places


def _only_zero(marked: Mask) -> Mask:
    return np.asarray(np.arange(len(marked)) == 0)


def _measuring(circuit: QuantumCircuit, qubits: Sequence[int], decoding: Indices) -> Measured:
    circuit.add_register(ClassicalRegister(len(qubits), REGISTER))
    circuit.measure(qubits, circuit.clbits)
    return Measured(circuit, decoding)


def _best_bit_order(marked: Mask, phases: Angles) -> Indices:
    """Which index bit goes where on the line. This is the choice that a transpiler's layout has."""
    indices, qubits = np.arange(len(marked)), qubit_count(marked)
    if qubits > _MOST_QUBITS_REORDERED or not phases:
        return indices
    cube = indices.reshape((2,) * qubits)
    orders = (cube.transpose(axes).reshape(-1) for axes in itertools.permutations(range(qubits)))
    phi, _ = phases[0]
    return min(orders, key=lambda order: len(parity_block(marked[order], phi).network))
