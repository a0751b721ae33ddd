"""A formula as a table over its assignments: for search as SAT, and for a minimum as Max-SAT."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from qsim_dpc._base.types import Numbers
from qsim_dpc.data.formula import Formula
from qsim_dpc.quantum.oracle import Oracle


def unsatisfied_clauses(formula: Formula) -> Numbers:
    """How many clauses each assignment leaves unsatisfied."""
    positive, negative = (
        np.array([_bits(clause, sign) for clause in formula.clauses], np.int32) for sign in (1, -1)
    )

    def count(indices: Array) -> Array:
        true = indices.astype(jnp.int32)

        def add(total: Array, clause: tuple[Array, Array]) -> tuple[Array, None]:
            return total + ((true & clause[0]) | (~true & clause[1]) == 0), None

        # A scan compiles one clause, however many there are.
        clauses = jnp.asarray(positive), jnp.asarray(negative)
        return jax.lax.scan(add, jnp.zeros_like(true), clauses)[0]

    return np.asarray(Oracle.from_function(count, formula.size, vectorized=True).values)


def _bits(clause: frozenset[int], sign: int) -> int:
    """The variables that have this sign in the clause, as a bit mask."""
    return sum(1 << (abs(literal) - 1) for literal in clause if literal * sign > 0)
