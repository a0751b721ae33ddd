"""What passes between an algorithm and the driver that holds the table."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, Protocol, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Floats
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.oracle import is_traced

State = TypeVar("State")
PyTree = Any
"""Arrays nested in tuples, dicts or dataclasses, as JAX traces them. It has no narrower type."""
Phases = Floats
"""A row (φ, χ) for each iteration."""


class Conditions(NamedTuple):
    """What a budget depends on, besides ε.

    Attributes:
        size: N, the number of entries in the table.
        measurable: The number of indices that can be measured. Only circuits pad a table.
        fidelity: The fidelity of one iteration, or `None` for a backend's unknown noise.
    """

    size: int
    measurable: int
    fidelity: float | None

    @property
    def assumed_fidelity(self) -> float:
        """The fidelity that a budget uses: 1 for unknown noise, which it cannot allow for."""
        return 1.0 if self.fidelity is None else self.fidelity


class Request(NamedTuple):
    """What an algorithm asks for: a round of Grover iterations, or one classical read.

    One type serves both, so that a traced algorithm can choose between them with `jnp.where`.

    Attributes:
        query: Any pytree. It is passed to the algorithm's `marks`, to say what is marked.
        iterations: Grover iterations before the measurement.
        read: An index to read classically in place of the round, or −1 for the round.
        phases: A pair (φ, χ) for all iterations, or an array with one pair for each.
        initial: The normalised start state, if it is not the uniform one.

    >>> Request(query=0.5, iterations=3).read, Request(read=7).read
    (-1, 7)
    """

    query: PyTree = None
    iterations: Any = 0
    read: Any = -1
    phases: Any = None
    initial: Any = None


class Outcome(NamedTuple):
    """What an algorithm is told about the one entry that it has paid to see.

    Attributes:
        index: The entry that was measured or read.
        hit: Whether the request's query marks it.
        value: Its value in the table.
    """

    index: Any  # hides tuple.index, which nothing here needs
    hit: Any
    value: Any


class Algorithm(Protocol[State]):
    """A quantum algorithm, as pure and traceable functions of one trial's state.

    It never sees the table and never writes the ledger. The driver does both.
    """

    def init(self, key: Array, size: int, dtype: np.dtype) -> State:
        """The state before any query, for a table of `size` entries of type `dtype`."""

    def ask(self, state: State) -> Request:
        """The next round or read."""

    def marks(self, query: PyTree, value: Array, index: Array) -> Array:
        """Whether `query` marks the single entry at `index`, which holds `value`."""

    def tell(self, state: State, outcome: Outcome, ledger: Ledger) -> State:
        """The state after an outcome. The ledger already includes its price."""

    def done(self, state: State) -> Array:
        """Whether to stop."""


AnyAlgorithm = Algorithm[PyTree]
"""An algorithm as a driver sees it, which never looks into its state."""


class Traits(NamedTuple):
    """What a built-in algorithm declares, as its member `traits`. They change no result.

    Attributes:
        any_size: Whether N can be data: `init` takes a traced size, and no array of the algorithm
            has a length that gives N away. It must also be fit for `compiling.one_function`, which
            rules out sorting. One kernel then serves many sizes.
        has_phases: Whether its rounds have phases or a start state that make amplitudes complex.
        only_compares: Whether the algorithm would do the same on the ranks of the entries.
        marks: `"mask"` if the algorithm always marks the mask that the table is. `"threshold"` if
            it always marks the entries before its query's `position`, by value and then by index.
        lengths: The iterations that its rounds can have, if a backend may fetch shots ahead.
    """

    any_size: bool = False
    only_compares: bool = False
    marks: Literal["mask", "threshold"] | None = None
    lengths: Callable[[], Sequence[int]] | None = None
    has_phases: bool = False


def traits_of(algorithm: AnyAlgorithm) -> Traits:
    """The traits that `algorithm` declares. A user's algorithm has the defaults."""
    traits = getattr(algorithm, "traits", None)
    return traits if isinstance(traits, Traits) else Traits()


def checked_start(initial: ArrayLike | None, size: int) -> Any:
    """A start state of norm 1."""
    start: Any = jnp.asarray(initial) if is_traced(initial) else checks.array("initial", initial)
    if start.shape != (size,) or start.dtype.kind not in "biufc":
        raise InputError(f"initial must be {size} amplitudes, got {start.dtype}{[*start.shape]}")
    if not is_traced(start):
        start = start.astype(np.result_type(start, np.float64))
        norm = np.linalg.norm(start)
        if not abs(norm - 1) < 1e-5:
            raise InputError(f"initial must be amplitudes of norm 1, got norm {norm:.6g}")
        start /= norm  # what rounding left would grow with every reflection
    return start


def checked_phases(phases: ArrayLike | None) -> Any:
    angles: Any = jnp.asarray(phases) if is_traced(phases) else checks.array("phases", phases)
    if angles.ndim not in (1, 2) or angles.shape[-1] != 2 or angles.dtype.kind not in "iuf":
        raise InputError(
            "phases must be a pair of angles, or one pair for each iteration; "
            f"got {angles.dtype}{[*angles.shape]}"
        )
    if not is_traced(angles) and not np.isfinite(angles).all():
        raise InputError(f"phases must be finite, got {checks.shown(phases)}")
    return angles.astype(float)
