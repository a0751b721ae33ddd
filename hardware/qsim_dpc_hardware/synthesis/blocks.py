"""Circuits that multiply the marked basis states by a phase.

The parity synthesis writes the phase as a sum over parities of the index bits, and applies each
parity's phase gate where a parity network brings that parity onto a qubit. Undoing the network's
linear map would cost gates, so a block declares the map, and whatever follows allows for it.
"""

import math
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from scipy.linalg import hadamard

from qsim_dpc._base.types import Indices, Mask, Numbers
from qsim_dpc_hardware.synthesis.parity_network import Gate, Links, line, parity_network


class Block(NamedTuple):
    """`circuit` is the diagonal, followed by the linear map of the CX gates in `network`."""

    circuit: QuantumCircuit
    network: tuple[Gate, ...]


def parity_block(marked: Mask, angle: float, links: Links | None = None) -> Block:
    """The diagonal as a phase polynomial, on qubits with these links, or else on a line."""
    qubits = qubit_count(marked)
    links = line(qubits) if links is None else links
    options = [_parity_angles(angle * weights) for weights in _equivalent_weights(marked, angle)]
    networks = [parity_network(qubits, links, angles) for angles in options]
    network, angles = min(zip(networks, options, strict=True), key=lambda pair: len(pair[0]))

    circuit = QuantumCircuit(qubits, global_phase=angle * marked[0])
    held = [1 << qubit for qubit in range(qubits)]

    def turn(qubit: int) -> None:
        if held[qubit] in angles:
            circuit.p(angles.pop(held[qubit]), qubit)

    for qubit in range(qubits):
        turn(qubit)
    for control, target in network:
        circuit.cx(control, target)
        held[target] ^= held[control]
        turn(target)
    return Block(circuit, network)


def multi_controlled_block(marked: Mask, angle: float) -> Block:
    """The paper's construction: one multi-controlled Z, or phase, for each marked state.

    Magano, Buffoni and Omar, arXiv:2207.10559, section VI.
    """
    qubits = qubit_count(marked)
    circuit = QuantumCircuit(qubits)
    for index in np.flatnonzero(marked).tolist():
        zeros = [qubit for qubit in range(qubits) if not index >> qubit & 1]
        for qubit in zeros:
            circuit.x(qubit)
        if qubits == 1:
            circuit.p(angle, 0)
        elif angle == math.pi:
            circuit.h(0)
            circuit.mcx(list(range(1, qubits)), 0)
            circuit.h(0)
        else:
            circuit.mcp(angle, list(range(1, qubits)), 0)
        for qubit in zeros:
            circuit.x(qubit)
    return Block(circuit, ())


def fewest_parity_gates(marked: Mask, angle: float) -> int:
    """A lower bound, found with no search, on the CX gates of `parity_block`."""
    options = (_parity_angles(angle * weights) for weights in _equivalent_weights(marked, angle))
    return min(sum(parity.bit_count() > 1 for parity in angles) for angles in options)


def fewer_states(marked: Mask, angle: float) -> tuple[list[int], float, float]:
    """The marked or the unmarked states, whichever are fewer, their angle and a global phase."""
    if 2 * marked.sum() <= len(marked):
        return np.flatnonzero(marked).tolist(), angle, 0
    return np.flatnonzero(~marked).tolist(), -angle, angle


def qubit_count(marked: Mask) -> int:
    """The qubits of a mask whose length is a power of two."""
    return len(marked).bit_length() - 1


def relabelled(indices: Indices, network: tuple[Gate, ...]) -> Indices:
    """The table index that each basis state stands for after the CX gates of `network`.

    Before them, basis state y stands for `indices[y]`.
    """
    states = np.arange(len(indices))
    for control, target in network:
        indices = indices[states ^ ((states >> control & 1) << target)]
    return indices


def _equivalent_weights(marked: Mask, angle: float) -> list[Indices]:
    """Integers w for which angle·w gives the mask's phases. They can need different parities.

    For a sign flip only w mod 2 matters, so the algebraic normal form, summed without reducing it,
    will do as well. A mask of degree two then needs no parity of more than two bits.
    """
    weights = marked.astype(np.int64)
    if angle != math.pi:
        return [weights]
    return [weights, _sums_over_subsets(_sums_over_subsets(weights) % 2)]


def _sums_over_subsets(values: Indices) -> Indices:
    cube = values.reshape((2,) * (len(values).bit_length() - 1))
    for axis in range(cube.ndim):
        cube = cube.cumsum(axis)
    return cube.reshape(-1)


def _parity_angles(phases: Numbers) -> dict[int, float]:
    """The non-zero a_S for which phase(x) = phase(0) + Σ a_S·parity_S(x), modulo 2π."""
    angles = -2 * (hadamard(len(phases)) @ phases) / len(phases)
    singles = [1 << qubit for qubit in range(len(phases).bit_length() - 1)]
    for parity in range(1, len(phases)):
        if parity not in singles and abs(math.sin(angles[parity])) < 1e-13:
            # Half a turn on a parity is half a turn on each of its bits, and needs no CX.
            angles[[single for single in singles if parity & single]] += angles[parity]
            angles[parity] = 0
    reduced = [math.remainder(angle, 2 * math.pi) for angle in angles]
    return {parity: a for parity, a in enumerate(reduced) if parity and abs(a) > 1e-13}
