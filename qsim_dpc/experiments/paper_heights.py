"""The nine cases of the figure of tree heights in Magano, Buffoni and Omar, arXiv:2207.10559."""

from dataclasses import dataclass, field
from typing import Any

from qsim_dpc._base.errors import InputError
from qsim_dpc.data import preprocess
from qsim_dpc.data.dataset import Dataset

_GAUSSIANS = {2: 1.94, 3: 2.36, 4: 2.80, 5: 3.22}
_COVER_TYPE = 3.71


@dataclass(frozen=True, eq=False)
class Case:
    """A data set, the `options` of `heights` that go with it, and the paper's d_eff."""

    panel: str
    label: str
    data: Any
    paper_d_eff: float
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return f"{self.panel}, {self.label}" if self.label else self.panel


def cases(cover_type: Dataset | None) -> list[Case]:
    """The eight generated cases, and Cover Type if its rows are given."""
    generated = [Case("Ball", f"d = {d}", f"ball:d={d}", d) for d in _GAUSSIANS] + [
        Case("Gaussians", f"d = {d}", f"gaussians:d={d}", value) for d, value in _GAUSSIANS.items()
    ]
    if cover_type is None:
        return generated
    if (width := cover_type.points.shape[1]) != 55:
        raise InputError(f"Cover Type has 55 columns of numbers, but this file has {width}")
    # Like the paper, this turns wilderness area and soil into codes, and keeps the cover type.
    points = preprocess.decoded(Dataset(cover_type.points, cover_type.rows), "10-13,14-53").points
    options = {"n_clusters": 7, "standardize": True, "pca": 10}
    return [*generated, Case("Cover Type", "", points, _COVER_TYPE, options)]
