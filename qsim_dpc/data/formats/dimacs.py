"""DIMACS CNF: a line `p cnf VARIABLES CLAUSES`, and then clauses that each end in 0."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data.formula import MOST_VARIABLES, Formula

Lines = Iterator[tuple[int, list[str]]]  # each line's number and words

_HEADER = "`p cnf VARIABLES CLAUSES`"
_CHARACTERS_SEARCHED = 2**20
_LITERAL = re.compile(r"[-+]?[0-9]{1,18}")
_WEIGHTED = "it is weighted Max-SAT (wcnf), which is not read; only `p cnf` is"


def is_cnf(text: str, name: str) -> bool:
    """The name counts too, so that a formula without its header is not taken for a table."""
    has_header = re.search(r"(?i)(?:^|[\r\n])[ \t]*p[ \t]+w?cnf\b", text[:_CHARACTERS_SEARCHED])
    return bool(has_header) or bool({".cnf", ".wcnf"} & set(Path(name.lower()).suffixes))


def read_formula(text: str) -> Formula:
    """The formula, if it has the variables and the number of clauses that its header declares."""
    lines = _lines(text)
    header_line, words = next(lines, (1, []))
    variables, declared = _header(header_line, words)
    clauses = list(_clauses(lines, variables))
    if len(clauses) == declared + 1 and not clauses[-1][1]:
        clauses.pop()  # some programs end the file with a further 0
    if len(clauses) > declared:
        raise InputError(
            f"line {clauses[declared][0]} has clause {declared + 1:,} of {len(clauses):,}, but "
            f"line {header_line} declares {declared:,}"
        )
    if len(clauses) < declared:
        raise InputError(
            f"line {header_line} declares {declared:,} clauses, but the file has {len(clauses):,}; "
            "it is cut short, or a clause lacks its closing 0"
        )
    return Formula(variables, tuple(clause for _, clause in clauses))


def _lines(text: str) -> Lines:
    """Without comments, and up to the `%` with which SATLIB ends its files."""
    for number, line in enumerate(io.StringIO(text.rstrip("\x1a"), newline=None), 1):
        words = line.split()
        if words == ["%"]:
            return
        if words and not words[0].startswith(("c", "C", "#", "%")):
            yield number, words


def _header(line: int, words: list[str]) -> tuple[int, int]:
    header = " ".join(words).lower()
    if header.startswith(("p wcnf", "h ")):
        raise InputError(f"line {line}: {_WEIGHTED}")
    if not (counts := re.fullmatch(r"p cnf ([0-9]{1,18}) ([0-9]{1,18})", header)):
        raise InputError(f"line {line} must be {_HEADER}, got {checks.shown(' '.join(words))}")
    variables, clauses = map(int, counts.groups())
    if variables > MOST_VARIABLES:
        raise InputError(
            f"line {line} declares {variables:,} variables; the simulator tabulates every "
            f"assignment, and takes at most {MOST_VARIABLES}"
        )
    return variables, clauses


def _clauses(lines: Lines, variables: int) -> Iterator[tuple[int, frozenset[int]]]:
    """Each clause, with the line on which it ends. The last one may lack its 0."""
    literals: list[int] = []
    for line, words in lines:
        for word in words:
            if literal := _literal(word, line, variables):
                literals.append(literal)
            else:
                yield line, frozenset(literals)
                literals = []
    if literals:
        yield line, frozenset(literals)


def _literal(word: str, line: int, variables: int) -> int:
    if not _LITERAL.fullmatch(word):
        raise InputError(f"line {line} holds {checks.shown(word)}, which is not a literal like -3")
    if abs(literal := int(word)) > variables:
        raise InputError(
            f"line {line} holds the literal {literal}, but the header declares "
            f"{variables} variables"
        )
    return literal
