"""From the options for data to points, values and their classical clustering."""

import dataclasses
import difflib
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Mask, Numbers
from qsim_dpc.cli import options, output
from qsim_dpc.clustering.distance_oracle import DistanceOracle
from qsim_dpc.clustering.metrics import checked_metric, is_haversine
from qsim_dpc.data import preprocess, problem_files, readers
from qsim_dpc.data.dataset import Dataset
from qsim_dpc.data.generated import is_generated, shuffled_table
from qsim_dpc.data.model import Model
from qsim_dpc.data.table import Reading
from qsim_dpc.experiments import saved_parameters
from qsim_dpc.experiments.comparison import checked_pairs
from qsim_dpc.experiments.reference import Reference, oracle_for, settings_for
from qsim_dpc.problems.tables import bytes_needed, tabulate
from qsim_dpc.quantum.oracle import threshold_masks

CheckSize = Callable[[int, int], None]  # refuses so many entries, with a table of so many bytes

_METRICS_OF_RAW_FEATURES = ("euclidean", "sqeuclidean", "manhattan", "chebyshev")


def read_points(data: str, features: options.Features) -> Dataset:
    """Read or generate all points, with their one-hot columns turned into codes."""
    return _as_features(data, readers.load(data, _reading_options(features)), features)


def load_points(data: str, points: options.PointSet) -> Dataset:
    """Read or generate the points, and sample, standardise and project them."""
    return preprocess.prepare(read_points(data, points), **_preparation_arguments(points))


def load_with_new_points(
    data: str, new: str, points: options.PointSet, new_sheet: str | None
) -> tuple[Dataset, Dataset]:
    """The stored points and the new ones, read and prepared alike."""
    reading = _reading_options(points)
    stored = readers.load(data, reading)
    try:
        added = readers.load_new_points(new, dataclasses.replace(reading, sheet=new_sheet), stored)
    except InputError as error:
        message = re.sub("with --(sheet|variable)", "with --new-sheet", str(error))
        raise InputError(message) from None
    both = _as_features(data, stored, points), _as_features(new, added, points)
    return preprocess.prepare_both(*both, **_preparation_arguments(points))


def point_named(name: str, text: str, dataset: Dataset, by_id: bool) -> int:
    """The point that an argument names: by position if it is a whole number, and else by its id."""
    if not by_id and re.fullmatch(r"[+-]?[0-9]{1,18}", text.strip()):
        position, last = int(text), len(dataset.points) - 1
        if position > last and dataset.points_with_id(text):
            raise InputError(
                f"{name} is a position from 0 to {last}, got {position}; for the point with that "
                "id, give --by-id"
            )
        return checks.integer(name, position, 0, last)
    points = dataset.points_with_id(text)
    if len(points) == 1:
        return points[0]
    if points:
        raise InputError(
            f"{len(points):,} points have the id {checks.shown(text)}; give the position of one, "
            f"from {checks.shown(points)}" + ", and leave out --by-id" * by_id
        )
    raise InputError(_why_no_point(name, text, dataset))


def _why_no_point(name: str, text: str, dataset: Dataset) -> str:
    """The error for an argument that is neither a position nor an id."""
    if re.match("--|-[a-zA-Z]$", text):
        return f"No such option: {text}"
    if dataset.ids is None:
        return (
            f"{name} must be a position from 0 to {len(dataset.points) - 1}, since the points have "
            f"no ids; got {checks.shown(text)}. --id-column names a column of ids"
        )
    similar = difflib.get_close_matches(text, list(map(str, dataset.ids.tolist())), n=1)
    return (
        f"none of the {len(dataset.points):,} points has the id {checks.shown(text)}"
        + (f"; the closest is {checks.shown(similar[0])}" if similar else "")
        + "; it may be among the rows that were left out" * dataset.is_renumbered
    )


def reference(
    dataset: Dataset,
    flags: options.Thresholds,
    features: options.Features,
    resumed: object = None,
    more_notes: Sequence[str] = (),
) -> Reference:
    """Say what was read, and cluster it: by the flags, their file, or the journal of `resumed`."""
    named = options.with_cutoff_parsed(flags)
    if path := named.pop("parameters"):
        if flags != options.Thresholds(parameters=path):
            raise InputError("--parameters gives all parameters, so give no others beside it")
        named = dict(vars(saved_parameters.load(path, len(dataset.points), features.preparation)))
        named |= {"metric": None} if dataset.is_matrix else {}
    settings = settings_for(dataset, **named)
    oracle = checked_oracle(dataset, named["metric"], features)
    if resumed is None:  # a journal's run has settled how its file is read
        refuse_doubts(dataset, named)
    # Only now, so that bad input gets its one line and no more.
    for note in filter(None, ["; ".join(dataset.notes), *more_notes]):
        output.note(note)
    return Reference.of(dataset, oracle, settings, resumed)


def refuse_doubts(dataset: Dataset, named: options.Keywords) -> None:
    """Stop if the file may mean something else, unless the `named` parameters settle its units."""
    has_lengths = named.get("delta_min") is not None or isinstance(named["cutoff"], float)
    adds_up = checked_metric(named["metric"] or "euclidean") in _METRICS_OF_RAW_FEATURES
    if doubt := dataset.doubt or (dataset.drowning if adds_up and not has_lengths else ""):
        raise InputError(doubt)


def checked_oracle(
    dataset: Dataset, metric: str | None, features: options.Features
) -> DistanceOracle:
    """The distances of the points, if the metric suits them and the way that they are prepared."""
    if is_haversine(metric) and (features.standardize or features.pca):
        raise InputError("haversine takes degrees or radians, so leave out --standardize and --pca")
    return oracle_for(dataset, metric)


def read_values(file: Path, column: str | None, dialect: options.Dialect) -> Numbers:
    """One column or row of a file, with a note of what was read."""
    values, note = readers.read_values(str(file), column, _reading_options(dialect))
    if isinstance(values, Model):
        title = problem_files.FORMATS[str(values.format)].title
        raise InputError(f"{file}: it is {title}, and this command takes a column of values")
    output.note(note)
    return values


def read_costs(
    file: Path,
    column: str | None,
    dialect: options.Dialect,
    check_size: CheckSize,
    maximize: bool,
    format: str | None,
) -> tuple[Numbers, Model | None]:
    """A file's values. Or its problem, with the value of each assignment."""
    if format is not None:
        checks.choice("--format", format, problem_files.FORMATS)
    found, note = readers.read_values(str(file), column, _reading_options(dialect), format)
    if not isinstance(found, Model):
        output.note(note)
        return found, None
    if maximize and found.is_formula:
        raise InputError("a formula is solved as Max-SAT already, so leave out --maximize")
    if maximize and found.format in ("lp", "opb") and not found.maximize:
        raise InputError("the file says to minimise, so leave out --maximize")
    model = dataclasses.replace(found, maximize=maximize or found.maximize)
    return _tabulated(model, note, check_size), model


def read_mask(
    file: Path, column: str | None, dialect: options.Dialect, check_size: CheckSize
) -> tuple[Mask, Model | None]:
    """The ones of a file. Or its formula, with the assignments that satisfy it."""
    values, note = readers.read_values(str(file), column, _reading_options(dialect))
    if isinstance(values, Model):
        if values.format != "cnf":
            title = problem_files.FORMATS[str(values.format)].title
            raise InputError(f"{file}: it is {title}, which only `minimum` takes")
        return _tabulated(values, note, check_size) == 0, values
    output.note(note)
    if (other := np.flatnonzero((values != 0) & (values != 1))).size:
        raise InputError(
            f"search takes zeros and ones or DIMACS CNF, but entry {other[0]} is "
            f"{values[other[0]]}; `minimum` takes any values"
        )
    return values == 1, None


def read_pairs(text: str, dataset: Dataset) -> int | Numbers:
    """A number of random pairs, or the pairs in the file of that name, checked against the data."""
    try:
        pairs: int | Numbers = int(text)
    except ValueError:
        pairs = readers.read_pairs(text)
    checked_pairs(pairs, len(dataset.points), np.random.default_rng(0))
    return pairs


def shuffle(size: int, check_size: CheckSize) -> Numbers:
    """The table of `--size`, once `check_size(entries, bytes)` has found room for it."""
    check_size(checks.integer("--size", size, 1), 3 * 4 * size)
    return shuffled_table(checks.integer("--size", size, 1, checks.INT32_MAX))


def random_masks(
    size: int, count: int, seed: int, check_size: Callable[[int], None], marked: int | None
) -> Mask:
    """`count` masks of `size` entries. Each marks `marked`, or a uniform number, but never all."""
    check_size(checks.integer("--size", size, 2))
    generator = np.random.default_rng(checks.integer("--sample-seed", seed, 0))
    counts = generator.integers(1, size, (checks.integer("--tables", count, 1, 10_000), 1))
    if marked is not None:
        counts[:] = checks.integer("--marked", marked, 1, size - 1)
    return generator.permuted(np.arange(size) < counts, axis=1)


def masks_of(values: Numbers) -> Mask:
    """A table of zeros and ones is itself a mask. Any other has one for each of its thresholds."""
    return values == 1 if set(values.tolist()) <= {0, 1} else threshold_masks(values)


def _tabulated(model: Model, note: str, check_size: CheckSize) -> Numbers:
    """The value of each assignment. The note is printed once the table is known to fit."""
    check_size(model.size, bytes_needed(model))
    output.note(note)
    return tabulate(model)


def _reading_options(dialect: options.Dialect) -> Reading:
    return Reading(**{f.name: getattr(dialect, f.name, None) for f in dataclasses.fields(Reading)})


def _as_features(source: str, dataset: Dataset, features: options.Features) -> Dataset:
    """The points with their one-hot columns decoded, and with any doubt about their units."""
    if features.one_hot is not None:
        dataset = preprocess.decoded(dataset, features.one_hot)
    if features.standardize is not None or dataset.is_matrix or is_generated(source):
        return dataset
    return dataclasses.replace(dataset, drowning=preprocess.drowning(dataset))


def _preparation_arguments(points: options.PointSet) -> options.Keywords:
    arguments = {name: getattr(points, name) for name in ("sample", "sample_seed", "pca")}
    return arguments | {"standardize": bool(points.standardize)}
