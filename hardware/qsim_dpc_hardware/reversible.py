"""The oracle of a nearest-higher step, computed reversibly from distance queries.

Magano, Buffoni and Omar, arXiv:2207.10559, section IV, argue that f_i can be evaluated in
superposition. This builds it for a handful of points, to show that the table is a fair stand-in
and that an iteration really costs the 2n queries that the ledger charges.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate, Qubit

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Indices
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.decision.choice import choice_for
from qsim_dpc.decision.problem import paper_table

_MOST_POINTS = 16
_LARGEST_DISTANCE = 15

Bits = Sequence[Qubit]  # a number, lowest bit first


def reversible_oracle(
    data: DistanceOracle | ArrayLike, i: int, parameters: Parameters, *, below: int
) -> QuantumCircuit:
    """The phase oracle of `nearest_higher_oracle(data, i, parameters).below(below)`.

    The data enter only through the gates `Q` and `Q_dg`, with Q|j⟩|k⟩|0⟩ = |j⟩|k⟩|dist(j, k)⟩. ρ_i
    and the threshold's value are classical constants, since an algorithm has paid for both.

    Args:
        data: At most 16 points, with whole distances up to 15.
        i: The point whose nearest-higher is sought.
        parameters: The parameters of the clustering, whose kernel must be the step.
        below: The point whose entry is the threshold.

    Returns:
        A circuit whose first register holds the index j. All others start and end at zero.

    >>> parameters = Parameters(cutoff=1.5, rho_min=0, delta_min=9, kernel="step")
    >>> gates = reversible_oracle([0, 1, 2, 3], 3, parameters, below=1).count_ops()
    >>> gates["Q"], gates["Q_dg"]
    (4, 4)
    """
    densities = choice_for(data, parameters, {}).densities
    size = checks.integer("the number of points", densities.source.size, 2, _MOST_POINTS)
    i, below = (checks.integer(*each, 0, size - 1) for each in (("point i", i), ("below", below)))
    if parameters.kernel != "step":
        raise InputError(f"kernel must be step, got {checks.shown(parameters.kernel)}")
    rows = [densities.source.row(point) for point in range(size)]
    distances = _checked_whole_numbers(np.array(rows))

    evaluate = _Comparator(distances)
    evaluate.look_up_row()
    evaluate.sum_density(math.ceil(parameters.cutoff))
    evaluate.flag_denser(i, int(densities.density(i)))
    evaluate.flag_precedes(i, below, paper_table(densities, i)[below])
    circuit = evaluate.circuit.copy()
    circuit.cz(evaluate.real, evaluate.precedes)
    return circuit.compose(evaluate.circuit.inverse())


class _Comparator:
    """The half of the circuit that computes whether f_i(j) precedes the threshold."""

    def __init__(self, distances: Indices) -> None:
        self._size = size = len(distances)
        index_bits, value_bits = (size - 1).bit_length(), max(int(distances.max()).bit_length(), 1)
        self._j, self._k = QuantumRegister(index_bits, "j"), QuantumRegister(index_bits, "k")
        self._row = [QuantumRegister(value_bits, f"dist{k}") for k in range(size)]
        self._density = QuantumRegister(size.bit_length(), "density")
        flags = QuantumRegister(4, "flags")
        self._scratch, self._denser, self.precedes, self.real = flags
        self.circuit = QuantumCircuit(self._j, self._k, *self._row, self._density, flags)
        self._query = _distance_query(distances, index_bits, value_bits)

    def look_up_row(self) -> None:
        """Query dist(j, k) for each k, into n registers: reusing one would take 2n queries."""
        for k, register in enumerate(self._row):
            _xor_constant(self.circuit, self._k, k)
            self.circuit.append(self._query, [*self._j, *self._k, *register])
            _xor_constant(self.circuit, self._k, k)
        _flip_if_less(self.circuit, self._j, self._size, self.real)  # padding is never marked

    def sum_density(self, cutoff: int) -> None:
        """Sum ρ_j + 1 into the density register: the point counts itself here."""
        for register in self._row:
            _flip_if_less(self.circuit, register, cutoff, self._scratch)
            for bit in reversed(range(len(self._density))):
                self.circuit.mcx([self._scratch, *self._density[:bit]], self._density[bit])
            _flip_if_less(self.circuit, register, cutoff, self._scratch)

    def flag_denser(self, i: int, density_i: int) -> None:
        """Flag j if its density is above i's, or equal with a lower index."""
        complement = (1 << len(self._density)) - 1 - (density_i + 1)
        self.circuit.x(self._density)  # complementing reverses an order
        self._flip_if_before(self._density, complement, i, self._denser)

    def flag_precedes(self, i: int, index: int, value: float) -> None:
        """f_i(j) is register i, which holds dist(j, i), if j is denser, and otherwise +∞."""
        if math.isfinite(value):
            self._flip_if_before(self._row[i], int(value), index, self._scratch)
            self.circuit.ccx(self._denser, self._scratch, self.precedes)
        else:  # every finite entry precedes +∞, and so does a +∞ at a lower index
            _flip_if_less(self.circuit, self._j, index, self._scratch)
            self.circuit.mcx([self._denser, self._scratch], self.precedes, ctrl_state=0)
            self.circuit.x(self.precedes)

    def _flip_if_before(self, register: Bits, value: int, index: int, flag: Qubit) -> None:
        """Flip `flag` if (register, j) < (value, index)."""
        _flip_if_less(self.circuit, [*self._j, *register], value << len(self._j) | index, flag)


def _distance_query(distances: Indices, index_bits: int, value_bits: int) -> Gate:
    """Q, as a table look-up."""
    circuit = QuantumCircuit(2 * index_bits + value_bits, name="Q")
    address, value = circuit.qubits[: 2 * index_bits], circuit.qubits[2 * index_bits :]
    for (j, k), distance in np.ndenumerate(distances):
        for bit, qubit in enumerate(value):
            if distance >> bit & 1:
                circuit.mcx(address, qubit, ctrl_state=k << index_bits | j)
    return circuit.to_gate()


def _xor_constant(circuit: QuantumCircuit, register: Bits, constant: int) -> None:
    for bit, qubit in enumerate(register):
        if constant >> bit & 1:
            circuit.x(qubit)


def _flip_if_less(circuit: QuantumCircuit, number: Bits, constant: int, flag: Qubit) -> None:
    """Flip `flag` if `number` < `constant`: at the highest bit that differs, `number` has 0."""
    if constant >> len(number):
        circuit.x(flag)
        return
    for bit in range(len(number)):
        if constant >> bit & 1:
            circuit.mcx(list(number[bit:]), flag, ctrl_state=(constant >> bit) ^ 1)


def _checked_whole_numbers(distances: Floats) -> Indices:
    bad = (distances != distances.round()) | (distances > _LARGEST_DISTANCE)
    if bad.any():
        j, k = checks.first_true(bad)
        raise InputError(
            f"distances must be whole numbers up to {_LARGEST_DISTANCE}, "
            f"but dist({j}, {k}) is {distances[j, k]:g}"
        )
    return distances.astype(np.int64)
