"""A set of points, with what is known about where they came from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Dataset:
    """Points ready for clustering.

    Attributes:
        points: One row to a point: its coordinates, or if `is_matrix` its distances to all.
        rows: Each point's row in the source, from 0. It differs from its number after sampling.
        labels: The classes that came with the data, if any. Clustering never sees them.
        notes: What a user should be told about how the source was read.
        columns: Each feature's column in the source, from 0, if that is not its own number.
        names: Those columns' names, or "" where they have none.
        width: The number of all columns in the source.
        ids: What the source calls each point, if anything.
        defaults: Arguments of `cluster` that suit a generated set.
    """

    points: NDArray[np.float64]
    rows: NDArray[np.int64]
    labels: NDArray[Any] | None = None
    notes: tuple[str, ...] = ()
    defaults: dict[str, Any] = field(default_factory=dict)
    columns: tuple[int, ...] | None = None
    names: tuple[str, ...] = ()
    width: int | None = None
    ids: NDArray[Any] | None = None
    is_matrix: bool = False

    def identities(self, points: Any = slice(None)) -> dict[str, NDArray[Any]]:
        """What lets a user find these points in their own data."""
        known = {"rows": self.rows, "ids": self.ids, "given_labels": self.labels}
        return {name: values[points] for name, values in known.items() if values is not None}
