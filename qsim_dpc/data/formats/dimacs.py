"""DIMACS formulas: clauses that each end in 0, with no weights (CNF) or with them (WCNF)."""

import itertools
import re
from collections.abc import Iterable, Iterator

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data.formats.records import COUNT, Line, check_count, fields, lines_of
from qsim_dpc.data.model import Constraint, Exact, Model, Term, checked_variables, written_weight

_LITERAL = re.compile(r"[-+]?[0-9]{1,18}")
_SATLIB_END = re.compile(r"(?:^|[\r\n])[ \t]*%[ \t]*(?:[\r\n]|$)")


def read_cnf(text: str) -> Model:
    """The model that counts unsatisfied clauses. The header must declare how many there are."""
    lines = lines_of(_SATLIB_END.split(text, maxsplit=1)[0])
    header = next(lines, (1, []))
    variables, declared = map(
        int, fields(header, f"p cnf {COUNT} {COUNT}", "p cnf VARIABLES CLAUSES")
    )
    checked_variables(variables, f"line {header[0]} declares")
    clauses = list(_clauses(lines, variables))
    if len(clauses) == declared + 1 and not clauses[-1][1]:
        clauses.pop()  # some programs end the file with a further 0
    cause = "it is cut short, or a clause lacks its closing 0"
    check_count("clause", [line for line, _ in clauses], declared, header[0], cause)
    terms = tuple(_where_broken(1, clause) for _, clause in clauses)
    return Model(_variable_names(variables), terms, format="cnf", parts=f"{declared:,} clauses")


def read_wcnf(text: str) -> Model:
    """The model that weighs the unsatisfied soft clauses, with the hard ones as its constraint."""
    lines, variables, top = _after_weighted_header(text)
    soft: list[Term] = []
    hard: list[Term] = []
    for line, (first, *words) in lines:
        weight = None if first.lower() == "h" else written_weight(first, line)
        clause = _whole_clause(words, line, variables)
        if weight is None or (top is not None and weight >= top):
            hard.append(_where_broken(1, clause))
        else:
            soft.append(_where_broken(weight, clause))
    if variables is None:
        variables = max((term.ones | term.zeros).bit_length() for term in (*soft, *hard))
    constraints = (Constraint(tuple(hard)),) if hard else ()
    parts = f"{len(soft):,} soft and {len(hard):,} hard clauses"
    return Model(_variable_names(variables), tuple(soft), constraints, format="wcnf", parts=parts)


def _after_weighted_header(text: str) -> tuple[Iterable[Line], int | None, Exact | None]:
    """The lines of the clauses, and if stated, the variables and the weight of a hard clause."""
    lines = lines_of(text)
    if (header := next(lines, None)) is None:
        raise InputError("it holds no clause")
    if not header[1][0].lower().startswith("p"):
        return itertools.chain([header], lines), None, None
    form = "p wcnf VARIABLES CLAUSES TOP"
    variables, declared, top = fields(header, rf"p wcnf {COUNT} {COUNT}(?: (\S+))?", form)
    checked_variables(int(variables), f"line {header[0]} declares")
    clauses = list(lines)
    cause = "it is cut short, or two share a line"
    check_count("clause", [line for line, _ in clauses], int(declared), header[0], cause)
    return clauses, int(variables), written_weight(top, header[0]) if top else None


def _whole_clause(words: list[str], line: int, variables: int | None) -> list[int]:
    """The literals after a weight. The closing 0 is required, lest a weight pass for a literal."""
    literals = [_checked_literal(word, line, variables) for word in words]
    if not literals or literals.pop() or not all(literals):
        raise InputError(f"line {line} must be a weight or h, its literals, and one closing 0")
    return literals


def _clauses(lines: Iterable[Line], variables: int) -> Iterator[tuple[int, list[int]]]:
    """Each clause, with the line on which it ends. The last one may lack its 0."""
    literals: list[int] = []
    for line, words in lines:
        for word in words:
            if literal := _checked_literal(word, line, variables):
                literals.append(literal)
            else:
                yield line, literals
                literals = []
    if literals:
        yield line, literals


def _checked_literal(word: str, line: int, variables: int | None) -> int:
    if not _LITERAL.fullmatch(word):
        raise InputError(f"line {line} holds {checks.shown(word)}, which is not a literal like -3")
    literal = int(word)
    if variables is None:
        checked_variables(abs(literal), f"the literal {literal} on line {line} makes")
    elif abs(literal) > variables:
        raise InputError(
            f"line {line} holds the literal {literal}, but the header declares "
            f"{variables} variables"
        )
    return literal


def _where_broken(weight: Exact, clause: list[int]) -> Term:
    """The term that counts `weight` where every literal of the clause is false."""
    ones = sum({1 << (-literal - 1) for literal in clause if literal < 0})
    zeros = sum({1 << (literal - 1) for literal in clause if literal > 0})
    return Term(weight, ones, zeros)


def _variable_names(variables: int) -> tuple[int, ...]:
    return tuple(range(1, variables + 1))
