"""Which columns of a table are features, which names the rows, and which gives their classes."""

import re
import unicodedata
from collections import Counter
from typing import NamedTuple

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats
from qsim_dpc.data.numerals import is_number, is_word, means_a_number, whole_numbers
from qsim_dpc.data.table import KINDS_READ, Column, Reading, Table, is_empty, is_text

_ID_NAME = re.compile(r"unnamed: \d+|\.\.\.\d+|level_\d|instance_number|id|#", re.I)
_MAYBE_ID_NAME = re.compile(r"idx|row|row[_ .]?names?|n[or]\.?", re.I)
# A word starts at a sign or a capital. In a name that is all upper or all lower case, only a
# known noun tells userid from lipid.
_WORD = re.compile(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+")
_NOUN = (
    "account|case|cell|client|cust|customer|employee|event|gene|image|item|member|movie|node|obj|"
    "object|order|patient|person|player|point|product|record|row|sample|site|station|store|student|"
    "subject|user|num|number|no|nr|code"
)
_ID_WORD = re.compile(rf"ids?|[gu]?uid|({_NOUN})id|id({_NOUN})", re.I)
_LABEL_NAME = re.compile(r"(labels?|class(es)?|cluster|target|species|category|group)", re.I)
_CLOCK = re.compile(r"(?<![\d:])\d\d?:[0-5]\d(?!\d)")
_INDEX_AND_VALUE = re.compile(r"\d+:[-+.\d][-+.\deE]*")  # as in LIBSVM
_HOLDS_NUMBERS = re.compile(r"(?<![\w.])\d+\.\d+(?![\w.])|\d[,;| ]+-?\d")
_COORDINATE_NAME = re.compile(r"[xt]\d?|time.*|years?|days?|age|depth|pos.*", re.I)
_FEWEST_ROWS_TO_TELL = 8
_MOST_CLASSES = 50


class Roles(NamedTuple):
    """The feature columns, the ids, the labels, and notes on each column that is no feature."""

    features: list[int]
    ids: Column | None
    labels: Column | None
    notes: list[str]


def roles_of(table: Table, reading: Reading) -> Roles:
    """The role of each column: as `reading` names it, or else guessed from its name and cells."""
    is_first = reading.id_column == "0" and _names_both_sides(table)  # and not the point named 0
    named_ids = 0 if is_first else _named_column(table, "--id-column", reading.id_column)
    named_labels = _named_column(table, "--label-column", reading.label_column)
    reasons = {
        c: why for c, why in enumerate(_exclusions(table)) if c not in (named_ids, named_labels)
    }
    if reading.columns is None:
        features = [column for column, reason in reasons.items() if reason is None]
    else:
        features = table.find_all("--columns", reading.columns)
        if both := set(features) - set(reasons):
            raise InputError(f"{table.describe(min(both))} is in --columns, and labels or ids too")
    aside = {c: reasons[c] or "not in --columns" for c in sorted(set(reasons) - set(features))}
    ids = _guess_ids(table, aside) if named_ids is None else named_ids
    labels = _guess_labels(table, aside, ids) if named_labels is None else named_labels
    notes = [
        f"{source if isinstance(source, str) else table.describe(source)} holds {what}"
        for what, source in (("ids", ids), ("labels", labels))
        if source is not None
    ]
    unused = {c: why for c, why in aside.items() if c not in (ids, labels)}
    notes += _notes_on_set_aside(table, unused)
    if reading.columns is None:
        notes += _notes_on_unread_numbers(table, [c for c in aside if aside[c] == "text"])
    id_cells = _ids_or_labels(table, ids, "ids")
    classes = _ids_or_labels(table, labels, "labels")
    if classes is not None and is_text(classes):  # an accent can be typed in two ways
        classes = np.array([unicodedata.normalize("NFC", label) for label in classes], object)
        words = {
            label: unicodedata.normalize("NFKC", label).casefold().rstrip(".")
            for label in set(classes)
        }
        spellings = Counter(words.values())
        if alike := sorted(label for label, word in words.items() if spellings[word] > 1):
            notes.append(
                f"the labels {checks.shown(alike)} differ only by case or form, and count apart"
            )
    return Roles(features, id_cells, classes, notes)


def listed(table: Table, columns: list[int]) -> str:
    """Columns by name if they are few, and otherwise as `--columns` would take them."""
    if len(columns) <= 6 and all(map(table.name, columns)):
        return ", ".join(repr(table.name(column)[:30]) for column in columns)
    return _as_runs(columns)


def _as_runs(columns: list[int]) -> str:
    runs = np.split(np.array(columns), np.flatnonzero(np.diff(columns) != 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def doubt_about(table: Table, column_roles: Roles, points: Floats) -> str:
    """Why the first or the last feature may hold ids or classes, with both flags; or else ""."""
    features, doubts = column_roles.features, []
    if column_roles.ids is None and _may_be_ids(table.name(features[0]), points):
        doubts.append((features[0], "ids", "id"))
    if column_roles.labels is None:
        doubts += [
            (features[end], "classes", "label") for end in (-1, 0) if _may_be_classes(end, points)
        ]
    return next(
        (
            f"{table.describe(column)} may hold {what}; give --{role}-column {column} if it does, "
            f"or --columns {_as_runs(features)} if it is a feature"
            for column, what, role in doubts
            if len(features) > 1
        ),
        "",
    )


def _may_be_ids(name: str, points: Floats) -> bool:
    """Whether the first feature is distinct integers, which count the rows or are called ids."""
    first = points[:, 0]
    if not _are_distinct_integers(first) or _COORDINATE_NAME.fullmatch(name):
        return False
    rises_alone = (np.diff(first) > 0).all() and whole_numbers(points[:, -1]) is None
    counts = len(first) >= _FEWEST_ROWS_TO_TELL and (np.ptp(first) < len(first) or rises_alone)
    return bool(counts or re.search("(?i)^id|id$", name))


def _may_be_classes(end: int, points: Floats) -> bool:
    """Whether the feature at this `end` is a few whole numbers, and no other feature is like it."""
    values, others = np.unique(points[:, end]), np.delete(points, end, axis=1).T
    if whole_numbers(values) is None or not 2 <= len(values) <= min(len(points) / 3, _MOST_CLASSES):
        return False
    if end == 0 and len(values) == 2 and np.count_nonzero(np.diff(points[:, 0])) > 1:
        return False  # a first column of flags, in no order
    counts = [len(np.unique(other)) for other in others if whole_numbers(other) is not None]
    alike = range(2, 3) if len(values) == 2 else range(3, 3 * len(values))
    are_codes = values[0] >= -1 and values[-1] <= 2 * len(values)
    return not any(count in alike for count in counts) and (are_codes or not counts)


def _named_column(table: Table, option: str, wanted: str | None) -> int | str | None:
    """The column that `option` names, or the name of an array stored beside the table."""
    return wanted if wanted is None or wanted in table.beside else table.find(option, wanted)


def _names_both_sides(table: Table) -> bool:
    """Whether the table is a matrix with the same names, of any kind, along its top and side."""
    width = len(table.columns)
    return width > 2 and (table.header or [])[1:] == list(table.columns[0][:width])


def _exclusions(table: Table) -> list[str | None]:
    """For each column, why it is not a feature, or `None` if it is one."""
    if _names_both_sides(table):
        return ["ids", *[None] * (len(table.columns) - 1)]
    indexes = _index_columns(table)
    return [_exclusion(table, column, column in indexes) for column in range(len(table.columns))]


def _exclusion(table: Table, column: int, is_index: bool) -> str | None:
    """Why a column is no feature: "empty", "ids", "text" or "labels". `None` for a feature."""
    content, name = table.columns[column], table.name(column)
    if is_empty(content):
        return "empty"
    if len(table.columns) > 1 and (is_index or _is_named_as_ids(name, content)):
        return "ids"
    if column in table.nominal:
        return "text"
    if is_text(content):
        distinct = set(content)
        if not any(map(means_a_number, distinct)):
            return "text" if any(map(is_word, distinct)) else None
    if len(table.columns) > 1 and _LABEL_NAME.fullmatch(name):
        repeats = len(set(content)) < len(content)
        return "labels" if repeats or whole_numbers(content) is not None else None
    return None


def _is_named_as_ids(name: str, content: Column) -> bool:
    """Whether a column's name says that it holds ids, and its cells do not say otherwise."""
    if _ID_NAME.fullmatch(name):
        return True
    if _MAYBE_ID_NAME.fullmatch(name):
        return _are_distinct_integers(content)
    if not _has_id_as_a_word(name) and name.lower() != "index":
        return False
    if not is_text(content):
        return whole_numbers(content) is not None
    # A fraction is a measurement, such as a refractive index, or a diameter called ID_mm.
    return not any(is_number(cell) and re.search(r"[.,]\d*[1-9]", cell) for cell in set(content))


def _has_id_as_a_word(name: str) -> bool:
    """True of CustomerID, id_number and userid, and not of width, or of ID7, which is an id."""
    words = _WORD.findall(re.sub(r"^ID(?=[a-z]{2})", "ID ", name))
    return any(map(_ID_WORD.fullmatch, words)) and not re.fullmatch(r"(?i)id[\W_]?\d+", name)


def _are_distinct_integers(content: Column) -> bool:
    return whole_numbers(content) is not None and len(set(content)) == len(content)


def _notes_on_unread_numbers(table: Table, columns: list[int]) -> list[str]:
    """A warning for each text column with numbers in every cell. Cells like 1:0.2 are refused."""
    notes = []
    for column in set(columns) - table.nominal:
        cells = set(table.columns[column])
        if not all(cell.startswith(f"{column}:") for cell in cells):  # 1:30 in column 1 is no time
            cells = {cell for cell in cells if not _CLOCK.search(cell)} or {""}
        where = f"{table.describe(column)} has cells such as {checks.shown(min(cells))}"
        if all(map(_INDEX_AND_VALUE.fullmatch, cells)):
            raise InputError(f"{where}, whose numbers cannot be read; {KINDS_READ}")
        if all(map(_HOLDS_NUMBERS.search, cells)):
            notes.append(f"{where}, whose numbers are not read")
    return notes


def _index_columns(table: Table) -> range:
    """The columns of an index: those that R or pandas leave unnamed, or one that counts rows."""
    filled = [column for column, content in enumerate(table.columns) if not is_empty(content)]
    named = [bool(table.name(column)) for column in filled]
    if not filled:
        return range(0)
    if any(named) and not named[0] and named == sorted(named):
        return range(next(c for c, name in enumerate(table.header or []) if name))
    content, name = table.columns[filled[0]], table.name(filled[0])
    # R calls its row numbers X once it has read them back.
    unnamed = not name or (name == "X" and len(table.columns) > 2)
    may_count = len(content) >= _FEWEST_ROWS_TO_TELL and (name or table.delimiter is not None)
    numbers = whole_numbers(content) if may_count else None
    if (
        numbers is None
        or (np.diff(numbers) != 1).any()
        or (_COORDINATE_NAME.fullmatch(name) and not unnamed)
    ):
        return range(filled[0])
    is_serial = numbers[0] >= 1000 and not 1500 <= numbers[0] <= 2100  # and no year
    counts = (
        is_serial or (unnamed and numbers[0] in (0, 1)) or bool(re.fullmatch(_NOUN, name, re.I))
    )
    return range(filled[0] + bool(counts))


def _guess_ids(table: Table, aside: dict[int, str]) -> int | None:
    """The column of ids among those set aside. A user's own ids come before row numbers."""
    numbering = [column for column, why in aside.items() if why == "ids"]
    named_as_ids = [column for column in numbering if _has_id_as_a_word(table.name(column))]
    names = [
        column
        for column, why in aside.items()
        if why == "text"
        and not _LABEL_NAME.fullmatch(table.name(column))
        and len(set(table.columns[column])) == len(table.columns[column])
    ]
    worded = [column for column in numbering if whole_numbers(table.columns[column]) is None]
    candidates = named_as_ids + worded + names + numbering
    distinct = (c for c in candidates if len(set(table.columns[c])) == len(table.columns[c]))
    return next(distinct, candidates[0] if candidates else None)


def _guess_labels(table: Table, aside: dict[int, str], ids: int | str | None) -> int | None:
    """The only column named as labels are, or else the only one of text whose values repeat."""
    possible = [c for c, why in aside.items() if why in ("text", "labels") and c != ids]
    likely = [column for column in possible if _LABEL_NAME.fullmatch(table.name(column))]
    likely = likely or [c for c in possible if len(set(table.columns[c])) < len(table.columns[c])]
    likely = [column for column in likely if len(set(table.columns[column])) > 1] or likely
    return likely[0] if len(likely) == 1 else None


def _notes_on_set_aside(table: Table, reasons: dict[int, str]) -> list[str]:
    """One note for each reason why columns were left out."""
    notes = []
    for reason in dict.fromkeys(reasons.values()):
        columns = [column for column, why in reasons.items() if why == reason]
        which = f"columns {listed(table, columns)} were"
        which = f"{table.describe(columns[0])} was" if len(columns) == 1 else which
        notes.append(f"{which} set aside: {reason}")
    return notes


def _ids_or_labels(table: Table, source: int | str | None, what: str) -> Column | None:
    """The ids or labels in `source`. Text stays as it was written, and a stored 1.0 becomes 1."""
    if source is None:
        return None
    values = table.beside[source] if isinstance(source, str) else table.columns[source]
    if len(values) != (rows := len(table.columns[0])):
        raise InputError(f"{source!r} has {len(values):,} {what} for {rows:,} rows")
    whole = None if is_text(values) else whole_numbers(values)
    return values if whole is None else whole
