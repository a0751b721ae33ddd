"""The parameters of a run that a journal resumes: it has shots only for those that it began with.

A journal of version 4 records them. An older one does not, so they are chosen again by the rules
of release 0.3.0, which were those of every release that wrote one.
"""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np

from qsim_dpc._base.types import Floats
from qsim_dpc.clustering.choosing import DecisionGraph
from qsim_dpc.clustering.cutoffs import TWO_PERCENT
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.clustering.distance_oracle import DistanceOracle, metric_of, source_in
from qsim_dpc.clustering.settings import Settings, choose_parameters
from qsim_dpc.quantum.engines import HostEngine

Record = dict[str, Any]  # one JSON object
_FIRST_VERSION_WITH_PARAMETERS = 4


def parameters_to_resume(
    engine: object, oracle: DistanceOracle, settings: Settings
) -> Parameters | None:
    """What these settings gave when the engine's journal was written, if it can tell."""
    if not isinstance(engine, HostEngine) or not settings.left_to_the_data:
        return None
    if (call := engine.next_recorded_call()) is None:
        return None
    if call.parameters is None and engine.journal_version < _FIRST_VERSION_WITH_PARAMETERS:
        former = replace(settings, cutoff=settings.cutoff or TWO_PERCENT)
        return choose_parameters(oracle, former, _GraphOfRelease030)
    if call.parameters is None or call.parameters["chosen_for"] != _digest(oracle, settings):
        return None
    lengths = {name: call.parameters[name] for name in ("cutoff", "rho_min", "delta_min")}
    return Parameters(
        **lengths, kernel=settings.kernel, followers=settings.followers, metric=metric_of(oracle)
    )


def record_parameters(
    engine: object, oracle: DistanceOracle, settings: Settings, parameters: Parameters
) -> None:
    """Have the engine's journal, if it has one, keep the parameters of the call under way."""
    if isinstance(engine, HostEngine):
        chosen_for = _digest(oracle, settings) if settings.left_to_the_data else None
        engine.record_parameters(_in_json(parameters) | {"chosen_for": chosen_for})


def _digest(oracle: DistanceOracle, settings: Settings) -> str:
    """A hash of the settings and the distances. It drops the last bits, where machines differ."""
    digest = hashlib.sha256(" ".join(map(str, _in_json(settings).values())).encode())
    for point in range(oracle.size):
        mantissas, exponents = np.frexp(source_in(oracle).row(point))
        digest.update(mantissas.astype("<f4").tobytes() + exponents.astype("<i4").tobytes())
    return digest.hexdigest()[:16]


def _in_json(values: Parameters | Settings) -> Record:
    """The fields by name, with `"custom"` in place of a user's function."""
    return {name: "custom" if callable(value) else value for name, value in vars(values).items()}


class _GraphOfRelease030(DecisionGraph):
    """Release 0.3.0 ranked peaks by ρ·δ, and guessed at most 51 clusters."""

    def prominence(self) -> Floats:
        return np.where(np.isinf(self.delta), 1, self.density) * self.delta

    def guessed_count(self) -> int:
        ranked = np.sort(self.prominence())[::-1]
        ranked = ranked[ranked > 0][: min(50, max(2, len(self.density) // 5)) + 1]
        counts = self.possible_counts(up_to=len(ranked))
        counts = counts[(counts >= 2) & (counts <= len(ranked))]
        falls = np.append(-np.diff(np.log(ranked)), 0)
        return int(counts[falls[counts - 1].argmax()]) if len(counts) else 1
