"""Preparing points: one-hot codes, sampling, standardising and principal components."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats
from qsim_dpc.data.dataset import Dataset

_ALL = slice(None)
_MOST_VARIANCE = 0.999


def prepare(
    dataset: Dataset,
    *,
    sample: int | None = None,
    sample_seed: int = 0,
    standardize: bool = False,
    pca: int | None = None,
) -> Dataset:
    """The data set after sampling, standardising and projecting, each only if asked for."""
    if dataset.is_matrix and (standardize or pca is not None):
        raise InputError("--standardize and --pca need coordinates, and these are distances")
    if sample is not None:
        dataset = sampled(dataset, sample, sample_seed)
    return replace(dataset, points=transformed(dataset.points, standardize, pca))


def prepare_both(
    stored: Dataset, new: Dataset, *, standardize: bool, pca: int | None, **sampling: Any
) -> tuple[Dataset, Dataset]:
    """Sample the stored points, and standardise and project both sets by their statistics.

    Where the stored points are a matrix, a new point keeps its distances to those sampled.
    """
    stored = prepare(stored, **sampling)
    if stored.is_matrix:
        stored = prepare(stored, standardize=standardize, pca=pca)  # a matrix refuses both options
        return stored, replace(new, points=new.points[:, stored.rows])
    size = len(stored.points)
    both = transformed(np.vstack([stored.points, new.points]), standardize, pca, fit=slice(size))
    return replace(stored, points=both[:size]), replace(new, points=both[size:])


def transformed(points: Floats, standardize: bool, pca: int | None, fit: slice = _ALL) -> Floats:
    """All points, standardised and projected by the statistics of the rows `fit`."""
    points = standardized(points, fit) if standardize else points
    return points if pca is None else principal_components(points, pca, fit)


def decoded(dataset: Dataset, runs: str) -> Dataset:
    """Each run of one-hot columns, given as in `10-13,14-53`, replaced by the place of its 1."""
    if dataset.is_matrix:
        raise InputError("--one-hot needs coordinates, and these are distances")
    points = dataset.points
    columns = list(dataset.columns or range(points.shape[1]))
    for run in runs.split(","):
        start, stop = _feature_span(run.strip(), columns)
        block = points[:, start:stop]
        if (bad := ~np.isin(block, (0, 1)).all(axis=1) | (block.sum(axis=1) != 1)).any():
            raise InputError(
                f"columns {run} are not one-hot: row {dataset.rows[bad.argmax()]} holds "
                f"{checks.shown(block[bad.argmax()].tolist())}, not zeros and a single 1"
            )
        points = np.column_stack([points[:, :start], block.argmax(axis=1), points[:, stop:]])
        del columns[start + 1 : stop]
    note = f"decoding the one-hot columns leaves {len(columns)} features"
    return replace(dataset, points=points, columns=tuple(columns), notes=(*dataset.notes, note))


def _feature_span(run: str, columns: list[int]) -> tuple[int, int]:
    """The start and stop, among the features, of the source's columns in a `run` like 10-13."""
    ends = re.fullmatch(r"([0-9]{1,9})-([0-9]{1,9})", run)
    first, last = map(int, ends.groups()) if ends else (0, 0)
    inside = [place for place, column in enumerate(columns) if first <= column <= last]
    if last <= first or len(inside) != last - first + 1:
        raise InputError(
            "--one-hot must name separate runs of feature columns, as in 10-13,14-53; "
            f"got {checks.shown(run)}, and the features are columns {checks.shown(columns)}"
        )
    return inside[0], inside[-1] + 1


def sampled(dataset: Dataset, size: int, seed: int) -> Dataset:
    """`size` distinct points, chosen uniformly and kept in their original order."""
    size = checks.integer("sample", size, 1, len(dataset.points))
    generator = np.random.default_rng(checks.integer("sample_seed", seed, 0))
    return dataset.only(np.sort(generator.choice(len(dataset.points), size, replace=False)))


def drowning(dataset: Dataset) -> str:
    """The error for a feature that holds nearly all the variance of several, if there is one."""
    shifted = dataset.points - dataset.points[0]
    variances = (shifted / (np.abs(shifted).max() or 1)).var(axis=0)
    if (
        np.count_nonzero(shifted.any(axis=0)) < 2
        or variances.max() <= _MOST_VARIANCE * variances.sum()
    ):
        return ""
    column = (dataset.columns or range(len(variances)))[int(variances.argmax())]
    return (
        f"column {column} holds over {_MOST_VARIANCE:.1%} of the variance, which drowns the "
        "other features; give --standardize to weigh them alike, or --no-standardize to keep them"
    )


def standardized(points: Floats, fit: slice = _ALL) -> Floats:
    """Each column with mean 0 and variance 1. A constant column becomes zeros."""
    # Shifting by a member makes a constant column exactly zero, which its rounded mean would not.
    shifted = points - points[0]
    shifted /= _positive_or_one(np.abs(shifted[fit]).max(axis=0))  # so that squares cannot overflow
    mean, deviation = shifted[fit].mean(axis=0), shifted[fit].std(axis=0)
    return np.asarray((shifted - mean) / _positive_or_one(deviation))


def principal_components(points: Floats, count: int, fit: slice = _ALL) -> Floats:
    """The coordinates along the `count` directions of largest variance."""
    count = checks.integer("pca", count, 1, min(points[fit].shape))
    centred = points - points[fit].mean(axis=0)
    axes = np.linalg.svd(centred[fit], full_matrices=False).Vh[:count]
    # An axis has no sign of its own. Fixing one makes plots the same on every machine.
    axes *= np.sign(axes[np.arange(count), np.abs(axes).argmax(axis=1)])[:, None]
    # Not a matrix product, whose rounding depends on the row and would part duplicate points.
    return np.stack([(centred * axis).sum(axis=1) for axis in axes], axis=1)


def _positive_or_one(scale: Floats) -> Floats:
    return np.where(scale > 0, scale, 1)
