"""How long a round the amplitudes' precision can carry.

In float32 each iteration can add an error of 10⁻⁷, and these errors do not cancel. In float64 no
round that 32 bits can count comes to harm.
"""

import math

import numpy as np
from numpy.typing import DTypeLike

from qsim_dpc._base.errors import InputError

_ITERATIONS_FOR_THREE_DIGITS = 2**13


def longest_round(precision: DTypeLike, size: int) -> int | None:
    """The most iterations in float32, or `None` in float64.

    A large table gets 4√N, so that it can still be searched from the uniform state.
    """
    if np.finfo(precision).bits > 32:
        return None
    return max(_ITERATIONS_FOR_THREE_DIGITS, 4 * math.isqrt(size))


def too_long_for_float32(size: int) -> str:
    """The error for a round that is too long for float32, on a table of this size."""
    return (
        f"a round takes more than {longest_round(np.float32, size):,} iterations, over which "
        "float32 amplitudes would lose their digits; use float64"
    )


def check_round(iterations: int, precision: DTypeLike, size: int) -> None:
    """Refuse a round that is too long for this precision."""
    limit = longest_round(precision, size)
    if limit is not None and iterations > limit:
        raise InputError(too_long_for_float32(size))
