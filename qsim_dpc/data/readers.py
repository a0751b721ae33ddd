"""From a file to points, distances, values or a problem."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Mask
from qsim_dpc.data import content, generated, kinds, matrices, numerals, problem_files, roles
from qsim_dpc.data.dataset import Dataset
from qsim_dpc.data.matrices import Triplets, ends_of_pairs
from qsim_dpc.data.model import Model
from qsim_dpc.data.numerals import Numbers, read_numbers
from qsim_dpc.data.roles import Roles
from qsim_dpc.data.table import KINDS_READ, Reading, Table, is_empty, is_text

GUESS = Reading()


def load(source: str, reading: Reading = GUESS) -> Dataset:
    """The generated set that `source` names, or else the points or distances in that file."""
    if generated.is_generated(source):
        if options_set := [name for name, value in vars(reading).items() if value is not None]:
            flag = options_set[0].replace("_", "-")
            raise InputError(f"--{flag} is for files, and {source} is a generated set")
        return generated.generate(source)
    if source != content.STANDARD_INPUT and not Path(source).exists():
        sets = ", ".join(generated.GENERATORS)
        raise InputError(f"there is no file {source}, and the generated sets are {sets}")
    with naming(source):
        table = read_table(source, reading)
        return _dataset(table, roles.roles_of(table, reading), reading)


def load_new_points(source: str, reading: Reading, like: Dataset) -> Dataset:
    """Further points, with the columns of `like`: by name if both have names, or else by place."""
    with naming(source):
        reading = replace(reading, format="points", far=None)
        table = read_table(source, reading)
        same_width = len(table.columns) == like.width
        has_ids = same_width or reading.id_column in (table.header or [])
        id_column = reading.id_column if has_ids else None
        column_roles = roles.roles_of(table, Reading(id_column=id_column))
        is_named = table.header and like.names and all(like.names)
        if is_named and (not like.is_matrix or set(like.names) <= set(table.header or [])):
            features = [table.find("a feature of DATA", name) for name in like.names]
            column_roles = column_roles._replace(features=features, notes=[])
        elif same_width and like.columns:
            column_roles = column_roles._replace(features=list(like.columns), notes=[])
        new = _dataset(table, column_roles, reading)
        if (count := new.points.shape[1]) != (wanted := like.points.shape[1]):
            what = "distances, one to each point of" if like.is_matrix else "features, as in"
            raise InputError(f"a row must hold {wanted:,} {what} DATA, but it holds {count:,}")
        return replace(new, columns=like.columns)


def read_values(
    source: str, column: str | None, reading: Reading, format: str | None = None
) -> tuple[Numbers | Model, str]:
    """A column or row of numbers, or else a problem, and a note. Integers and ∞ are kept."""
    with naming(source):
        contents, notes = kinds.table_or_text(source, reading)
        if isinstance(contents, str):
            format = format or problem_files.recognised(contents, source)
        if isinstance(contents, str) and format:
            title, read = problem_files.FORMATS[format]
            if column is not None or replace(reading, encoding=None) != GUESS:
                raise InputError(f"it is {title}, which takes no option for columns or cells")
            model = read(contents)
            summary = f"read {title} with {len(model.names)} variables and {model.parts}"
            return model, "; ".join([summary, *notes])
        if format:
            raise InputError(f"it holds a table, and the format {format} is text")
        try:
            table = kinds.as_table(contents, replace(reading, format="points"), notes)
            return _values_and_note(table, column, reading)
        except InputError as error:
            if isinstance(contents, str) and (advice := problem_files.advice(contents)):
                raise InputError(
                    f"for `minimum`: {advice}. As a table of values, {error}"
                ) from None
            raise


def read_model(source: str, format: str | None) -> Model:
    """The problem in a file, in the `format` that is given or else recognised."""
    with naming(source):
        text, _ = kinds.table_or_text(source, GUESS)
        if not isinstance(text, str):
            raise InputError("it holds a table, and a problem file is text")
        if not (format := format or problem_files.recognised(text, source)):
            names = ", ".join(problem_files.FORMATS)
            raise InputError(f"its format is not recognised; give format= as one of {names}")
        return problem_files.FORMATS[format].read(text)


def read_pairs(source: str) -> Numbers:
    """The pairs of points in a file, one to a row. Of just two columns, neither is an index."""
    with naming(source):
        table = read_table(source, Reading(format="points"))
        columns = [0, 1] if len(table.columns) == 2 else roles.roles_of(table, GUESS).features
        return read_numbers(table, columns, None)


def read_table(source: str, reading: Reading) -> Table:
    """The cells of a file or of standard input."""
    contents, notes = kinds.table_or_text(source, reading)
    if isinstance(contents, str) and (format := problem_files.recognised(contents, source)):
        takers = "`search` and `minimum` take" if format == "cnf" else "`minimum` takes"
        raise InputError(f"it is {problem_files.FORMATS[format].title}, which only {takers}")
    return kinds.as_table(contents, reading, notes)


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the file's name before the errors raised inside."""
    try:
        yield
    except InputError as error:
        name = "standard input" if source == content.STANDARD_INPUT else source
        raise InputError(f"{name}: {error}") from None


def _refuse_other_text(table: Table) -> None:
    """Refuse words between white space that only happen to have numbers in the same places."""
    rows, counts = len(table.columns[0]), [sum(map(numerals.is_number, t)) for t in table.titles]
    worded = sum(any(map(numerals.is_word, cells[:1])) for cells in table.columns if is_text(cells))
    is_a_sentence = rows == 1 and worded > 1
    has_rows_above = any(2 * n >= max(len(t), 4) for n, t in zip(counts, table.titles, strict=True))
    if (
        table.delimiter == " "
        and not table.header
        and (is_a_sentence or has_rows_above or len(counts) > rows)
    ):
        raise InputError(f"it is text with numbers in it, and no table; {KINDS_READ}")


def _values_and_note(table: Table, column: str | None, reading: Reading) -> tuple[Numbers, str]:
    """The numbers in `column`, or else in the only column or row of them, and a note on them."""
    _refuse_other_text(table)
    selected = None if column is None else [table.find("--column", column)]
    selection = GUESS if selected is None else Reading(columns=str(selected[0]))
    column_roles = roles.roles_of(table, selection)
    features = column_roles.features
    if len(table.columns[0]) == 1 and not selected:  # in one row, an empty cell is a missing value
        selected = [c for c, cells in enumerate(table.columns) if c in features or is_empty(cells)]
    values = read_numbers(table, selected or features, reading.decimal, finite=False)
    where = roles.listed(table, selected or features)
    if min(values.shape) > 1:
        if not table.header and values.dtype.kind == "i" and values[0, 0] == len(values) - 1:
            raise InputError(
                f"its first line counts the others, as in a model's file; {KINDS_READ}"
            )
        raise InputError(f"it has the columns of numbers {where}; choose one with --column")
    table.check_count(values.size, "values")
    notes = [f"read {values.size:,} values, in column {where}", *table.notes]
    if table.skipped:
        notes.append(f"indices do not count the lines {checks.shown(table.skipped)}: no values")
    return values.reshape(-1), "; ".join(notes + ([] if column else column_roles.notes))


def _dataset(table: Table, column_roles: Roles, reading: Reading) -> Dataset:
    """The points or distances in a table, in the `--format` that is given or else recognised."""
    features = column_roles.features
    if reading.format in (None, "triplets"):
        if triplets := _as_triplets(table, column_roles, reading):
            return _dataset_of_triplets(table, triplets, reading)
        if reading.format:
            raise InputError(
                "triplets must be three columns: two points, and their distance; "
                "--columns chooses them among more"
            )
        if reading.columns is None:
            unread = set(range(len(table.columns))) - set(features)
            after_an_index = int(bool(table.header) and not table.name(0))
            for start in sorted({after_an_index} | {c for c in unread if c + 1 in unread}):
                _refuse_pairs_at(start, table, column_roles, reading)
    numbers, kind, complete = _numbers_and_format(table, features, reading)
    if kind == "condensed":
        matrix, unnamed = matrices.expanded(numbers), Roles([], None, None, [])
        return _dataset_of_matrix(table, matrix, "a condensed vector", reading.far, unnamed)
    if kind == "matrix":
        matrix = matrices.square(numbers)
        dataset = _dataset_of_matrix(table, matrix, "a matrix", reading.far, column_roles)
        columns = tuple(features) if complete.all() and not table.is_triangle else None
        return replace(dataset, columns=columns, names=tuple(map(table.name, features)))
    if reading.far is not None:
        raise InputError("--far is for distances, and these are read as coordinates")
    table.check_count(len(numbers), "points")
    dataset = _dataset_of_points(table, column_roles, numbers, may_doubt=reading.columns is None)
    return _without_incomplete(dataset, complete)


def _numbers_and_format(
    table: Table, features: list[int], reading: Reading
) -> tuple[Floats, str, Mask]:
    """The numbers with their `--format`, and which rows are complete.

    Cells may be missing in half of a matrix, and where `--far` or `--drop-incomplete` applies.
    """
    height = len(table.columns[0])
    filled, gaps = table, np.zeros((height, 1), bool)
    if reading.drop_incomplete or height == len(features):
        filled, gaps = numerals.with_gaps_as_zeros(table, features)
    is_half = reading.format in (None, "matrix") and matrices.is_one_half(gaps)
    points = reading.format in (None, "points")
    read = read_numbers(filled, features, reading.decimal, finite=False, points=points)
    numbers = np.asarray(read, np.float64)
    kind = "matrix" if is_half or table.is_triangle else reading.format
    kind = kind or matrices.guess_format(numbers, features[0], table.name(features[0]))
    if kind == "matrix" and reading.far is not None and gaps.shape == numbers.T.shape:
        mirrored = np.where(numbers.T == 0, np.inf, numbers.T)  # 0 is a gap, or pads a triangle
        numbers = numbers if is_half else np.where(gaps, mirrored, numbers)
    elif gaps.any() and not is_half and not (reading.drop_incomplete and kind == "points"):
        read_numbers(table, features, reading.decimal, points=kind == "points")  # raises at a gap
    if (np.isinf(numbers) if kind == "points" else np.isneginf(numbers)).any():
        read_numbers(filled, features, reading.decimal)  # raises at the first infinite cell
    return numbers, kind, np.asarray(~gaps.any(axis=1))


def _without_incomplete(dataset: Dataset, complete: Mask) -> Dataset:
    """The complete rows, which keep their numbers in `rows`, and a note of the others."""
    if complete.all():
        return dataset
    if not complete.any():
        raise InputError("every row is incomplete; choose the features with --columns")
    dropped = np.flatnonzero(~complete).tolist()
    note = (
        f"dropped {len(dropped):,} of them as incomplete, rows {checks.shown(dropped)}, "
        "and the points are numbered without those"
    )
    first, *others = dataset.notes
    return replace(dataset.only(np.flatnonzero(complete)), notes=(first, note, *others))


def _dataset_of_points(
    table: Table, column_roles: Roles, points: Floats, may_doubt: bool
) -> Dataset:
    """Coordinates as a data set. With `may_doubt`, it names a feature that may be none."""
    features = column_roles.features
    count = f"{len(features)} features, in columns" if len(features) > 1 else "1 feature, in column"
    notes = [f"read {len(points):,} points with {count} {roles.listed(table, features)}"]
    notes += [*table.notes, *column_roles.notes]
    return Dataset(
        points,
        np.arange(len(points)),
        column_roles.labels,
        tuple(notes),
        ids=column_roles.ids,
        columns=tuple(features),
        names=tuple(map(table.name, features)),
        width=len(table.columns),
        doubt=roles.doubt_about(table, column_roles, points) if may_doubt else "",
    )


def _as_triplets(table: Table, column_roles: Roles, reading: Reading) -> Triplets | None:
    """The rows as pairs, if they seem or are said to be. An `id` and a `target` may be the ends."""
    columns = column_roles.features
    if len(columns) in (1, 2) and not (
        reading.columns or reading.label_column or reading.id_column
    ):
        filled = [c for c, cells in enumerate(table.columns) if not is_empty(cells)]
        columns = filled[-3:] if len(filled) <= 4 and columns[0] >= min(filled[-3:]) else []
    if len(columns) != 3 or columns[-1] not in column_roles.features:
        return None
    ends = ends_of_pairs(table.columns[columns[0]], table.columns[columns[1]])
    if ends is None:
        return None
    names = list(map(table.name, columns))
    gapless, gaps = numerals.with_gaps_as_zeros(table, columns[2:])
    triplets = Triplets.of(*ends, _float_column(gapless, columns[2], reading))
    are_stated = reading.format or (reading.far is not None and len(ends[0]) > 3)
    if not (are_stated or triplets.are_plausible(names)):
        if reading.columns is None and triplets.may_be_close_pairs(names):
            raise InputError(
                f"its rows may be points, or the close pairs of {len(triplets.ids):,} points; "
                f"give --format points, or --far D with D above {triplets.distances.max()}"
            )
        return None
    distances = _float_column(table if reading.far is None else gapless, columns[2], reading)
    return triplets._replace(distances=np.where(gaps[:, 0], np.inf, distances))


def _float_column(table: Table, column: int, reading: Reading) -> Floats:
    return read_numbers(table, [column], reading.decimal, finite=False)[:, 0].astype(float)


def _refuse_pairs_at(start: int, table: Table, column_roles: Roles, reading: Reading) -> None:
    """Refuse rows that look like pairs of points, in columns `start` and next, with a distance."""
    others = sorted(set(column_roles.features) - {start, start + 1}, key=lambda c: c < start)
    columns, pairs = [start, start + 1, *others[:1]], None
    if others and len(table.columns) > start + 1 + 2 * bool(reading.label_column):
        with suppress(InputError):
            if ends := ends_of_pairs(*table.columns[start : start + 2]):
                pairs = Triplets.of(*ends, _float_column(table, others[0], reading))
    if not pairs or not pairs.are_plausible(list(map(table.name, columns))):
        return
    names_repeat = is_text(pairs.ids) and len(set(pairs.first)) < len(pairs.first)
    if names_repeat or pairs.are_distances():
        raise InputError(
            f"its rows look like pairs of {len(pairs.ids):,} points; name the two points and their "
            f"distance, as in --columns {','.join(map(str, columns))}, or give --format points"
        )


def _dataset_of_triplets(table: Table, triplets: Triplets, reading: Reading) -> Dataset:
    ids, form = triplets.ids, f"{len(triplets.first):,} triplets"
    notes = [] if ids[0] == 0 else [f"points are numbered from 0 here, so point 0 is its {ids[0]}"]
    only_ids = Roles([], ids, None, notes)
    try:
        dataset = _dataset_of_matrix(table, triplets.matrix(), form, reading.far, only_ids)
    except InputError as error:
        if reading.format or reading.far is not None:
            raise
        raise InputError(
            f"it looks like rows of `i j distance`, but {error}; "
            "if each row is a point, give --format points"
        ) from None
    return replace(dataset, names=tuple(map(str, ids)))


def _dataset_of_matrix(
    table: Table, matrix: Floats, form: str, far: float | None, column_roles: Roles
) -> Dataset:
    """Distances as a data set. `form` says, for a note, in what form the file held them."""
    size, ids = len(matrix), column_roles.ids
    table.check_count(size, "points")
    summary = f"read the distances between {size:,} points, from {form}"
    notes = summary, *table.notes, *column_roles.notes
    matrix = matrices.with_far(matrix, far, ids)
    return Dataset(matrix, np.arange(size), column_roles.labels, notes, ids=ids, is_matrix=True)
