"""Reading Weka's attribute-relation files (ARFF), through liac-arff."""

import re

import arff

from qsim_dpc._base import memory
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import content
from qsim_dpc.data.table import Table, text_columns

_DECLARATION = re.compile(r"(?:^|[\r\n])[ \t]*@attribute\s", re.I)
_TYPE = re.compile(r"""^(\s*@attribute)\s+("[^"]*"|'[^']*'|[^\s{]+)\s*(\S.*?)\s*$""", re.I)
_NUMERIC = ("integer", "real", "numeric")
# Text in quotes, or else white space that parts two cells, as Weka allows.
_QUOTED_OR_GAP = re.compile(r"""('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")|(?<![\s,])\s+(?![\s,])""")
_COMMENT = re.compile(r"""('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")|%.*""")
_WEIGHT = re.compile(r"^([^@].*?)[,\s]+\{\s*[-+.\deE]+\s*\}$")
_BYTES_PER_CELL = 48


def is_arff(text: str) -> bool:
    return _DECLARATION.search(text, 0, 2**20) is not None


def read_table(text: str) -> Table:
    """The table in an ARFF file, with nominal, string and date attributes marked as nominal."""
    lines = [_COMMENT.sub(r"\1", line).strip() for line in re.split(r"\r\n|\r|\n", text)]
    is_weighted = any(map(_WEIGHT.match, lines))
    kinds = [declared[3].split()[0].lower() for declared in map(_TYPE.match, lines) if declared]
    _refuse_too_many(sum(line.startswith("{") for line in lines), len(kinds))
    with content.refusing_damage("ARFF file"):
        try:
            parsed = arff.load(map(_tidied, lines))
        except arff.ArffException as error:
            cause = str(error.message).replace("%d", str(error.line), 1)  # `str` fails on a %
            raise InputError(f"it is not well-formed ARFF: {cause[:200]}") from None
    if not parsed["data"]:
        raise InputError("it has a header but no rows of numbers")
    rows = [["?" if cell is None else cell for cell in row] for row in parsed["data"]]
    return Table(
        text_columns(rows),
        header=[name for name, _ in parsed["attributes"]],
        notes=("its instance weights are not used: each row counts once",) * is_weighted,
        nominal=frozenset(column for column, kind in enumerate(kinds) if kind not in _NUMERIC),
    )


def _refuse_too_many(sparse_rows: int, columns: int) -> None:
    """Refuse sparse rows that are too large once their zeros are written out."""
    table = f"{sparse_rows:,} sparse rows of {columns:,} columns"
    content.check_size(8 * sparse_rows * columns, f"as 64-bit numbers, in {table}")
    memory.require(_BYTES_PER_CELL * sparse_rows * columns, f"reading {table}", "use fewer")


def _tidied(line: str) -> str:
    """A line of the file in the spelling that liac-arff reads as Weka would.

    Numbers and dates are declared as strings. The library would cut the fraction off an "integer",
    which Weka keeps, and turn the id 8401 into 8401.0.
    """
    line = _WEIGHT.sub(r"\1", line).removesuffix(",")
    if not line.startswith(("@", "{")):
        return _QUOTED_OR_GAP.sub(lambda match: match[1] or ",", line)
    if not (declared := _TYPE.match(line)):
        return re.sub(r"(?i)^(@relation)\s+.*", r"\1 data", line)
    keyword, name, kind = declared.groups()
    first = kind.split()[0].lower()
    kind = kind if kind.startswith("{") else "string" if first in (*_NUMERIC, "date") else first
    return f"{keyword} {name} {kind}"
