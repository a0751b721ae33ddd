"""A set of points, with what is known about where they came from."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Dataset:
    """Points ready for clustering.

    Attributes:
        points: One row to a point.
        rows: Each point's row in the source, from 0. It differs from its number after sampling.
        labels: The classes that came with the data, if any. Clustering never sees them.
        notes: What a user should be told about how the source was read.
        columns: Each feature's column in the source, from 0, if that is not its own number.
        defaults: Arguments of `cluster` that suit a generated set.
    """

    points: NDArray[np.float64]
    rows: NDArray[np.int64]
    labels: NDArray[Any] | None = None
    notes: tuple[str, ...] = ()
    defaults: dict[str, Any] = field(default_factory=dict)
    columns: tuple[int, ...] | None = None
