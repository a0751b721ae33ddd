"""Splitting delimited text into rows of cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import layout, numerals
from qsim_dpc.data.layout import ROWS_SAMPLED, CellRow, is_blank, usual_width
from qsim_dpc.data.table import Reading, Table

_DELIMITERS = (",", ";", "\t", "|", " ")  # a space stands for any run of white space
_SPELT_OUT = {"tab": "\t", "\\t": "\t", "space": " "}
_CHARACTERS_SNIFFED = 2**20
_BYTES_PER_CHARACTER = 32  # every cell becomes a Python string
_END = "\0"  # a last line, which only a quote that is never closed can swallow
# Not a comment: a spreadsheet's error value, a column named #, or an id such as #A7 with its data.
_ONLY_LOOKS_LIKE_A_COMMENT = re.compile(
    r"#(N/A|[A-Z/0]+[!?]|#*[,;]|##+\t|[^\s#][^,;\t]*[,;\t].*\d)"
)


def read_table(text: str, reading: Reading) -> Table:
    """The table in `text`. Comments, which start with #, % or //, are passed over."""
    text = text.rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    head = text if len(text) <= _CHARACTERS_SNIFFED else _first_lines(text)
    delimiter = _delimiter(head, reading)
    if head is not text and (table := _all_numbers(text, head, delimiter, reading)):
        return table
    memory.require(_BYTES_PER_CHARACTER * len(text), "reading this text", "save it as .npy")
    table = _table(list(_rows(text, delimiter)), head, delimiter, reading)
    comments = sum(map(_is_comment, text.split("\n")))
    note = f"passed over as comments: {comments:,} of the lines"
    return replace(table, notes=(*table.notes, note)) if comments else table


def _table(rows: list[CellRow], head: str, delimiter: str, reading: Reading) -> Table:
    """A comment just above the numbers is their header if it names each, as NumPy's does."""
    if rows and reading.header is not False and any(map(numerals.is_number, rows[0].cells)):
        line = rows[0].line - 1
        comment = "".join(head.split("\n", line)[line - 1 : line]) if line else ""
        names = re.sub(r"^\s*(#|%\s|//)", "", comment) if _is_comment(comment) else ""
        words = [name.strip(' "') for name in names.split(None if delimiter == " " else delimiter)]
        if len(words) == len(rows[0].cells) and all(map(numerals.is_word, words)):
            rows = [CellRow(line, words), *rows]
    return layout.table_of(rows, reading, delimiter)


def _first_lines(text: str) -> str:
    return text[: text.rfind("\n", 0, _CHARACTERS_SNIFFED) + 1] or text[:-1]


def _rows(text: str, delimiter: str) -> Iterator[CellRow]:
    lines: Iterator[str] = ("\n" if _is_comment(line) else line for line in io.StringIO(text))
    if delimiter == " ":
        lines = (" ".join(re.sub(r"\s#\s[^\"]*$", "", line).split()) for line in lines)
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
    if reading.delimiter is not None:
        given = _SPELT_OUT.get(reading.delimiter, reading.delimiter)
        if len(given) != 1 or given in '"\r\n' or given.isalnum():
            shown = checks.shown(reading.delimiter)
            raise InputError(f"--delimiter must be one sign, or tab or space; got {shown}")
        return given
    commas_are_decimal = reading.decimal == "comma" and not re.search(r'",|,"', text)
    return max(_DELIMITERS[commas_are_decimal:], key=lambda each: _plausibility(text, each))


def _plausibility(text: str, delimiter: str) -> float:
    """The share of the text that this delimiter turns into numbers, in rows of one length."""
    rows = []
    try:
        for row in itertools.islice(_rows(text, delimiter), ROWS_SAMPLED):
            rows.append(row)
    except InputError:  # the rows before a bad one still tell
        pass
    if not rows:
        return 0
    beyond_titles = rows[len(rows) // 2 :] if len(rows) > 2 else rows
    # This part settles a tie, where only the first rows of numbers mix their delimiters.
    numeric = [
        row for row in rows if 2 * sum(map(numerals.means_a_number, row.cells)) >= len(row.cells)
    ]
    return _regularity(beyond_titles) + 0.1 * _regularity(numeric or rows)


def _regularity(rows: list[CellRow]) -> float:
    width = usual_width(rows)
    regular = [row.cells for row in rows if len(row.cells) == width]
    found = [cell for row in regular for cell in row]
    numbers = sum(numerals.means_a_number(cell) and " " not in cell for cell in found)
    # A cell that still holds a delimiter between digits was split wrongly, as in 1,5;2,5.
    torn = sum(
        bool(re.search(r"\d\"?[;\t| ]+\"?[-+−]?\d|[;\t|]|\.\d+,|,$", cell)) for cell in found
    )
    cell_count = width * len(rows)
    clean = (numbers > 0) * (len(regular) / len(rows)) * (1 - torn / cell_count)
    return clean + 0.1 * numbers / cell_count + 0.2 * (width > 1)


def _all_numbers(text: str, head: str, delimiter: str, reading: Reading) -> Table | None:
    """A large table of plain numbers, read ten times as fast. All else is left to the slow way."""
    if delimiter == ";" or reading.decimal == "comma" or re.search(r"(?<![\d.eE+-])0\d", head):
        return None
    memory.require(16 * len(text), "reading this text", "save it as .npy")
    try:
        rows = list(itertools.islice(_rows(head, delimiter), ROWS_SAMPLED))
        table = _table(rows, head, delimiter, reading)
        assert table.lines is not None
        numbers = np.loadtxt(
            io.StringIO(text),
            delimiter=None if delimiter == " " else delimiter,
            skiprows=table.lines[0] - 1,
            comments=None,
            ndmin=2,
        )
    except ValueError:
        return None
    if numbers.shape[1] != len(table.columns) or not (np.abs(numbers) < 2**53).all():
        return None
    columns = [c if (whole := numerals.whole_numbers(c)) is None else whole for c in numbers.T]
    return replace(table, columns=columns, lines=None)
