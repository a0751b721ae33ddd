"""Preparing new points so that they can be compared with stored ones."""

from dataclasses import replace

import numpy as np

from qsim_dpc.data.dataset import Dataset
from qsim_dpc.data.preprocess import prepare, transformed


def prepare_both(
    stored: Dataset,
    new: Dataset,
    *,
    sample: int | None,
    sample_seed: int,
    standardize: bool,
    pca: int | None,
) -> tuple[Dataset, Dataset]:
    """Sample the stored points, and standardise and project both sets by their statistics.

    Where the stored points are a matrix, a new point keeps its distances to those sampled.
    """
    stored = prepare(stored, sample=sample, sample_seed=sample_seed)
    if stored.is_matrix:
        stored = prepare(stored, standardize=standardize, pca=pca)  # refuses either
        return stored, replace(new, points=new.points[:, stored.rows])
    size = len(stored.points)
    both = transformed(np.vstack([stored.points, new.points]), standardize, pca, fit=slice(size))
    return replace(stored, points=both[:size]), replace(new, points=both[size:])
