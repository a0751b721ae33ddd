"""Reading delimited text: CSV and its relatives, and columns between white space.

CleverCSV tells the delimiter. pandas parses a large table of plain numbers. Any other text is
split by `csv`, which keeps each cell's spelling and line for the messages that name a bad one.
"""

import contextlib
import csv
import io
import itertools
import re
import shlex
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import layout, numerals, triangles
from qsim_dpc.data.formats import phylip
from qsim_dpc.data.layout import ROWS_SAMPLED, CellRow, is_blank
from qsim_dpc.data.table import Reading, Table

_DELIMITERS = (",", ";", "\t", "|", " ")  # a space stands for any run of white space
_SPELT_OUT = {"tab": "\t", "\\t": "\t", "space": " "}
_CHARACTERS_IN_HEAD = 2**20
_CHARACTERS_TO_DETECT = 2**15  # about as many as CleverCSV is given, for it is slow
_BYTES_PER_CHARACTER = 32  # every cell becomes a Python string
_END = "\0"  # a last line, which only a quote that is never closed can swallow
# Not a comment: a spreadsheet's error value, a column named #, or an id such as #A7 with its data.
_ONLY_LOOKS_LIKE_A_COMMENT = re.compile(
    r"#(N/A|[A-Z/0]+[!?]|#*[,;]|##+\t|[^\s#][^,;\t]*[,;\t].*\d)"
)


def read_table(text: str, reading: Reading) -> Table:
    """The table in `text`. Comments, which start with #, % or //, are passed over."""
    text = text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    head = text if len(text) <= _CHARACTERS_IN_HEAD else _first_lines(text)
    if table := phylip.read_table(text, reading) or _triangle(text, reading):
        return table
    delimiter = _delimiter(head, reading)
    if head is not text and (table := _large_table_by_pandas(text, head, delimiter, reading)):
        return table
    rows = _all_rows(text, delimiter)
    if rows and len(rows[-1].cells) == 1 and '""' in text:  # as pandas writes a missing value
        lines = enumerate(text.split("\n"), 1)
        rows += [CellRow(k, [""]) for k, line in lines if line.strip() == '""']
    rows, notes = _with_rows_that_look_like_comments(rows, text, delimiter)
    table = _table(rows, head, delimiter, reading)
    if reading.delimiter is None:
        _refuse_stray_quotes(rows, text, delimiter)
    return replace(table, notes=(*table.notes, *notes))


def _all_rows(text: str, delimiter: str) -> list[CellRow]:
    """The rows of `text` as a list, which is refused if it would not fit in memory."""
    memory.require(_BYTES_PER_CHARACTER * len(text), "reading this text", "save it as .npy")
    return list(_rows(text, delimiter))


def _triangle(text: str, reading: Reading) -> Table | None:
    """The triangle of distances in `text`, if any. Its uneven rows would mislead CleverCSV."""
    lines = text.rsplit("\n", ROWS_SAMPLED)[-ROWS_SAMPLED:]
    numeric = [line for line in lines if re.search(r"(?i)\d|\binf", line) and not _is_comment(line)]
    end = "\n".join(numeric[-triangles.FEWEST_ROWS :])
    for delimiter in "\t;|, " if reading.delimiter is None else _delimiter(end, reading):
        rows = []
        with contextlib.suppress(InputError):  # the lines may start inside a quote
            rows = list(_rows(end, delimiter))
        if triangles.may_end(rows, reading):
            return triangles.table_of(_all_rows(text, delimiter), reading, delimiter)
    return None


def _with_rows_that_look_like_comments(
    rows: list[CellRow], text: str, delimiter: str
) -> tuple[list[CellRow], list[str]]:
    """`rows` with the data rows whose id, such as %fat, starts as a comment does, and notes."""
    comments = {k: line for k, line in enumerate(text.split("\n"), 1) if _is_comment(line)}
    alike = _like_the_last_row(comments, rows[-1], delimiter) if rows else []
    data = [row for row in alike if re.match(r"[#%]\w", row.cells[0])]
    notes = []
    if count := len(comments) - len(data):
        notes.append(f"passed over as comments: {count:,} of the lines")
    if data:
        notes.append(f"line {data[0].line} was read as data; if it is a comment, remove it")
    has_header = bool(rows) and not any(map(numerals.is_number, rows[0].cells))
    for row in alike:
        if row not in data and not (has_header and row.line < rows[0].line):
            raise InputError(
                f"line {row.line} starts as a comment, but has the cells of a row; put its first "
                "cell in quotes if it is data, and otherwise remove it"
            )
    return sorted(rows + data), notes


def _like_the_last_row(comments: dict[int, str], last: CellRow, delimiter: str) -> list[CellRow]:
    """The comments with words and numbers in the same places as a row that starts with an id."""
    words = list(map(numerals.is_word, last.cells)) if comments else [False]
    if not words[0] or all(words):
        return []
    sign = None if delimiter == " " else delimiter
    split = (CellRow(k, [c.strip(' "') for c in line.split(sign)]) for k, line in comments.items())
    return [
        row
        for row in split
        if list(map(numerals.is_word, row.cells)) == words
        and any(map(numerals.is_number, row.cells))
    ]


def _refuse_stray_quotes(rows: list[CellRow], text: str, delimiter: str) -> None:
    """Refuse a cell over several lines that could each be a row, as two stray quotes make it."""
    spanning = [row for row in rows if "\n" in "".join(row.cells)]
    lines = text.split("\n") if spanning else []
    flag = {"\t": "tab", " ": "space"}.get(delimiter) or shlex.quote(delimiter)
    for first, cells in spanning:
        last = first + "".join(cells).count("\n")
        split = [
            line.split(delimiter.strip() or None)
            for line in lines[first - 1 : last]
            if line.strip()
        ]
        if all(len(row) >= len(cells) and re.search(r"\d", "".join(row)) for row in split):
            raise InputError(
                f"quotes make one row of lines {first} to {last}, which could each be a row; "
                f"remove the quotes if they are, or give --delimiter {flag} to keep them"
            )


def _table(rows: list[CellRow], head: str, delimiter: str, reading: Reading) -> Table:
    """The table in `rows`. A comment just above it that names each column is its header."""
    if rows and reading.header is not False and any(map(numerals.is_number, rows[0].cells)):
        line = rows[0].line - 1
        comment = "".join(head.split("\n", line)[line - 1 : line]) if line else ""
        names = re.sub(r"^\s*(#|%\s|//)", "", comment) if _is_comment(comment) else ""
        words = [name.strip(' "') for name in names.split(None if delimiter == " " else delimiter)]
        if len(words) == len(rows[0].cells) and all(map(numerals.is_word, words)):
            rows = [CellRow(line, words), *rows]
    return layout.table_of(rows, reading, delimiter)


def _first_lines(text: str) -> str:
    """The start of a long text, up to the end of a line."""
    return text[: text.rfind("\n", 0, _CHARACTERS_IN_HEAD) + 1] or text[:-1]


def _rows(text: str, delimiter: str) -> Iterator[CellRow]:
    """The rows that are neither blank nor comments, with white space around cells removed."""
    lines: Iterator[str] = ("\n" if _is_comment(line) else line for line in io.StringIO(text))
    if delimiter == " ":
        lines = (" ".join(re.sub(r"\s#\s[^\"]*$", "", line).split()) + "\n" for line in lines)
    reader = csv.reader(itertools.chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row and row[-1].endswith(_END):
                if row == [_END]:
                    return
                raise InputError(f"line {line} opens a quote that is never closed")
            if not is_blank(stripped := list(map(str.strip, row))):
                yield CellRow(line, stripped)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} is not a well-formed row ({error})") from None


def _is_comment(line: str) -> bool:
    line = line.lstrip()
    is_marked = line.startswith(("#", "%", "//", "sep=", '"sep='))
    return is_marked and not _ONLY_LOOKS_LIKE_A_COMMENT.match(line)


def _delimiter(text: str, reading: Reading) -> str:
    """The delimiter that `--delimiter` gives, or else the one that the first lines show."""
    if reading.delimiter is not None:
        sign = _SPELT_OUT.get(reading.delimiter, reading.delimiter)
        if len(sign) != 1 or sign in '"\r\n' or sign.isalnum():
            shown = checks.shown(reading.delimiter)
            raise InputError(f"--delimiter must be one sign, or tab or space; got {shown}")
        return sign
    lines = [line for line in text.split("\n") if line.strip() and not _is_comment(line)]
    longest = max(map(len, lines), default=1)
    lines = lines[: min(ROWS_SAMPLED, 3 + _CHARACTERS_TO_DETECT // longest)]
    if _has_spaced_numbers(lines):
        return " "
    import clevercsv  # slow to load, and a generated set does without

    commas_are_decimal = reading.decimal == "comma" and not re.search(r'",|,"', text)
    candidates = _DELIMITERS[commas_are_decimal:]
    dialect = clevercsv.Detector().detect("\n".join(lines), candidates, method="consistency")
    return (dialect and dialect.delimiter) or candidates[0]


def _has_spaced_numbers(lines: list[str]) -> bool:
    """Whether white space makes columns of the lines, and only spaces part some two numbers.

    CleverCSV knows no runs of white space. It would split `1,5 2,5` at the commas, and a file
    that mixes tabs and spaces at the tabs alone.
    """
    unquoted = [re.sub(r'"[^"]*"', "text", line) for line in lines]
    widths = {len(line.split()) for line in unquoted[len(lines) // 2 :]}  # beyond any titles
    neighbours = (re.findall(r"(?<!\S)(\S+) +(?=(\S+))", line) for line in unquoted)
    is_regular = len(widths) == 1 and widths != {1} and not re.search("[;|]", unquoted[-1])
    return is_regular and any(
        all(map(numerals.is_number, pair)) for pairs in neighbours for pair in pairs
    )


def _large_table_by_pandas(text: str, head: str, delimiter: str, reading: Reading) -> Table | None:
    """A large table of plain, finite numbers, or `None` if the text holds anything else.

    Decimal commas need checks that pandas lacks, and it would drop the zeros of an id like 007.
    """
    if delimiter == ";" or reading.decimal == "comma" or re.search(r"(?<![\d.eE+-])0\d", head):
        return None
    import pandas as pd

    memory.require(16 * len(text), "reading this text", "save it as .npy")
    try:
        rows = list(itertools.islice(_rows(head, delimiter), ROWS_SAMPLED))
        table = _table(rows, head, delimiter, reading)
        assert table.lines is not None
        # pandas warns of mixed columns, and from 3.1 that it no longer needs `float_precision`.
        with warnings.catch_warnings(action="ignore"):
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=r"\s+" if delimiter == " " else delimiter,
                header=None,
                skiprows=table.lines[0] - 1,
                quoting=csv.QUOTE_NONE,
                engine="c",
                float_precision="round_trip",
            )
    except ValueError:
        return None
    columns = [column.to_numpy() for _, column in frame.items()]
    are_plain = all(each.dtype.kind in "if" and np.isfinite(each).all() for each in columns)
    if not are_plain or len(columns) != len(table.columns):
        return None
    lines = enumerate(io.StringIO(text.rstrip()), 1)
    skipped = {k for k, line in lines if line.isspace() and k > table.lines[0]}
    return replace(table, columns=columns, lines=None, skipped=sorted({*table.skipped, *skipped}))
