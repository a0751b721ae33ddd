"""The formats of problem files: how each is recognised, and which function reads it."""

import itertools
import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from qsim_dpc._base.errors import InputError
from qsim_dpc.data.formats import couplings, dimacs, mps, programs
from qsim_dpc.data.formats.records import lines_of
from qsim_dpc.data.model import Model


class Format(NamedTuple):
    """What messages call a format, and its reader."""

    title: str
    read: Callable[[str], Model]


FORMATS = {
    "cnf": Format("DIMACS CNF", dimacs.read_cnf),
    "wcnf": Format("weighted Max-SAT (WCNF)", dimacs.read_wcnf),
    "qubo": Format("a QUBO", couplings.read_qubo),
    "lp": Format("an LP file", programs.read_lp),
    "mps": Format("an MPS file", mps.read_mps),
    "opb": Format("an OPB file", programs.read_opb),
    "maxcut": Format("an edge list", couplings.read_edges),
}

_CHARACTERS_SEARCHED = 2**20
_LINES_SEARCHED = 1_000
# A header may have a spreadsheet's delimiters. Such a file is refused, and not read as a table.
_GAP = r"""[ \t,;|"']"""
_HEADER = re.compile(rf"(?i)(?:^|[\r\n])[ \t\"']*p(?:[ \t]+|{_GAP}+(?=\w+{_GAP}+\d))(w?cnf|qubo)\b")
_SUFFIX = re.compile(
    r"(?i)\.(w?cnf(?=(?:\.[^./\\]+)*$)|(?:qubo|lp|mps|opb)(?=(?:\.(?:[gx]z|bz2|zip))*$))"
)
_GRAPH = re.compile(r"(?i)(?:^|[\r\n])p +(edges?|col) +\d")


def recognised(text: str, name: str) -> str | None:
    """The format that a file's text or else its `name` shows, so a damaged one is not a table.

    >>> recognised("p qubo 0 1 1 0", "a.txt"), recognised("", "a.lp.gz"), recognised("2 1", "a")
    ('qubo', 'lp', None)
    """
    start = text[:_CHARACTERS_SEARCHED]
    if header := _HEADER.search(start):
        return header[1].lower()
    if programs.is_lp(start):
        return "lp"
    if re.search(r"(?m)^ROWS\s*^\s+[NLGE]\s", start.replace("\r", "\n")):
        return "mps"
    if re.match(
        r"\s*\* *#variable=|(?:\s*\*.*[\r\n])*\s*(min:|[-+]?\d+ +~?x\d+ )[^;]* x\d+[^;]*;", start
    ):
        return "opb"
    if _GRAPH.search(start):
        try:
            couplings.read_edges(text)
        except InputError as error:
            raise InputError(f"it is a DIMACS graph, in which {error}") from None
        raise InputError(
            "it is a DIMACS graph; for its largest cut, use `minimum --format maxcut`, "
            'or in Python format="maxcut"'
        )
    if start.lstrip().startswith("%%MatrixMarket"):
        raise InputError("it is in the Matrix Market format; load it with scipy.io.mmread")
    if re.match(r"\s*# *vartype *[:=]", start):
        raise InputError("it is in dimod's COO format; load it with dimod, and use from_dimod")
    if _has_hard_clauses(start):
        return "wcnf"
    suffix = _SUFFIX.search(name)
    return suffix[1].lower() if suffix else None


def advice(text: str) -> str:
    """The flags under which a text that failed as a table reads whole as a problem, if any."""
    flags = []
    for name in ("maxcut", "qubo", "wcnf"):
        with suppress(InputError):
            if FORMATS[name].read(text).names:
                flags.append(f"if it is {FORMATS[name].title}, give --format {name}")
    return "; ".join(flags)


def _has_hard_clauses(text: str) -> bool:
    """Whether the first lines are all clauses, and one has the `h` of WCNF with no header."""
    has_hard = False
    for _, words in itertools.islice(lines_of(text), _LINES_SEARCHED):
        if not re.fullmatch(r"(h|[-+.0-9e]+)( -?[1-9][0-9]*)+ 0", " ".join(words)):
            return False
        has_hard |= words[0] == "h"
    return has_hard
