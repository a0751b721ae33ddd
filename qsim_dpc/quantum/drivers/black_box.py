"""`BlackBox`: what an algorithm that is a plain function gets in place of the table.

A round takes the three steps of `trial`: it is marked entry by entry, measured by an engine, and
checked against the table. Its price is `trial.step_ledger`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Indices, Mask, Numbers
from qsim_dpc.quantum.drivers.device.single import AskedRound, SingleRounds, Stream
from qsim_dpc.quantum.drivers.entries import Marks, marked_by
from qsim_dpc.quantum.drivers.host import Step
from qsim_dpc.quantum.drivers.trial import step_ledger
from qsim_dpc.quantum.engines import Engine, is_simulator
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import Outcome, Request, checked_phases, checked_start


class Services(NamedTuple):
    """What all boxes of one call share.

    Attributes:
        indices: 0 to N − 1.
        measure: Gives the index that a round measures, perhaps after other trials have asked too.
        simulator: What runs open states, or `None` on a backend.
        allowance: Gives the call's ε.
        max_steps: The most operations of one trial.
        record: Whether to keep each step.
    """

    engine: Engine
    indices: Indices
    measure: Callable[[AskedRound], int]
    simulator: SingleRounds | None
    allowance: Callable[[], float]
    max_steps: int
    record: bool


class Log:
    """What the driver keeps of one trial. The algorithm never writes it."""

    def __init__(self) -> None:
        self.ledger = Ledger()
        self.steps: list[Step] = []
        self.checked: set[int] = set()  # the entries that were checked or read
        self.operations = 0
        self.eps: float | None = None  # if the algorithm has asked for it
        self.is_over = False


class BlackBox:
    """One trial's only view of the table. It charges for all that it reveals.

    `qsim_dpc.run` makes one for each trial, and passes it to your function. `marks(value, index)`
    says whether one entry is marked, by arithmetic, comparisons, `&`, `|`, `~` and NumPy's
    elementwise functions. It is never shown the entry itself, so it cannot use `if`, `and` or `in`.

    >>> import qsim_dpc as qd
    >>> def below_two(box, random):
    ...     return box.round(lambda value, index: value < 2, 1).index
    >>> result = qd.run(below_two, [5, 3, 1, 4], seed=0)
    >>> result.answer, result.queries
    (2, 3)
    """

    def __init__(self, table: Numbers, stream: Stream, services: Services, log: Log) -> None:
        self._table, self._services, self._log = table, services, log
        self._indices = services.indices
        self._stream = np.append(stream, np.uint32(0))

    @property
    def size(self) -> int:
        """N, the number of entries."""
        return len(self._table)

    @property
    def padded_size(self) -> int:
        """The number of indices that can be measured, which budgets must use. Circuits pad N."""
        return self._services.engine.padded_size(self.size)

    @property
    def ledger(self) -> Ledger:
        """The charges so far."""
        return self._log.ledger

    def read(self, index: int) -> Any:
        """Read one entry classically, for one query.

        Args:
            index: From 0 to N − 1.

        Returns:
            The entry's value.

        >>> import qsim_dpc as qd
        >>> qd.run(lambda box, random: box.read(1), [5, 3, 1, 4]).answer
        3
        """
        index = checks.integer("the index to read", index, 0, self.size - 1)
        self._begin_operation()
        return self._check(Request(read=index), index, False).value

    def round(
        self,
        marks: Marks,
        iterations: int,
        *,
        phases: ArrayLike | None = None,
        initial: ArrayLike | None = None,
    ) -> Outcome:
        """Amplify the marked entries, measure an index, and check it: 2·`iterations` + 1 queries.

        A circuit may measure an index of its padding. The entry `index % size` is then checked.

        Args:
            marks: Whether one entry is marked, as a function of its `value` and `index`.
            iterations: The number of Grover iterations.
            phases: A pair (φ, χ), or one pair for each iteration, as in `amplify`.
            initial: The start state: N amplitudes of norm 1. By default it is uniform.

        Returns:
            The measured `index`, its `value`, and whether it is a `hit`.

        >>> import qsim_dpc as qd
        >>> qd.run(lambda box, _: box.round(lambda v, i: v < 2, 1), [5, 3, 1, 4]).answer
        Outcome(index=2, hit=True, value=1)
        """
        request, marked = self._marked(marks, iterations, phases, self._start(initial))
        measured = self._services.measure(AskedRound(self._begin_operation(), marked, request))
        index = measured % self.size
        return self._check(request, index, bool(marked[index]))

    def prepare(self, initial: ArrayLike | None = None) -> "OpenState":
        """Prepare a state to apply several oracles to. Only the `statevector` engine holds one.

        Args:
            initial: The start state: N amplitudes of norm 1. By default it is uniform.

        Returns:
            The open state, to `iterate` and then `measure`.

        >>> import qsim_dpc as qd
        >>> qd.run(lambda box, _: box.prepare([0, 1, 0]).measure(), [5, 3, 1]).answer
        1
        """
        engine, simulator = self._services.engine, self._services.simulator
        if simulator is None or not (is_simulator(engine) and engine.holds_state):
            raise InputError(
                f"the {engine.name} engine runs whole rounds, and cannot hold an open state; "
                "use box.round, or the statevector engine"
            )
        self._begin_operation()
        return OpenState(self, simulator, self._start(initial))

    def allowance(self) -> float:
        """The run's ε. A function that asks for it claims to keep it, which is taken on trust.

        Returns:
            The `eps` of the call, or its account's next share. It is the same each time.

        >>> import qsim_dpc as qd
        >>> qd.run(lambda box, _: box.allowance(), [5, 3], eps=0.1).failure_bound
        0.1
        """
        self._refuse_if_over()
        self._log.eps = self._services.allowance()
        return self._log.eps

    def checkpoint(self, *state: object) -> None:
        """Promise that the rest of the run depends on `state` alone.

        Only `testing.exact_law` and `testing.verify` take notice, and merge equal checkpoints.

        Args:
            state: All that the algorithm remembers at this point.

        >>> import qsim_dpc as qd
        >>> qd.run(lambda box, _: box.checkpoint(0), [5, 3]).queries
        0
        """

    def _calls(self) -> int:
        """The iterations and checks so far."""
        return int(self._log.ledger.calls)

    def _start(self, initial: ArrayLike | None) -> Numbers | None:
        """The checked start state, or `None` for the uniform one."""
        return None if initial is None else np.asarray(checked_start(initial, self.size))

    def _marked(
        self, marks: Marks, iterations: int, phases: ArrayLike | None, initial: Numbers | None
    ) -> tuple[Request, Mask]:
        """The checked request for some iterations, and the mask that `marks` gives."""
        most = checks.INT32_MAX - self._calls()
        iterations = checks.integer("iterations", iterations, 0, most)
        angles = None if phases is None else checked_phases(phases)
        if angles is not None and angles.ndim == 2 and len(angles) != iterations:
            raise InputError(f"phases has {len(angles)} pairs, but iterations is {iterations}")
        marked = marked_by(marks, self._table, self._indices)
        return Request(marked, iterations, -1, angles, initial), marked

    def _begin_operation(self) -> Stream:
        """Count an operation against `max_steps`, and give the stream of its random numbers."""
        self._refuse_if_over()
        if self._log.operations == self._services.max_steps:
            steps = self._services.max_steps
            raise InputError(f"the algorithm was not done after max_steps={steps} steps")
        self._stream[-1] = self._log.operations
        self._log.operations += 1
        return self._stream

    def _refuse_if_over(self) -> None:
        """A box that outlived its trial would give answers that no ledger shows."""
        if self._log.is_over:
            raise InputError("this box belongs to a trial that has ended")

    def _check(self, request: Request, index: int, hit: bool) -> Outcome:
        """Look up the entry that was measured or asked for, and charge for the step."""
        outcome = Outcome(index, hit, self._table[index].item())
        self._log.checked.add(index)
        self._charge(step_ledger(request.iterations, int(request.read >= 0)), request, outcome)
        return outcome

    def _charge(self, price: Ledger, request: Request, outcome: Outcome | None) -> None:
        """Add to the trial's ledger, and record the step if the caller wants that."""
        self._log.ledger += price
        if self._services.record:
            self._log.steps.append(Step(request, outcome, self.ledger))


class OpenState:
    """A state between its preparation and its measurement. Its amplitudes cannot be seen."""

    def __init__(self, box: BlackBox, simulator: SingleRounds, initial: Numbers | None) -> None:
        self._box, self._simulator, self._initial = box, simulator, initial
        self._amplitudes: Any = simulator.prepare(initial)
        self._applied = 0

    def iterate(
        self, marks: Marks, iterations: int = 1, *, phases: ArrayLike | None = None, blocks: int = 1
    ) -> "OpenState":
        """Apply Grover iterations, for two queries each.

        Args:
            marks: Whether one entry is marked, as a function of its `value` and `index`.
            iterations: The number of iterations.
            phases: A pair (φ, χ), or one pair for each iteration, as in `amplify`.
            blocks: K, to reflect within each of K equal runs of indices, about the start state's
                part in that run. This is the local iteration of partial search: Grover and
                Radhakrishnan, quant-ph/0407122.

        Returns:
            This state, so that calls can be chained.
        """
        box = self._box
        self._refuse_if_measured()
        blocks = checks.integer("blocks", blocks, 1, box.size)
        if box.size % blocks:
            raise InputError(f"blocks must divide the {box.size:,} entries, got {blocks:,}")
        request, marked = box._marked(marks, iterations, phases, self._initial)
        self._amplitudes = self._simulator.iterate(
            box._begin_operation(), self._amplitudes, marked, request, self._applied, blocks
        )
        self._applied += request.iterations
        box._charge(Ledger(iterations=request.iterations), request, None)
        return self

    def measure(self) -> int:
        """Measure the state, which ends it. The index is not checked, so this costs no query."""
        self._refuse_if_measured()
        stream = self._box._begin_operation()
        index = self._simulator.observe(stream, self._amplitudes, self._applied)
        self._amplitudes = None
        self._box._charge(Ledger(), Request(), Outcome(index, None, None))
        return index

    def _refuse_if_measured(self) -> None:
        if self._amplitudes is None:
            raise InputError("this state was measured already; get a new one from box.prepare()")
