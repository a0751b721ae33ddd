"""What an engine is: a `Simulator` that JAX can trace, or a `HostEngine` outside JAX.

An engine prepares a state, applies one round's iterations, and measures an index. It never touches
the ledger, so no two engines can disagree about cost.
"""

import abc
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial
from numpy.typing import NDArray

from qsim_dpc._base import checks, seeds
from qsim_dpc._base.types import Mask
from qsim_dpc.quantum.engines.extent import Extent, Tile, Whole
from qsim_dpc.quantum.protocol import PyTree, Request


class RecordedCall(NamedTuple):
    """A call in a journal, with its parameters if it is a decision that recorded them."""

    parameters: dict[str, Any] | None


class HostEngine(abc.ABC):
    """An engine outside JAX, such as a circuit backend. The host driver calls it from Python."""

    @property
    @abc.abstractmethod
    def name(self) -> str:
        """What results call this engine."""

    @property
    @abc.abstractmethod
    def noiseless(self) -> bool:
        """Whether this engine measures the ideal distribution, so that bounds on failure hold."""

    @abc.abstractmethod
    def padded_size(self, size: int) -> int:
        """How many indices can be measured on a table of `size` entries: the N of its budgets."""

    @abc.abstractmethod
    def call(self, seed: int | None, settings: str) -> AbstractContextManager[int]:
        """Enclose one call of an algorithm, and give its seed. A resumed call has one already."""

    @abc.abstractmethod
    def expect(self, marked: Mask, iterations: Sequence[int]) -> None:
        """Hear of rounds that may come, likeliest mask first, so as to fetch their shots ahead."""

    @abc.abstractmethod
    def measure_rounds(self, marked: Mask, requests: Request) -> NDArray[np.integer[Any]]:
        """One measured index for each row of the arguments, each from a shot of its own."""

    @abc.abstractmethod
    def resumable_journal(self) -> Path | None:
        """The file from which a call can be resumed, or `None` if no job is recorded in one."""

    @property
    @abc.abstractmethod
    def journal_version(self) -> int:
        """The format version of the journal. An old one resumes by the rules that wrote it."""

    @abc.abstractmethod
    def next_recorded_call(self) -> RecordedCall | None:
        """The journal's call that is to be resumed next, if there is one."""

    @abc.abstractmethod
    def record_parameters(self, parameters: dict[str, Any]) -> None:
        """Keep a decision's parameters with the call that is under way."""


class Marking(NamedTuple):
    """The entries that a round marks.

    Attributes:
        of: The mask of a tile. It is a `Partial`, so that it can be evaluated within a pass.
        is_new: False only if the mask is that of the round before.
        is_cheap: Whether evaluating it again costs less than reading a stored mask.
        marked: How many are marked, if they are the first of a known order. Otherwise `None`.
        in_order: The index at a place of that order.
    """

    of: Callable[[Tile], Array]
    is_new: Array | bool = True
    is_cheap: Callable[[], bool] = bool
    marked: Array | None = None
    in_order: Callable[[Array], Array] | None = None


class Pace(NamedTuple):
    """How far a round may go at once.

    Attributes:
        most: A round pauses after about so many iterations. It is a multiple of `per_write`.
        per_write: The iterations to one write of the state.
        in_ticks: Whether to take just one write, with no loop, as lanes side by side must.
    """

    most: Array
    per_write: int
    in_ticks: bool


class Advanced(NamedTuple):
    """A round that has gone further.

    Attributes:
        room: What the engine keeps of it.
        is_over: Whether it can be measured.
        applied: Its iterations so far.
        spent: The iterations that this advance took the time of, idle ones included.
    """

    room: PyTree
    is_over: Array | bool
    applied: Array
    spent: Array


@dataclass(frozen=True, kw_only=True)
class Simulator(abc.ABC):
    """An engine that JAX can trace. Its methods serve the drivers, and are not public.

    Attributes:
        name: What results call this engine.
        holds_state: Whether it stores amplitudes. If not, it has closed forms, and can measure on
            an ordering of the table without a look at the whole mask.
        fidelity: A round of j iterations is ideal with probability fidelityʲ, or else uniform.
    """

    name: ClassVar[str]
    holds_state: ClassVar[bool]
    fidelity: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "fidelity", checks.fidelity(self.fidelity))

    def padded_size(self, size: int) -> int:
        """The indices that can be measured. Only circuits pad a table."""
        return size

    def call(self, seed: int | None, settings: str) -> AbstractContextManager[int]:
        """Enclose one call of an algorithm, and give its seed. There is no journal to tell."""
        return nullcontext(seeds.resolve_seed(seed))

    @property
    def known_fidelity(self) -> float | None:
        """`fidelity`, or `None` if there is other noise, which no cost law describes."""
        return self.fidelity

    def precision(self) -> np.dtype:
        """The type that this engine computes in, under JAX's 64-bit flag as it is now."""
        return np.dtype(jax.dtypes.canonicalize_dtype(float))

    @abc.abstractmethod
    def bytes_per_entry(self) -> int:
        """The working memory of one trial."""

    @abc.abstractmethod
    def side_by_side(self, size: int) -> int:
        """How many trials a CPU should vectorise, if they cannot be compiled as one function."""

    def measure(
        self, key: Array, marked: Array, request: Request, extent: Extent | None = None
    ) -> Array:
        """The index measured after the requested round, which is run with no pause."""
        extent, marking = extent or Whole(marked.size), Marking(Partial(_within, marked))
        pace = Pace(most=jnp.int32(checks.INT32_MAX), per_write=1, in_ticks=False)
        room = self.room(extent, request, pace)
        room = self.advance(key, room, jnp.int32(0), extent, marking, request, pace).room
        return self.observe(key, room, extent, marking, request)

    @abc.abstractmethod
    def room(self, extent: Extent, request: Request, pace: Pace) -> PyTree:
        """Zeros in the shape of what this engine keeps while a round like `request` runs."""

    @abc.abstractmethod
    def advance(
        self,
        key: Array,
        room: PyTree,
        applied: Array,
        extent: Extent,
        marking: Marking,
        request: Request,
        pace: Pace,
    ) -> Advanced:
        """Go on with a round, of which `applied` iterations are done. With 0, begin it.

        `key` is the round's, and the same that `observe` gets.
        """

    @abc.abstractmethod
    def observe(
        self, key: Array, room: PyTree, extent: Extent, marking: Marking, request: Request
    ) -> Array:
        """The index measured on a round that is over."""


def _within(mask: Array, tile: Tile) -> Array:
    """The part of a mask that lies in a tile."""
    return tile.of(mask)
