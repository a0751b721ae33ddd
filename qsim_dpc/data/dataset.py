"""A set of points, with what is known about where they came from."""

import contextlib
import unicodedata
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base.types import Floats
from qsim_dpc.data.table import Column

Selection = slice | list[int] | NDArray[np.integer]


@dataclass(frozen=True, eq=False)
class Dataset:
    """Points ready for clustering.

    Attributes:
        points: One row to a point: its coordinates, or if `is_matrix` its distances to all.
        rows: Each point's row in the source, from 0, counting any rows that were left out.
        labels: The classes that came with the data, if any. Clustering never sees them.
        notes: What a user should be told about how the source was read.
        columns: Each feature's column in the source, from 0, if that is not its own number.
        names: The names of the feature columns, or "" where they have none.
        width: The number of all columns in the source.
        ids: What the source calls each point, if anything.
        is_matrix: Whether `points` is a matrix of distances.
        doubt: Why a feature may be no feature, with the flags that settle it; or else "".
        drowning: Which feature drowns the others, with the flags that settle it; or else "".
        defaults: Arguments of `cluster` that suit a generated set.
    """

    points: Floats
    rows: NDArray[np.int64]
    labels: Column | None = None
    notes: tuple[str, ...] = ()
    defaults: dict[str, Any] = field(default_factory=dict)
    columns: tuple[int, ...] | None = None
    names: tuple[str, ...] = ()
    width: int | None = None
    ids: Column | None = None
    is_matrix: bool = False
    doubt: str = ""
    drowning: str = ""

    @property
    def is_renumbered(self) -> bool:
        """Whether rows were left out, so that a point's number may differ from its row."""
        return bool(self.rows[-1] != len(self.rows) - 1)  # rows keep their order

    def only(self, kept: NDArray[np.integer]) -> "Dataset":
        """The data set of the points `kept`, with the rows, ids and labels that they had."""
        points = self.points[np.ix_(kept, kept) if self.is_matrix else kept]
        labels, ids = (None if each is None else each[kept] for each in (self.labels, self.ids))
        return replace(self, points=points, rows=self.rows[kept], labels=labels, ids=ids)

    def points_with_id(self, text: str) -> list[int]:
        """The points whose id is this text. Ids that were read as numbers are compared as such."""
        if self.ids is None:
            return []
        wanted = unicodedata.normalize("NFC", text.strip())
        if self.ids.dtype.kind in "iuf":
            with contextlib.suppress(ValueError):
                number = float(wanted) if self.ids.dtype.kind == "f" else int(wanted)
                return [point for point, value in enumerate(self.ids.tolist()) if value == number]
        names = (unicodedata.normalize("NFC", str(value).strip()) for value in self.ids.tolist())
        return [point for point, name in enumerate(names) if name == wanted]

    def identities(self, points: Selection = slice(None)) -> dict[str, Column]:
        """The rows, ids and given labels of `points`, by which a user finds them in their data."""
        known = {"rows": self.rows, "ids": self.ids, "given_labels": self.labels}
        return {name: values[points] for name, values in known.items() if values is not None}
