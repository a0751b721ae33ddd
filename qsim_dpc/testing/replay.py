"""A box whose every random event is a choice among listed options.

A *guide* makes the choices. The steps that an earlier run has taken are replayed from its tape,
with no look at the table, so that running a function again up to a fork is cheap.
"""

import functools
import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats, Mask, Numbers
from qsim_dpc.quantum.drivers.black_box import BlackBox, OpenState
from qsim_dpc.quantum.drivers.device.single import SingleRounds
from qsim_dpc.quantum.drivers.entries import Marks
from qsim_dpc.quantum.drivers.trial import step_ledger
from qsim_dpc.quantum.engines import Statevector
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import Outcome, Request
from qsim_dpc.testing.dense import dense_amplitudes

Options = Sequence[tuple[Hashable, float]]
"""The values that a step can have, each with its probability."""
Event = tuple[Any, ...]
"""The kind of a step, and its details, as `paths.in_words` reads them."""
TapeEntry = tuple[Any, Any, Ledger, Any]
"""A step that was taken: what a replay must ask again, its value, the ledger, and its sides."""

MOST_STEPS = 5_000  # of one run
_MAY_NOT_END = f"a run takes over {MOST_STEPS:,} steps, and may have no end"
MOST_OPTIONS = 2**20
_ROUNDING = 1e-28  # a probability below this is the rounding of 0
_NO_STREAM = np.zeros(6, np.uint32)
_FREE = Ledger()
_INDEX = ("index",)

_price = functools.lru_cache(maxsize=1024)(step_ledger)


class CannotEnumerate(BaseException):
    """The run's paths cannot be listed. It is no `Exception`, so that no algorithm catches it."""


class Differs(BaseException):
    """A run has not done what an earlier one did after the same choices."""


class Guide(Protocol):
    """Makes the choices of one run."""

    def choose(self, box: "ReplayBox", event: Event, options: Options, entry: TapeEntry) -> Any:
        """One of the options. `entry` is the step's place on the tape, but for its value."""

    def arrive(self, box: "ReplayBox", state: Hashable) -> None:
        """Hear that the run has come to a checkpoint."""


class Setting:
    """What all runs on one table share.

    Attributes:
        measurable: The number of indices that a round can measure.
        watched: The members of the ledger that the function has read.
    """

    def __init__(self, table: Numbers, eps: float, fidelity: float, padded: bool) -> None:
        self.table, self.values, self.indices = table, table.tolist(), np.arange(len(table))
        self.eps, self.fidelity, self.padded = eps, fidelity, padded
        self.measurable = max(2, 1 << (len(table) - 1).bit_length()) if padded else len(table)
        self.watched: set[str] = set()
        self._sides: dict[tuple[bytes, int], _Sides] = {}

    def sides(self, marked: Mask, request: Request) -> "_Sides":
        """The law of a round's outcome."""
        if request.phases is not None or request.initial is not None:
            return _Sides(marked, self._probabilities(marked, request))
        key = marked.tobytes(), request.iterations
        if key not in self._sides:
            if len(self._sides) * len(marked) > MOST_OPTIONS:
                self._sides.clear()
            self._sides[key] = _Sides(marked, self._probabilities(marked, request))
        return self._sides[key]

    def noisy(self, ideal: Floats, iterations: int) -> Floats:
        """The probabilities of the real entries, under the fidelity and with the padding folded."""
        intact = self.fidelity**iterations
        every = intact * ideal + (1 - intact) / self.measurable
        return np.bincount(np.arange(self.measurable) % len(self.table), every).astype(float)

    def _probabilities(self, marked: Mask, request: Request) -> Floats:
        """Each entry's probability. A round turns the start's marked part against the rest."""
        _, iterations, _, phases, initial = request
        if initial is not None and self.padded:
            raise InputError("circuits start from the uniform state, so initial must be None")
        weights = np.ones(self.measurable) if initial is None else np.abs(initial) ** 2
        is_marked = np.zeros(self.measurable, bool)
        is_marked[: len(marked)] = marked
        good, bad = weights[is_marked].sum(), weights[~is_marked].sum()
        theta = math.atan2(math.sqrt(good), math.sqrt(bad))
        plane = [math.sin((2 * iterations + 1) * theta), math.cos((2 * iterations + 1) * theta)]
        if phases is not None:
            start = [math.sin(theta), math.cos(theta)]
            turned = dense_amplitudes([True, False], iterations, initial=start, phases=phases)
            plane = np.abs(turned).tolist()
        shares = np.where(is_marked, plane[0] ** 2 / (good or 1), plane[1] ** 2 / (bad or 1))
        return self.noisy(weights * shares, iterations)


class _Sides:
    """A round's law in two steps: hit or miss, and then, only if it is looked at, the index."""

    def __init__(self, marked: Mask, probabilities: Floats) -> None:
        self._marked, self._probabilities = marked, probabilities
        self._indices: dict[bool, Options] = {}
        self.count = int(np.count_nonzero(marked))
        chances = ((hit, float(probabilities[marked == hit].sum())) for hit in (True, False))
        self.hits = [(hit, chance) for hit, chance in chances if chance > _ROUNDING]

    def indices(self, hit: bool) -> Options:
        """The law of the index on one side."""
        if hit not in self._indices:
            self._indices[hit] = options_by_weight(self._probabilities * (self._marked == hit))
        return self._indices[hit]


def options_by_weight(weights: Floats) -> Options:
    """The indices that have weight, each with its share."""
    shares = weights / weights.sum()
    return [(k, share) for k, share in enumerate(shares.tolist()) if share > _ROUNDING]


class ReplayBox(BlackBox):
    """A `BlackBox` that replays a tape, and then asks its guide.

    Attributes:
        tape: Every step so far, and those that are still to be replayed.
        paid: The ledger, which can be read here without being watched.
    """

    def __init__(self, setting: Setting, tape: list[TapeEntry], guide: Guide) -> None:
        self._setting, self._table, self._indices = setting, setting.table, setting.indices
        self.tape, self._guide, self.paid = tape, guide, _FREE
        self._unplayed, self._checkpoints = tape[::-1], 0

    @property
    def padded_size(self) -> int:
        return self._setting.measurable

    @property
    def ledger(self) -> Ledger:
        return _WatchedLedger(self.paid, self._setting.watched)

    def allowance(self) -> float:
        return self._setting.eps

    def checkpoint(self, *state: object) -> None:
        if self._unplayed and self._unplayed[-1][0] is not _INDEX:
            return
        contents = frozen(state)  # which looks at the index of any outcome in it, also in a replay
        if not self._unplayed:
            self._checkpoints += 1
            if self._checkpoints > MOST_STEPS:
                raise CannotEnumerate(_MAY_NOT_END)
            self._guide.arrive(self, contents)

    def read(self, index: int) -> Any:
        if self._unplayed:
            return self._replayed(index)
        index = checks.integer("the index to read", index, 0, self.size - 1)
        self.paid += _price(0, 1)
        return self.step(index, ("read", index), [(self._setting.values[index], 1.0)])

    def round(
        self,
        marks: Marks,
        iterations: int,
        *,
        phases: ArrayLike | None = None,
        initial: ArrayLike | None = None,
    ) -> Any:
        if self._unplayed:
            asked, hit, self.paid, sides = self._unplayed.pop()
            if asked != iterations or sides is None:
                raise Differs
            return LazyOutcome(self, hit, sides)
        request, marked = self._marked(marks, iterations, phases, self._start(initial))
        sides = self._setting.sides(marked, request)
        self.paid += _price(request.iterations, 0)
        hit = self.step(iterations, ("round", request.iterations, sides.count), sides.hits, sides)
        return LazyOutcome(self, hit, sides)

    def prepare(self, initial: ArrayLike | None = None) -> OpenState:
        if self._setting.padded:
            raise InputError("circuits run whole rounds, and cannot hold an open state")
        simulator: Any = _DeferredStates(self, self._setting)
        return OpenState(self, simulator, self._start(initial))

    def step(self, asked: object, event: Event, options: Any, sides: _Sides | None = None) -> Any:
        """The value of a random step. `options` may be a function that lists them."""
        if self._unplayed:
            return self._replayed(asked)
        if len(self.tape) >= MOST_STEPS:
            raise CannotEnumerate(_MAY_NOT_END)
        options = options() if callable(options) else options
        value = self._guide.choose(self, event, options, (asked, None, self.paid, sides))
        self.tape.append((asked, value, self.paid, sides))
        return value

    def _replayed(self, asked: object) -> Any:
        """The value of the tape's next step, which must be the one that is asked for."""
        expected, value, self.paid, sides = self._unplayed.pop()
        if expected != asked or sides is not None:
            raise Differs
        return value

    def _calls(self) -> int:
        return int(self.paid.calls)

    def _begin_operation(self) -> Any:
        return _NO_STREAM

    def _charge(self, price: Ledger, request: Request, outcome: object) -> None:
        """Charge for an open state. The step is on the tape, so that an endless loop is noticed."""
        self.paid += price
        self.step("open", ("iterate", price.iterations), [(None, 1.0)])


@functools.total_ordering
class LazyOutcome:
    """An `Outcome` whose index is chosen only if the function looks at it."""

    __slots__ = ("_box", "_index", "_sides", "hit")

    def __init__(self, box: ReplayBox, hit: bool, sides: _Sides) -> None:
        self._box, self.hit, self._sides, self._index = box, hit, sides, -1

    @property
    def index(self) -> int:
        if self._index < 0:
            self._index = self._box.step(_INDEX, _INDEX, self._sides.indices(self.hit))
        return self._index

    @property
    def value(self) -> Any:
        return self._box._setting.values[self.index]

    def __iter__(self) -> Iterator[Any]:
        return iter((self.index, self.hit, self.value))

    def __getitem__(self, place: int) -> Any:
        return tuple(self)[place]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(Outcome(*self), name)

    def __len__(self) -> int:
        return len(Outcome._fields)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, tuple | LazyOutcome) and tuple(self) == tuple(other)

    def __lt__(self, other: Any) -> bool:
        return tuple(self) < tuple(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return repr(Outcome(*self))


def settled(answer: Any) -> Any:
    """An answer as a real run would give it: an outcome whose index was never looked at has one."""
    return Outcome(*answer) if isinstance(answer, LazyOutcome) else answer


def frozen(value: Any) -> Hashable:
    """A value in a form that can be hashed, and that is equal where the contents are."""
    try:
        hash(value)
    except TypeError:
        if isinstance(value, dict):
            return tuple((key, frozen(item)) for key, item in value.items())
        if isinstance(value, set):
            return frozenset(value)
        if hasattr(value, "tolist"):
            return frozen(value.tolist())
        if not isinstance(value, Iterable):
            raise InputError(
                "checkpoints and answers must be numbers, text, arrays or containers of these; "
                f"got {type(value).__name__}"
            ) from None
        return tuple(map(frozen, value))
    return value  # type: ignore[no-any-return]


class _WatchedLedger(Ledger):
    """A ledger that notes which of its members are read: the rest of a run depends on them."""

    def __init__(self, ledger: Ledger, watched: set[str]) -> None:
        vars(self).update(vars(ledger))
        object.__setattr__(self, "_source", (ledger, watched))

    def __getattribute__(self, name: str) -> Any:
        if name not in ("calls", "iterations", "checks", "reads"):
            return super().__getattribute__(name)
        ledger, watched = super().__getattribute__("_source")
        watched.add(name)
        return getattr(ledger, name)


class _DeferredStates:
    """Stands in for `SingleRounds`: it notes an open state's iterations, to run them if need be."""

    def __init__(self, box: ReplayBox, setting: Setting) -> None:
        self._box, self._setting = box, setting

    def prepare(self, initial: Numbers | None) -> list[Any]:
        return [initial]

    def iterate(self, stream: object, state: list[Any], *arguments: object) -> list[Any]:
        return [*state, arguments]

    def observe(self, stream: object, state: list[Any], applied: int) -> Any:
        def options() -> Options:
            simulator = SingleRounds(Statevector(), self._box.size, 1)
            amplitudes = simulator.prepare(state[0])
            for arguments in state[1:]:
                amplitudes = simulator.iterate(_NO_STREAM, amplitudes, *arguments)
            return options_by_weight(
                self._setting.noisy(np.abs(np.asarray(amplitudes)) ** 2, applied)
            )

        return self._box.step("measure", ("measure",), options)
