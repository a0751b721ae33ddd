"""From a model to the value of every assignment, by doubling the table for each variable."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Mask, Numbers
from qsim_dpc.data.model import Constraint, Exact, Model, Term

_Terms = list[tuple[Any, int, int]]  # as `Term`, with weights that are all ints or all floats

_INT64_MAX = 2**63 - 1
_EXACT_IN_A_FLOAT = 2**53
_ROUNDING = 1e-12  # more than a sum of floats is off by, as a share of its absolute terms


def tabulate(model: Model) -> Numbers:
    """The value of each assignment. One that breaks a constraint holds `infeasible_value`.

    >>> tabulate(Model(("a", "b"), (Term(2, ones=0b01), Term(5, ones=0b10, zeros=0b01))))
    array([0, 2, 5, 2], dtype=int32)
    """
    variables, what = model.bits, f"a table of {model.size:,} assignments"
    memory.require(bytes_needed(model), what, "use fewer variables")
    broken = np.zeros(model.size if model.constraints else 0, bool)
    for constraint in model.constraints:
        broken |= _where_broken(constraint, variables)
    scale = _scale(model.objective)
    table = _sums(model.objective, variables, scale)
    if scale is not None and scale > 1:
        table = table / float(scale)
    if model.constraints:
        table[broken] = infeasible_value(model)
    return table


def infeasible_value(model: Model) -> float:
    """A value worse than any sum of the objective's terms: one more than their absolute total."""
    total = _absolute_total(model.objective)
    is_whole = _scale(model.objective) == 1
    worst = int(total) + 1 if is_whole else max(float(total + 1), float(total) * (1 + _ROUNDING))
    return -worst if model.maximize else worst


def bytes_needed(model: Model) -> int:
    """The most memory that `tabulate` takes. This also refuses weights that are too large."""
    sums = (model.objective, *(constraint.terms for constraint in model.constraints))
    is_narrow = [_scale(terms) == 1 and _absolute_total(terms) < checks.INT32_MAX for terms in sums]
    return model.size * (2 * (4 if all(is_narrow) else 8) + 2 * bool(model.constraints))


def _where_broken(constraint: Constraint, variables: int) -> Mask:
    """Which assignments break `constraint`. In floats, by more than rounding could explain."""
    scale = _scale(constraint.terms)
    excess = _sums(constraint.terms, variables, scale)
    if constraint.is_equation:
        np.abs(excess, out=excess)
    return excess > (0 if scale else _ROUNDING * float(_absolute_total(constraint.terms)))


def _absolute_total(terms: Sequence[Term]) -> Exact:
    return sum((max(term.weight, -term.weight) for term in terms), start=0)


def _scale(terms: Sequence[Term]) -> int | None:
    """The factor that makes all weights whole, so 0.1 + 0.2 ties 0.3; `None` if only floats fit."""
    scale, total = math.lcm(*(term.weight.denominator for term in terms)), _absolute_total(terms)
    if total >= _INT64_MAX:
        raise InputError(
            f"the absolute weights add up to {checks.shown(int(total))}, which is beyond "
            "64 bits; scale them down"
        )
    return scale if scale == 1 or scale * max(total, 1) < _EXACT_IN_A_FLOAT else None


def _sums(terms: Sequence[Term], variables: int, scale: int | None) -> Numbers:
    """`scale` times the sum of the terms at each index, in integers. With no scale, in floats."""
    possible = [term for term in terms if not term.ones & term.zeros]
    if scale is None:
        in_floats = [(float(w), ones, zeros) for w, ones, zeros in possible]
        return _table_by_doubling(in_floats, variables, float)
    dtype = np.int32 if scale * _absolute_total(terms) < checks.INT32_MAX else np.int64
    scaled = [(int(w * scale), ones, zeros) for w, ones, zeros in possible]
    return _table_by_doubling(scaled, variables, dtype)


def _table_by_doubling(terms: _Terms, variables: int, dtype: type[Any]) -> Numbers:
    """The sum of `terms` at each index.

    Each variable copies the table so far, and each half gains the terms that end there.
    What remains of those terms is such a table again, of one degree less. So terms of a bounded
    degree take O(2ᵛ) steps, however many they are, and any terms take at most O(v·2ᵛ).
    """
    ending: defaultdict[tuple[int, bool], _Terms] = defaultdict(list)
    table = np.empty(1 << variables, dtype)
    table[0] = sum(weight for weight, ones, zeros in terms if not ones | zeros)
    for weight, ones, zeros in terms:
        if length := (ones | zeros).bit_length():
            last = 1 << (length - 1)
            ending[length - 1, bool(ones & last)].append((weight, ones & ~last, zeros & ~last))
    for bit in range(variables):
        low, high = table[: 1 << bit], table[1 << bit : 2 << bit]
        high[:] = low
        for half, rest in ((low, ending.get((bit, False))), (high, ending.get((bit, True)))):
            if rest and any(ones | zeros for _, ones, zeros in rest):
                half += _table_by_doubling(rest, bit, dtype)
            elif rest:
                half += sum(weight for weight, _, _ in rest)
    return table
