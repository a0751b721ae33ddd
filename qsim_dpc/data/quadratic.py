"""Models from objects in Python: a QUBO's matrix or dict, and the models of dimod."""

import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

from qsim_dpc._base import checks, extras
from qsim_dpc._base.errors import InputError
from qsim_dpc.data.model import Constraint, Model, Term, checked_variables, given_weight

Product = tuple[Iterable[Hashable], object]  # some variables, and the coefficient of their product
_UNBOUNDED = 1e20  # as in CPLEX, a right-hand side from here on is infinite


def of_qubo(qubo: Any) -> Model:
    """xᵀQx, for a square matrix or a dict from pairs of names to coefficients."""
    if isinstance(qubo, Mapping):
        for key in qubo:
            if not isinstance(key, tuple) or len(key) != 2:
                raise InputError(f"the keys of Q must be pairs of names, got {checks.shown(key)}")
        names = tuple(dict.fromkeys(itertools.chain.from_iterable(qubo)))
        checked_variables(len(names), "Q has")
        return Model(names, _terms(qubo.items(), names))
    names, rows = _names_and_rows(qubo)
    entries = zip(itertools.product(names, names), itertools.chain(*rows), strict=True)
    return Model(names, _terms(entries, names))


def of_dimod(model: Any) -> Model:
    """A quadratic model of dimod, perhaps with constraints, over binary and spin variables."""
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
    names = tuple(model.variables)
    checked_variables(len(names), "the model has")
    spins = sum(_is_spin(model, name) << bit for bit, name in enumerate(names))
    objective = _terms(_products(model.objective if has_constraints else model), names, spins)
    constraints = [*_constraints(model, names, spins)] if has_constraints else []
    return Model(names, objective, (*constraints, *_bounds(model, names)), spins=spins)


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


def _variable_type(model: Any, name: Hashable) -> str:
    """dimod's type of the variable `name`: BINARY, SPIN, INTEGER or REAL."""
    vartype = model.vartype(name) if hasattr(model, "lower_bound") else model.vartype
    return str(vartype.name)


def _is_spin(model: Any, name: Hashable) -> bool:
    """Whether a variable is −1 or 1. Any other must be binary, or an integer within 0 and 1."""
    kind = _variable_type(model, name)
    if kind == "REAL" or (
        kind == "INTEGER" and (model.lower_bound(name) <= -1 or model.upper_bound(name) >= 2)
    ):
        what = "a continuous" if kind == "REAL" else "an integer"
        raise InputError(f"{checks.shown(name)} is {what} variable, and only binary ones are taken")
    return kind == "SPIN"


def _bounds(model: Any, names: tuple[Hashable, ...]) -> Iterator[Constraint]:
    """The bounds that rule out one of a variable's two values."""
    for bit, name in enumerate(names):
        if hasattr(model, "lower_bound") and model.lower_bound(name) > 0:
            yield Constraint((Term(1, zeros=1 << bit),))
        if hasattr(model, "upper_bound") and model.upper_bound(name) < 1:
            yield Constraint((Term(1, ones=1 << bit),))


def _constraints(model: Any, names: tuple[Hashable, ...], spins: int) -> Iterator[Constraint]:
    """The constraints of a dimod model, less those with an infinite bound. None may be soft."""
    for label, constraint in model.constraints.items():
        if constraint.lhs.is_soft():
            raise InputError(
                f"the constraint {checks.shown(label)} is soft; put its penalty into the objective"
            )
        sense = constraint.sense.value
        if sense != "==" and constraint.rhs * (1 if sense == "<=" else -1) >= _UNBOUNDED:
            continue
        terms = _terms([*_products(constraint.lhs), ((), -constraint.rhs)], names, spins)
        yield Constraint(_negated(terms) if sense == ">=" else terms, sense == "==")


def _negated(terms: Iterable[Term]) -> tuple[Term, ...]:
    return tuple(term._replace(weight=-term.weight) for term in terms)


def _products(expression: Any) -> list[Product]:
    """The offset, the linear part and the quadratic part of a dimod expression, as products."""
    linear = [((name,), bias) for name, bias in expression.linear.items()]
    return [((), expression.offset), *linear, *expression.quadratic.items()]


def _terms(
    products: Iterable[Product], names: tuple[Hashable, ...], spins: int = 0
) -> tuple[Term, ...]:
    """The terms of a sum of products. A spin is +1 where its bit is set, and −1 elsewhere."""
    bits, terms = {name: 1 << bit for bit, name in enumerate(names)}, []
    for variables, coefficient in products:
        expanded = [Term(given_weight(f"the coefficient of {variables}", coefficient))]
        for bit in map(bits.__getitem__, variables):
            low = [Term(-w, ones, zeros | bit) for w, ones, zeros in expanded if bit & spins]
            expanded = [*low, *(Term(w, ones | bit, zeros) for w, ones, zeros in expanded)]
        terms += [term for term in expanded if term.weight]
    return tuple(terms)
