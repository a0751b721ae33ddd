"""What a problem over binary variables states, whichever file or library it came from."""

import numbers
import re
from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError

MOST_VARIABLES = 30  # a table's indices are signed 32-bit integers

Exact = int | Fraction

_DECIMAL = re.compile(r"[-+]?([0-9]{1,99}\.?[0-9]{0,99}|\.[0-9]{1,99})([eE][-+]?0?[0-9]{1,2})?")


class Term(NamedTuple):
    """Adds `weight` at each index that has all the bits of `ones`, and none of `zeros`.

    A product of variables has only `ones`. A clause is the term that counts where it is broken.
    """

    weight: Exact
    ones: int = 0
    zeros: int = 0


class Constraint(NamedTuple):
    """The sum of `terms` must be at most 0, or with `is_equation` exactly 0."""

    terms: tuple[Term, ...]
    is_equation: bool = False


class Domain(NamedTuple):
    """The values of a variable: `least`, plus `step` times the number that its `bits` spell."""

    least: Exact = 0
    bits: int = 1
    step: int = 1


SPIN = Domain(-1, 1, 2)


@dataclass(frozen=True)
class Model:
    """An objective and its constraints. The variables take the bits of an index in turn.

    Attributes:
        names: What the variables are called.
        objective: The terms whose sum is the value of an assignment.
        constraints: What a feasible assignment keeps.
        maximize: Whether the greatest value is the best.
        domains: The values of each variable. With none given, all are 0 or 1.
        format: The format of the file that states the problem, if there is such a file.
        parts: What the file lists beside its variables, in words.
    """

    names: tuple[Hashable, ...]
    objective: tuple[Term, ...]
    constraints: tuple[Constraint, ...] = ()
    maximize: bool = False
    domains: tuple[Domain, ...] = ()
    format: str | None = None
    parts: str = ""

    @property
    def bits(self) -> int:
        """The bits of an index."""
        return sum(domain.bits for domain in self.domains) if self.domains else len(self.names)

    @property
    def size(self) -> int:
        """The number of assignments."""
        return 1 << self.bits

    @property
    def is_formula(self) -> bool:
        """Whether the model is made of clauses, so that assignments are written as literals."""
        return self.format in ("cnf", "wcnf")

    def assignment(self, index: int) -> dict[Hashable, int]:
        """Each variable's value at this index.

        >>> Model(("a", "b", "s"), (), domains=(Domain(), Domain(3, 2), SPIN)).assignment(4)
        {'a': 0, 'b': 5, 's': -1}
        """
        values, domains = {}, self.domains or [Domain()] * len(self.names)
        for name, (least, bits, step) in zip(self.names, domains, strict=True):
            index, number = divmod(index, 1 << bits)
            values[name] = int(least + step * number)
        return values


def checked_variables(count: int, stated: str, things: str = "variables") -> int:
    """`count`, unless it is too many variables. The error starts with `stated`."""
    if count > MOST_VARIABLES:
        raise InputError(
            f"{stated} {count:,} {things}; the simulator tabulates every "
            f"assignment, and takes at most {MOST_VARIABLES} {things}"
        )
    return count


def written_weight(word: str, line: int) -> Exact:
    """The number that a word on this line of a file spells, with no rounding.

    >>> written_weight("1e-3", 1), written_weight("2.0", 1)
    (Fraction(1, 1000), 2)
    """
    if not _DECIMAL.fullmatch(word):
        raise InputError(
            f"line {line} holds {checks.shown(word)}, which is not a weight like 3, -2.5 or 1e-3"
        )
    weight = Fraction(word)
    return int(weight) if weight.denominator == 1 else weight


def given_weight(name: str, value: object) -> Exact:
    """The number that the argument `name` holds. A float stands for the decimal that it prints as.

    >>> given_weight("Q", 0.1)
    Fraction(1, 10)
    """
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    number = checks.real(name, value)
    return int(number) if number.is_integer() else Fraction(repr(number))
