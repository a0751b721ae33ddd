"""The Toffolis and qubits of a diffuser and of a distance query, from Qualtran's own parts."""

import functools
import math
from typing import NamedTuple

from qualtran import Bloq, QUInt
from qualtran.bloqs.arithmetic import Add, LessThanEqual, SumOfSquares
from qualtran.bloqs.data_loading import QROM
from qualtran.bloqs.reflections.reflection_using_prepare import ReflectionUsingPrepare
from qualtran.bloqs.state_preparation import PrepareUniformSuperposition
from qualtran.resource_counting import QECGatesCost, get_cost_value


class Part(NamedTuple):
    toffolis: int
    qubits: int


def toffolis_of(bloq: Bloq) -> int:
    """The CCZ states that a part consumes. As in Qualtran's factory, one serves two T gates."""
    counts = get_cost_value(bloq, QECGatesCost()).total_t_and_ccz_count()
    return int(counts["n_ccz"]) + math.ceil(int(counts["n_t"]) / 2)


@functools.cache
def diffuser(size: int) -> Part:
    """The reflection about the uniform state. For a power of two, preparing that state is free."""
    bits = index_bits(size)
    reflection = toffolis_of(ReflectionUsingPrepare.reflection_around_zero((bits,)))
    preparation = toffolis_of(PrepareUniformSuperposition(size)) if size & (size - 1) else 0
    return Part(reflection + 2 * preparation, 2 * bits)


@functools.cache
def distance(dimension: int, bits: int) -> Part:
    """From a loaded point: the differences, the sum of their squares, and one comparison."""
    squares = SumOfSquares(bits, dimension)
    others = dimension * toffolis_of(Add(QUInt(bits))) + toffolis_of(LessThanEqual(bits, bits))
    return Part(toffolis_of(squares) + others, int(squares.signature.n_qubits()))


@functools.cache
def qrom(size: int, dimension: int, bits: int) -> int:
    """The Toffolis of loading one of `size` points without a qRAM."""
    return toffolis_of(QROM.build_from_bitsize(size, dimension * bits))


def index_bits(size: int) -> int:
    """The qubits of an index register."""
    return max((size - 1).bit_length(), 1)
