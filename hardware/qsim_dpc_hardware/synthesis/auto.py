"""`synthesis="auto"`: of all constructions, the circuit with the best expected fidelity.

For each width, every construction first finds its best place on the chip, by a trial round with one
marked entry. Each round is then built in every construction that could win, and the best is taken.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Mask
from qsim_dpc_hardware.synthesis import placement, rounds
from qsim_dpc_hardware.synthesis.and_tree import AndTree
from qsim_dpc_hardware.synthesis.blocks import fewer_states, fewest_parity_gates, qubit_count
from qsim_dpc_hardware.synthesis.calibration import Calibration
from qsim_dpc_hardware.synthesis.placement import Place
from qsim_dpc_hardware.synthesis.rounds import Angles, Measured
from qsim_dpc_hardware.synthesis.transpiling import Transpiler

_PLACES_TRIED, _SHAPES_TRIED = 4, 3
_WIDEST_COMPARED = 6  # qubits; a wider parity network takes seconds, so only one shape is tried
_HOPELESS = 1.3  # times the gates of the shortest so far
_CLOSE = 1.1  # times the loss of our construction, below which Qiskit's stays in the contest
_TRIAL_PHASES = [(math.pi, math.pi)] * 2


class Candidate(NamedTuple):
    """A construction in its place.

    Attributes:
        qubits: `None` leaves placing and routing to Qiskit.
        fewest_gates: A quick and low estimate of the two-qubit gates of an iteration with this φ.
    """

    construct: Callable[[Mask, Angles], Measured]
    gate: str | None
    qubits: list[int] | None
    fewest_gates: Callable[[Mask, float], int]


class Contest:
    """The choice among the constructions, on one target."""

    def __init__(self, calibration: Calibration, transpiler: Transpiler) -> None:
        self._calibration, self._transpiler = calibration, transpiler
        self.candidates = functools.cache(self._candidates)

    def winner(self, marked: Mask, phases: Angles) -> Measured:
        """The transpiled round with the least loss."""

        def fewest(candidate: Candidate) -> int:
            return len(phases) and len(phases) * candidate.fewest_gates(marked, phases[0][0])

        entries, least = [], math.inf
        bounds = [(fewest(each), each) for each in self.candidates(qubit_count(marked))]
        for bound, candidate in sorted(bounds, key=lambda pair: pair[0]):
            if bound <= _HOPELESS * least:
                loss, measured = self._entry(candidate, marked, phases)
                entries.append((loss, measured))
                least = min(least, measured.circuit.num_nonlocal_gates())
        return min(entries, key=lambda entry: entry[0])[1]

    def _entry(self, candidate: Candidate, marked: Mask, phases: Angles) -> tuple[float, Measured]:
        """The expected loss of the round in this construction, and the transpiled round."""
        circuit, decoding = candidate.construct(marked, phases)
        fitted = self._transpiler.run(circuit, candidate.gate, candidate.qubits)
        return self._calibration.forecast(fitted).loss, Measured(fitted, decoding)

    def _candidates(self, qubits: int) -> list[Candidate]:
        """The constructions for this width. With no noise to go by, or one link, there is one."""
        if not self._calibration.has_noise or qubits < 3:
            return [_by_parities(placement.best_line(self._calibration, qubits))]
        ours = [*self._parity_candidates(qubits), *self._tree_candidates(qubits)]
        if not ours:
            raise InputError(
                f"the backend has no {qubits} connected working qubits; use a smaller table"
            )
        return ours + self._qiskit_candidates(qubits, ours[-1])

    def _parity_candidates(self, qubits: int) -> Iterator[Candidate]:
        shapes = [placement.lines(self._calibration, qubits)]
        shapes += placement.patches(self._calibration, qubits)[:_SHAPES_TRIED]
        shapes = [places for places in shapes if places]
        if qubits > _WIDEST_COMPARED:
            yield from (_by_parities(places[0]) for places in shapes[:2][-1:])
        else:
            yield from (self._best_placed(qubits, _by_parities, places) for places in shapes)

    def _tree_candidates(self, qubits: int) -> Iterator[Candidate]:
        if qubits > 3 and (places := placement.trees(self._calibration, qubits)):
            rough = functools.partial(
                placement.with_a_network_inside, self._calibration, bits=qubits
            )
            yield _by_parities_in_a_tree(min(places, key=rough))
            yield self._best_placed(qubits, _by_states, places, 3 * _PLACES_TRIED)

    def _qiskit_candidates(self, qubits: int, ours: Candidate) -> list[Candidate]:
        """Qiskit's own gates, if they do well in the trial round: they are slow to route."""
        theirs = Candidate(rounds.of_qiskits_gates, ours.gate, None, lambda *_: 0)
        try:
            loss = self._trial_loss(qubits, theirs)
        except InputError:  # no room for the ancillas
            return []
        return [theirs] if loss < _CLOSE * self._trial_loss(qubits, ours) else []

    def _best_placed(
        self,
        qubits: int,
        candidate_at: Callable[[Place], Candidate],
        places: Sequence[Place],
        tried: int = _PLACES_TRIED,
    ) -> Candidate:
        candidates = map(candidate_at, places[:tried])
        return min(candidates, key=functools.partial(self._trial_loss, qubits))

    def _trial_loss(self, qubits: int, candidate: Candidate) -> float:
        return self._entry(candidate, np.arange(2**qubits) == 0, _TRIAL_PHASES)[0]


def _by_parities(place: Place) -> Candidate:
    def fewest(marked: Mask, angle: float) -> int:
        return fewest_parity_gates(marked, angle) + len(marked) - 1 - len(place.qubits)

    construct = functools.partial(rounds.of_parities, links=place.links)
    return Candidate(construct, place.gate, place.qubits, fewest)


def _by_states(place: Place) -> Candidate:
    """The construction that puts the phase on one basis state at a time, by an `AndTree`."""

    def fewest(marked: Mask, angle: float) -> int:
        return 12 * len(fewer_states(marked, angle)[0]) + 6 * qubit_count(marked) - 10

    construct = functools.partial(rounds.on_a_tree, tree=AndTree(place.links))
    return Candidate(construct, place.gate, place.qubits, fewest)


def _by_parities_in_a_tree(place: Place) -> Candidate:
    def fewest(marked: Mask, angle: float) -> int:
        return fewest_parity_gates(marked, angle) + 6 * qubit_count(marked) - 10

    construct = functools.partial(rounds.of_parities_in_a_tree, tree=AndTree(place.links))
    return Candidate(construct, place.gate, place.qubits, fewest)
