"""Models from sums of products: a QUBO's matrix or dict, dimod's models, and integer programs."""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from qsim_dpc._base import checks, extras
from qsim_dpc._base.errors import InputError
from qsim_dpc.data.model import (
    SPIN,
    Constraint,
    Domain,
    Model,
    Term,
    checked_variables,
    given_weight,
)

Product = tuple[tuple[Hashable, ...], object]  # some variables, and their product's coefficient
_UNBOUNDED = 1e20  # as in CPLEX, a bound from here on is infinite


class Bounds(NamedTuple):
    """A variable's least and greatest value, and its type as dimod or SCIP calls it."""

    low: float = 0
    high: float = 1
    kind: str = "BINARY"


class Range(NamedTuple):
    """A constraint: the sum of `products` lies from `low` to `high`."""

    low: float
    products: list[Product]
    high: float


def model_of(
    variables: Mapping[Any, Bounds], objective: Iterable[Product], ranges: Iterable[Range] = ()
) -> Model:
    """The model, in which an integer takes the bits of its range, and a fixed variable none."""
    domains = {name: _domain(name, bounds) for name, bounds in variables.items()}
    checked_variables(sum(domain.bits for domain in domains.values()), "it has", "binary variables")
    parts, first, ranges = {}, 0, list(ranges)
    for name, (least, bits, step) in domains.items():
        zero = Term(least, zeros=1 << first) if step == 2 else Term(least)  # a spin is −1 or else 1
        parts[name], first = (
            [zero, *(Term(1 << k, 1 << first + k) for k in range(bits))],
            first + bits,
        )
        if not variables[name].low <= least + step * (2**bits - 1) <= variables[name].high:
            ranges.append(Range(-_UNBOUNDED, [((name,), 1)], variables[name].high))
    constraints = [constraint for limits in ranges for constraint in _constraints(limits, parts)]
    names = tuple(name for name in domains if variables[name].kind not in ("REAL", "CONTINUOUS"))
    return Model(
        names,
        _terms(objective, parts),
        tuple(constraints),
        domains=tuple(map(domains.__getitem__, names)),
    )


def of_qubo(qubo: Any) -> Model:
    """xᵀQx, for a square matrix or a dict from pairs of names to coefficients."""
    if isinstance(qubo, Mapping):
        for key in qubo:
            if not isinstance(key, tuple) or len(key) != 2:
                raise InputError(f"the keys of Q must be pairs of names, got {checks.shown(key)}")
        names = tuple(dict.fromkeys(itertools.chain.from_iterable(qubo)))
        checked_variables(len(names), "Q has")
        return model_of(dict.fromkeys(names, Bounds()), qubo.items())
    names, rows = _names_and_rows(qubo)
    entries = zip(itertools.product(names, names), itertools.chain(*rows), strict=True)
    return model_of(dict.fromkeys(names, Bounds()), entries)


def of_dimod(model: Any) -> Model:
    """A quadratic model of dimod, perhaps with constraints, over spins and bounded integers."""
    extras.require("problems", "dimod")
    import dimod

    has_constraints = isinstance(model, dimod.ConstrainedQuadraticModel)
    if not (
        has_constraints or isinstance(model, dimod.BinaryQuadraticModel | dimod.QuadraticModel)
    ):
        raise InputError(
            "model must be a BinaryQuadraticModel, QuadraticModel or ConstrainedQuadraticModel "
            f"of dimod, got a {type(model).__name__}"
        )
    variables = {name: _bounds_in(model, name) for name in model.variables}
    if not has_constraints:
        return model_of(variables, _products(model))
    return model_of(variables, _products(model.objective), _ranges_in(model))


def _names_and_rows(matrix: Any) -> tuple[tuple[Hashable, ...], list[list[object]]]:
    """The variables' names and the rows of a square matrix. A data frame brings its own names."""
    shape = matrix.shape if hasattr(matrix, "toarray") else checks.array("Q", matrix).shape
    if len(shape) != 2 or shape[0] != shape[1]:
        got = f"the shape {shape}" if shape else f"a {type(matrix).__name__}"
        raise InputError(f"Q must be a square matrix, or a dict with pairs as keys; got {got}")
    names = tuple(getattr(matrix, "columns", range(checked_variables(shape[0], "Q has"))))
    if hasattr(matrix, "columns") and (tuple(matrix.index) != names or not matrix.index.is_unique):
        raise InputError("the rows and columns of Q must have the same names, each once, in order")
    dense = matrix.toarray() if hasattr(matrix, "toarray") else matrix
    return names, checks.array("Q", dense).tolist()


def _bounds_in(model: Any, name: Hashable) -> Bounds:
    """The bounds and type of a variable of a dimod model."""
    if not hasattr(model, "lower_bound"):
        return Bounds(min(model.vartype.value), 1, model.vartype.name)
    return Bounds(model.lower_bound(name), model.upper_bound(name), model.vartype(name).name)


def _ranges_in(model: Any) -> Iterator[Range]:
    """The constraints of a dimod model. None may be soft."""
    for label, constraint in model.constraints.items():
        if constraint.lhs.is_soft():
            raise InputError(
                f"the constraint {checks.shown(label)} is soft; put its penalty into the objective"
            )
        sense, bound = constraint.sense.value, constraint.rhs
        low, high = -_UNBOUNDED if sense == "<=" else bound, _UNBOUNDED if sense == ">=" else bound
        yield Range(low, _products(constraint.lhs), high)


def _products(expression: Any) -> list[Product]:
    """The offset, the linear part and the quadratic part of a dimod expression, as products."""
    linear = [((name,), bias) for name, bias in expression.linear.items()]
    return [((), expression.offset), *linear, *expression.quadratic.items()]


def _domain(name: Hashable, bounds: Bounds) -> Domain:
    """The values of a variable, which must be a spin, a bounded integer, or fixed."""
    low, high, kind = bounds
    if kind in ("REAL", "CONTINUOUS") and low != high:
        raise InputError(f"{checks.shown(name)} is a continuous variable that is not fixed")
    if max(-low, high) >= _UNBOUNDED:
        raise InputError(f"{checks.shown(name)} is an integer variable that lacks a bound")
    if kind in ("REAL", "CONTINUOUS"):
        return Domain(given_weight(f"the value of {name}", low), 0)
    bits = max(math.floor(high) - math.ceil(low), 0).bit_length()
    return SPIN if kind == "SPIN" else Domain(math.ceil(low), bits)


def _constraints(limits: Range, parts: Mapping[Hashable, list[Term]]) -> Iterator[Constraint]:
    """An equation, or an inequality for each finite end of the range."""
    low, products, high = limits
    if high < _UNBOUNDED:
        yield Constraint(_terms([*products, ((), -high)], parts), is_equation=low == high)
    if -_UNBOUNDED < low != high:
        terms = _terms([*products, ((), -low)], parts)
        yield Constraint(tuple(term._replace(weight=-term.weight) for term in terms))


def _terms(products: Iterable[Product], parts: Mapping[Hashable, list[Term]]) -> tuple[Term, ...]:
    """The terms of a sum of products, in which each variable is the sum of its `parts`."""
    terms = []
    for variables, coefficient in products:
        expanded = [Term(given_weight(f"the coefficient of {variables}", coefficient))]
        for name in variables:
            pairs = itertools.product(expanded, parts[name])
            expanded = [
                Term(a.weight * b.weight, a.ones | b.ones, a.zeros | b.zeros) for a, b in pairs
            ]
        terms += [term for term in expanded if term.weight]
    return tuple(terms)
