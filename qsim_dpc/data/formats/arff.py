"""Reading Weka's attribute-relation files (ARFF), through liac-arff."""

import re

import arff

from qsim_dpc._base.errors import InputError
from qsim_dpc.data import content
from qsim_dpc.data.table import Table, text_columns

_DECLARATION = re.compile(r"(?:^|[\r\n])[ \t]*@attribute\s", re.I)
# The library would cut the fraction off an "integer", which Weka keeps, and it knows no dates.
_TYPE = re.compile(r"""^(\s*@attribute)\s+("[^"]*"|'[^']*'|[^\s{]+)\s*(\S.*?)\s*$""", re.I)
_RETYPED = {"integer": "real", "date": "string"}


def is_arff(text: str) -> bool:
    return _DECLARATION.search(text, 0, 2**20) is not None


def read_table(text: str) -> Table:
    """The table in an ARFF file, with nominal, string and date attributes marked as nominal."""
    with content.refusing_damage("ARFF file"):
        found = arff.loads("\n".join(map(_tidied, re.split(r"\r\n|\r|\n", text))))
    if not found["data"]:
        raise InputError("it has a header but no rows of numbers")
    names, kinds = zip(*found["attributes"], strict=True)
    rows = [["?" if cell is None else str(cell) for cell in row] for row in found["data"]]
    return Table(
        text_columns(rows),
        header=list(names),
        nominal=frozenset(c for c, kind in enumerate(kinds) if kind not in ("REAL", "NUMERIC")),
    )


def _tidied(line: str) -> str:
    """A line of the file in the spelling that liac-arff reads as Weka would."""
    if not (declared := _TYPE.match(line)):
        return re.sub(r"(?i)^(@relation)\s+.*", r"\1 data", line.strip())
    keyword, name, kind = declared.groups()
    first = kind.split()[0].lower()
    kind = kind if kind.startswith("{") else _RETYPED.get(first, first)
    return f"{keyword.strip()} {name} {kind}"
