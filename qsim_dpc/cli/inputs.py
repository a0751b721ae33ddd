"""From the options for data to what a file holds, with a note of what was read."""

import dataclasses
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from qsim_dpc.cli import groups, output
from qsim_dpc.data import preprocess, readers
from qsim_dpc.data.dataset import Dataset
from qsim_dpc.data.table import Reading


def reading_of(given: groups.Dialect) -> Reading:
    return Reading(**{f.name: getattr(given, f.name, None) for f in dataclasses.fields(Reading)})


def decoded(dataset: Dataset, features: groups.Features) -> Dataset:
    return dataset if features.one_hot is None else preprocess.decoded(dataset, features.one_hot)


def read_points(data: str, features: groups.Features) -> Dataset:
    """Read or generate all points, with their one-hot columns turned into codes."""
    return decoded(readers.load(data, reading_of(features)), features)


def load_points(data: str, points: groups.Points) -> Dataset:
    """The same, sampled and prepared."""
    return prepared(read_points(data, points), points)


def prepared(dataset: Dataset, points: groups.Points) -> Dataset:
    return preprocess.prepare(
        dataset,
        sample=points.sample,
        sample_seed=points.sample_seed,
        standardize=points.standardize,
        pca=points.pca,
    )


def read_values(file: Path, column: str | None, dialect: groups.Dialect) -> NDArray[Any]:
    values, note = readers.read_values(str(file), column, reading_of(dialect))
    output.note(note)
    return values
