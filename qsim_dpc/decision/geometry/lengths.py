"""Lengths: distances in cutoffs, or for a squared metric such as `cosine`, their roots."""

from typing import NamedTuple

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats
from qsim_dpc.clustering import definitions
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.decision.inquiry import Inquiry

LONGEST = 1e30  # longer ones count as this, so that no power of a length overflows


class Scale(NamedTuple):
    """The way between distances, lengths and kernel values."""

    parameters: Parameters
    is_squared: bool

    @classmethod
    def of(cls, inquiry: Inquiry) -> "Scale":
        return cls(inquiry.parameters, inquiry.geometry.is_squared)

    def lengths(self, distances: Floats) -> Floats:
        with np.errstate(over="ignore"):
            scaled = np.divide(distances, self.parameters.cutoff)
        return np.asarray(np.minimum(np.sqrt(scaled) if self.is_squared else scaled, LONGEST))

    def distances(self, lengths: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (lengths * lengths if self.is_squared else lengths) * self.parameters.cutoff

    def weights(self, distances: Floats) -> Floats:
        return definitions.weights(self.parameters.kernel, distances, self.parameters.cutoff)

    def require_falling(self, name: str, row: Floats) -> None:
        """Refuse a user's kernel that rises anywhere among the distances of this row."""
        if isinstance(self.parameters.kernel, str):
            return
        distances = np.unique(row[row > 0])
        weights = self.weights(distances)
        if (rises := np.diff(weights) > 1e-12 * weights[1:]).any():
            near, far = distances[rises.argmax() :][:2]
            raise InputError(
                f"{name} needs a kernel that falls with the distance, but yours rises from "
                f"{near:.6g} to {far:.6g}; use nearest-first, which takes any kernel"
            )
