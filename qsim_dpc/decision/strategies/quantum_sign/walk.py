"""The walk of `quantum-sign`, which orders its two heads without reading their rows."""

import itertools
from collections.abc import Sequence

from qsim_dpc._base import progress
from qsim_dpc.decision.inquiry import Inquiry
from qsim_dpc.decision.operations import Pending
from qsim_dpc.decision.strategies.base import Answer
from qsim_dpc.decision.strategies.quantum_sign.separation import are_separated
from qsim_dpc.decision.strategies.quantum_sign.steps import Steps

_MARGIN_OF_A_ROUGH_DENSITY = 1.1  # so that a separation test is seldom spent on an outlier


class SignWalk:
    """One trial's two chains. Their heads are ordered by rough densities, which may be wrong."""

    def __init__(self, inquiry: Inquiry, starts: Sequence[int], separation: bool) -> None:
        self._inquiry, self._steps, self._starts = inquiry, Steps(inquiry), starts
        self._chains = ([starts[0]], [starts[1]])
        self._stalled: set[int] = set()  # where a short step has found nothing
        self._may_separate = separation

    def decide(self, advance: progress.Advance) -> Pending[Answer]:
        while (answer := (yield from self._turn())) is None:
            advance(1)
        return Answer(answer, self._chains)

    def _turn(self) -> Pending[bool | None]:
        """The answer, or else one short or long step."""
        inquiry, steps, rho_min = self._inquiry, self._steps, self._inquiry.parameters.rho_min
        point, other = sorted((chain[-1] for chain in self._chains), key=steps.density)
        if point == other:  # above rho_min no outlier can follow, so both end in one root
            if steps.density(point) > rho_min and inquiry.density(point) > rho_min:
                return True
        elif self._may_separate and self._seems_above_rho_min(point):
            self._may_separate = False
            if are_separated(inquiry, other, point):
                return False
        if point in self._stalled and point != other:
            # A root rules out only an other head that is denser.
            gap = max(abs(steps.density(other) - steps.density(point)), 1)
            point = point if (yield from steps.is_denser(other, point, gap)) else other
        return (yield from self._step(point))

    def _seems_above_rho_min(self, point: int) -> bool:
        margin = 1 if self._inquiry.knows(point) else _MARGIN_OF_A_ROUGH_DENSITY
        return self._steps.density(point) > margin * self._inquiry.parameters.rho_min

    def _step(self, point: int) -> Pending[bool | None]:
        parameters = self._inquiry.parameters
        if point in self._stalled:
            link = yield from self._steps.long(point)
            if link is None or (link.delta > parameters.delta_min and point in self._starts):
                return False
        elif (link := (yield from self._steps.short(point))) is None:
            self._inquiry.density(point)  # reads the row
            self._stalled.add(point)
            return None
        for chain in self._chains:
            chain += [link.point] if chain[-1] == point else []
        for chain, other in itertools.permutations(self._chains):
            if chain[-1] in other and chain[-1] != other[-1]:  # the rest of the way is known
                chain += other[other.index(chain[-1]) + 1 :]
        return None
