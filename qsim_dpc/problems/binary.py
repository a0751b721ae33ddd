"""`BinaryProblem`: a model as an oracle, with the way back from an index to its variables."""

import os
from collections.abc import Hashable
from functools import cached_property
from typing import Any

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import quadratic
from qsim_dpc.data.model import Model
from qsim_dpc.problems import tables
from qsim_dpc.quantum.oracle import Oracle


class BinaryProblem:
    """An objective over at most 30 binary variables, as a table over all their assignments.

    Make one with `from_qubo`, `from_dimod` or `load`. Bit k of an index is the k-th variable.
    A bounded integer takes as many bits as its range needs, and a fixed variable takes none.

    >>> import qsim_dpc as qd
    >>> problem = qd.BinaryProblem.from_qubo({("a", "a"): -2, ("b", "b"): -3, ("a", "b"): 4})
    >>> best = qd.find_minimum(problem.oracle, seed=0)
    >>> int(best.value), problem.assignment(best.index)
    (-3, {'a': 0, 'b': 1})
    """

    def __init__(self, model: Model) -> None:
        if not isinstance(model, Model):
            raise InputError("make a BinaryProblem with its from_qubo, from_dimod or load")
        self._model = model

    @classmethod
    def from_qubo(cls, Q: Any) -> "BinaryProblem":
        """The problem of minimising xᵀQx over zeros and ones.

        Args:
            Q: A square matrix, dense or sparse, whose variables are named 0, 1 and so on, or by
                the columns of a data frame. Or a dict from pairs of names to coefficients, whose
                variables are in the order of their first mention. Both triangles count.

        Returns:
            The problem, whose table is not yet built.

        >>> BinaryProblem.from_qubo([[1, -3], [0, 1]]).oracle.values.tolist()
        [0, 1, 1, -1]
        """
        return cls(quadratic.of_qubo(Q))

    @classmethod
    def from_dimod(cls, model: Any) -> "BinaryProblem":
        """The problem of minimising the energy of a model. This needs the `problems` extra.

        Args:
            model: A `BinaryQuadraticModel`, `QuadraticModel` or `ConstrainedQuadraticModel` of
                dimod. Its variables must be spins or bounded integers, and its constraints hard.

        Returns:
            The problem, whose table is not yet built.

        >>> import dimod
        >>> problem = BinaryProblem.from_dimod(dimod.BQM.from_ising({"s": 2}, {}))
        >>> problem.oracle.values.tolist(), problem.assignment(0)
        ([-2, 2], {'s': -1})
        """
        return cls(quadratic.of_dimod(model))

    @classmethod
    def load(cls, path: str | os.PathLike[str], format: str | None = None) -> "BinaryProblem":
        """The problem that a file states. LP, MPS and OPB need the `problems` extra.

        Args:
            path: The file, which may be compressed.
            format: "cnf", "wcnf", "qubo", "lp", "mps", "opb", or "maxcut" for an edge list. By
                default the content or the name tells it, which they never do for an edge list.

        Returns:
            The problem, whose table is not yet built.

        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = (path := pathlib.Path(folder, "edge")).write_text("2 1\\n1 2 5")
        ...     problem = BinaryProblem.load(path, format="maxcut")
        >>> problem.oracle.values.tolist(), problem.maximize
        ([0, 5, 5, 0], True)
        """
        from qsim_dpc.data import problem_files, readers  # they load pandas

        if not isinstance(path, str | os.PathLike):
            raise InputError(f"path must be the name of a file, got {checks.shown(path)}")
        if format is not None:
            checks.choice("format", format, problem_files.FORMATS)
        return cls(readers.read_model(os.fspath(path), format))

    @cached_property
    def oracle(self) -> Oracle:
        """The value of each assignment, with the problem's own sign, tabulated on first use.

        The values are integers if all coefficients are whole. An assignment that breaks a
        constraint holds a value worse than every feasible one: one more than the total of the
        objective's absolute coefficients, which with `maximize` is negated. A coefficient counts
        twice for each spin in its term.
        """
        return Oracle(tables.tabulate(self._model))

    @property
    def maximize(self) -> bool:
        """Whether the best entry is the greatest, so that `find_maximum` solves the problem."""
        return self._model.maximize

    def assignment(self, index: int) -> dict[Hashable, int]:
        """The assignment that an index stands for.

        Args:
            index: An entry of `oracle`, such as the `index` of one trial's result.

        Returns:
            A dict from each variable's name to its value, which for a spin is −1 or 1.

        >>> BinaryProblem.from_qubo([[1, -3], [0, 1]]).assignment(2)
        {0: 0, 1: 1}
        """
        return self._model.assignment(checks.integer("index", index, 0, self._model.size - 1))

    def __repr__(self) -> str:
        return f"BinaryProblem(variables={len(self._model.names)}, maximize={self.maximize})"
