"""Nearest-first, with quantum search in place of reading many rows.

1. Read the first few neighbours' rows, as `nearest-first` does.
2. Widen a set of open neighbours by doubling, and try short rounds for a denser point in it.
   Tries conclude nothing, so they use none of ε.
3. Prove by fixed-point search that nothing open is denser. If the search finds a denser point, only
   those before it stay open. A set that is cheaper to read is read.

It assumes that the sorted row can be read in superposition, as the paper assumes of the data.
"""

import math

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Indices
from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Pending
from qsim_dpc.decision.strategies.base import FullStrategy
from qsim_dpc.decision.strategies.nearest_first import Neighbours, before
from qsim_dpc.quantum.algorithms.fixed_point import fixed_point_phases
from qsim_dpc.quantum.engines import Engine, Statevector, fidelity_of
from qsim_dpc.quantum.engines.noise import Dephasing
from qsim_dpc.quantum.laws.search import fixed_point_iterations
from qsim_dpc.quantum.protocol import Phases

_READ_EXACTLY = 20
# What tries may cost, as a share of the proof that they might save. At a root they are all wasted.
_TRIES_AT_A_POSSIBLE_ROOT = 0.08
_TRIES_ELSEWHERE = 0.3
_LONGEST_TRY = 3
_FIRST_PROOFS_SHARE = 0.85  # of the step's ε; most steps that need a proof need only one
_ENTRIES_AT_ONCE = 2**24  # each trial that waits for a round keeps a few rows


class QuantumNearestFirst(FullStrategy):
    name = "quantum-nearest-first"
    is_quantum = True
    needs_eps = True

    def keeps_eps(self, budget: str | int, engine: Engine) -> bool:
        return fidelity_of(engine) == 1

    def check_engine(self, engine: Engine) -> None:
        if isinstance(engine, Statevector) and isinstance(engine.noise, Dephasing):
            raise InputError(
                f"{self.name} searches sets of any size, which have no qubits of their own to "
                "dephase; use a faulty oracle, or durr-hoyer"
            )

    def most_at_once(self, inquiry: Inquiry) -> int:
        """As many trials as fit in memory, or on a backend one, which is a journal's order."""
        return max(_ENTRIES_AT_ONCE // inquiry.size, 1) if inquiry.is_simulated else 1

    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        neighbours = Neighbours(inquiry, point)
        higher = neighbours.first_denser(neighbours.order[:_READ_EXACTLY])
        if higher is not None:
            return neighbours.link(higher)
        candidates = _OpenNeighbours(neighbours)
        for block in neighbours.in_growing_blocks(_READ_EXACTLY):
            yield from candidates.widen(block)
            if candidates.higher is not None:
                break
        return neighbours.link((yield from candidates.settle()))


class _OpenNeighbours:
    """The first denser neighbour is one of `_open`, or else `higher`. Costs here are in rows."""

    def __init__(self, neighbours: Neighbours) -> None:
        self._neighbours, self._inquiry = neighbours, neighbours.inquiry
        shares = self._inquiry.shares  # the step's allowance is taken only once it can err
        self._eps = shares.eps if self._inquiry.is_single_step else shares.next()
        self._open: Indices = np.zeros(0, np.int64)
        self._proofs = self._spent_on_tries = 0
        self.higher: int | None = None

    def widen(self, block: Indices) -> Pending[None]:
        """Open the neighbours of `block`, and try for a denser point among all that are open."""
        unknown, self.higher = self._neighbours.unknown(block)
        self._open = np.concatenate([self._open, unknown])
        yield from self._try_short_rounds()

    def settle(self) -> Pending[int | None]:
        """The first denser neighbour, by proofs while they pay and then by reading rows."""
        while self._proof_pays():
            if self._proofs == 0:  # only now can this step err
                self._inquiry.allowance()
            phases = fixed_point_phases(*self._share_and_eps())
            self._proofs += 1
            if not (yield from self._run_round(phases)):
                return self.higher
            yield from self._try_short_rounds()
        higher = self._neighbours.first_denser(self._open)
        return self.higher if higher is None else higher

    def _try_short_rounds(self) -> Pending[None]:
        """Run short rounds for a denser open point, until the tries have cost their share."""
        while self._proof_pays() and self._spent_on_tries < self._tries_cost():
            iterations = int(self._inquiry.random.integers(_LONGEST_TRY + 1))
            self._spent_on_tries += 2 * iterations + 1
            yield from self._run_round(np.full((iterations, 2), math.pi))

    def _run_round(self, phases: Phases) -> Pending[bool]:
        """Run one round. If it finds a denser point, keep only earlier ones open, and say so."""
        point = self._neighbours.point
        measured = yield from self._inquiry.amplify_denser(point, self._open, phases)
        if measured < 0 or not self._inquiry.is_denser(measured, point):
            self._open = self._open[self._open != measured]
            return False
        self._open, self.higher, self._spent_on_tries = before(self._open, measured), measured, 0
        return True

    def _proof_pays(self) -> bool:
        """Whether a proof and its tries cost less than reading what is open."""
        return len(self._open) > 0 and self._proof_cost() + self._tries_cost() < len(self._open)

    def _tries_cost(self) -> float:
        """How many rows the tries before a proof may cost."""
        density = self._inquiry.density(self._neighbours.point)
        may_be_root = self.higher is None and density > self._inquiry.parameters.rho_min
        return (_TRIES_AT_A_POSSIBLE_ROOT if may_be_root else _TRIES_ELSEWHERE) * self._proof_cost()

    def _proof_cost(self) -> int:
        """How many rows the next fixed-point search costs, with its check."""
        return 2 * fixed_point_iterations(*self._share_and_eps()) + 1

    def _share_and_eps(self) -> tuple[float, float]:
        """The least share of entries that can be marked, and the next proof's part of ε.

        The parts of all proofs sum to the step's ε.
        """
        k = self._proofs
        part = (1 - _FIRST_PROOFS_SHARE) / (k * (k + 1)) if k else _FIRST_PROOFS_SHARE
        return 1 / self._inquiry.measurable(len(self._open)), part * self._eps
