"""The Toffolis and qubits of a diffuser and of a distance query, from Qualtran's own parts."""

import functools
import math
from typing import NamedTuple

from qualtran import Bloq, QInt
from qualtran.bloqs.arithmetic import LessThanEqual, Subtract, SumOfSquares
from qualtran.bloqs.arithmetic.conversions import SignedIntegerToTwosComplement
from qualtran.bloqs.data_loading import QROM
from qualtran.bloqs.data_loading.qroam_clean import QROAMCleanAdjoint
from qualtran.bloqs.reflections.reflection_using_prepare import ReflectionUsingPrepare
from qualtran.bloqs.state_preparation import PrepareUniformSuperposition
from qualtran.resource_counting import QECGatesCost, get_cost_value

from qsim_dpc.resources.work import index_bits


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
    """From a loaded point: the differences, the sum of their squares, and one comparison.

    A difference has a sign bit more than a coordinate. Qualtran squares unsigned numbers, so each
    negative one is negated first.
    """
    squares = SumOfSquares(bits, dimension)
    total = int(squares.signature.get_right("result").bitsize)
    magnitude = Subtract(QInt(bits + 1)), SignedIntegerToTwosComplement(bits + 1)
    others = dimension * sum(map(toffolis_of, magnitude)) + toffolis_of(LessThanEqual(total, total))
    return Part(toffolis_of(squares) + others, int(squares.signature.n_qubits()) + dimension)


@functools.cache
def qrom(size: int, dimension: int, bits: int) -> int:
    """The Toffolis of loading one of `size` points without a qRAM."""
    return toffolis_of(QROM.build_from_bitsize(size, dimension * bits))


@functools.cache
def qrom_erasure(size: int, dimension: int, bits: int) -> Part:
    """The cost of measuring the point, and mending phases by a lookup in about √size blocks.

    That takes a qubit for each entry of a block, of which the measured point supplies some.
    """
    erasure = QROAMCleanAdjoint.build_from_bitsize(size, dimension * bits)
    block = 1 << int(erasure.log_block_sizes[0])
    return Part(toffolis_of(erasure), max(block - dimension * bits, 0))
