"""A Boolean formula in conjunctive normal form."""

from dataclasses import dataclass

MOST_VARIABLES = 30  # a table's indices are signed 32-bit integers


@dataclass(frozen=True)
class Formula:
    """Clauses of literals: v for variable v, counted from 1, and −v for its negation.

    Index x stands for the assignment in which variable v is true if bit v − 1 of x is set.
    """

    variables: int
    clauses: tuple[frozenset[int], ...]

    @property
    def size(self) -> int:
        """The number of assignments."""
        return 1 << self.variables

    def assignment(self, index: int) -> list[int]:
        """The literals that are true at this index.

        >>> Formula(3, ()).assignment(6)
        [-1, 2, 3]
        """
        return [v if index >> (v - 1) & 1 else -v for v in range(1, self.variables + 1)]
