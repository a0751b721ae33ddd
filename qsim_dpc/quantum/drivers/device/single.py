"""Rounds and open states, as a plain function asks for them one at a time.

A short round takes less time than calling its kernel. So on small tables the rounds of several
trials share a call, and one kernel serves all sizes up to its capacity.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import NDArray

from qsim_dpc._base import compiling, threefry
from qsim_dpc._base.types import Mask, Numbers
from qsim_dpc.quantum.drivers.batch import trial_key
from qsim_dpc.quantum.drivers.device.plan import plan_for_states
from qsim_dpc.quantum.engines import Simulator, Statevector, require_memory
from qsim_dpc.quantum.engines.extent import Tiled, Whole
from qsim_dpc.quantum.engines.rounding import check_round
from qsim_dpc.quantum.protocol import Phases, Request

Stream = NDArray[np.uint32]
"""A trial's `stream`, and after it the number of one use of random numbers within the trial."""


class AskedRound(NamedTuple):
    """A round that a trial waits for."""

    stream: Stream
    marked: Mask
    request: Request


_ROUNDS_IN_A_CALL = 32
_LARGEST_TO_SHARE_A_CALL = 2**13  # entries
_FEWEST_PHASES = 2**6  # lists of phases are padded, so that shorter ones share a kernel


class SingleRounds:
    """Runs rounds on tables of one size, on the device that suits that size.

    Attributes:
        width: How many trials should wait for their rounds together.
    """

    def __init__(self, engine: Simulator, size: int, trials: int) -> None:
        self._engine, self._size, self._plan = engine, size, plan_for_states(size)
        self.device, extent = self._plan.devices[0], self._plan.extent(size)
        is_small = isinstance(extent, Tiled) and size <= _LARGEST_TO_SHARE_A_CALL
        self.width = _ROUNDS_IN_A_CALL if is_small and trials > 1 else 1
        self._most_iterations = int(self._plan.most_iterations(size))
        self._masks = np.zeros((self.width, extent.capacity), bool)
        self._layout = [size, extent.block, extent.tiles] if isinstance(extent, Tiled) else []
        self._kernels: dict[object, Any] = {}

    def measure(self, rounds: Sequence[AskedRound]) -> list[int]:
        """The index measured after each of up to `width` rounds."""
        longest = max(asked.request.iterations for asked in rounds)
        self._check_length(longest)
        is_plain = all(r.request.phases is None and r.request.initial is None for r in rounds)
        if is_plain and longest * len(rounds) <= self._most_iterations:
            return self._in_one_call(rounds, None, None)
        return list(map(self._measure_alone, rounds))

    def _measure_alone(self, asked: AskedRound) -> int:
        """The index measured after a round that is long, or has phases or a start state."""
        stream, marked, request = asked
        if self._engine.holds_state and request.iterations > self._most_iterations:
            state = self.iterate(stream, self.prepare(request.initial), marked, request, 0)
            return self.observe(stream, state, request.iterations)
        initial = request.initial
        initial = None if initial is None else compiling.padded(initial, self._masks.shape[1])
        return self._in_one_call([asked], _padded_phases(request.phases), initial)[0]

    def _in_one_call(
        self, rounds: Sequence[AskedRound], phases: Phases | None, initial: Numbers | None
    ) -> list[int]:
        """The index measured after each of some rounds with these phases and this start state."""
        streams, masks, requests = zip(*rounds, strict=True)
        words = np.zeros((self.width, 7 + len(self._layout)), np.uint32)
        words[: len(rounds), :6], words[:, 7:] = streams, self._layout
        words[: len(rounds), 6] = [request.iterations for request in requests]
        self._masks[: len(rounds), : self._size] = masks
        arguments = np.int32(len(rounds)), words, self._masks, phases, initial
        kind = getattr(phases, "shape", None), getattr(initial, "dtype", None)
        if kind not in self._kernels:
            require_memory(
                self._engine,
                self._size,
                0,
                with_phases=kind != (None, None),
                is_whole=not self._layout,
            )
            self._kernels[kind] = _rounds.bound(
                self._engine, *arguments, on_one_core=self._plan.one_function
            )
        return list(np.asarray(self._kernels[kind](*arguments))[: len(rounds)].tolist())

    def prepare(self, initial: Numbers | None) -> Array:
        """The amplitudes of the start state."""
        require_memory(self._engine, self._size, 0, with_phases=True, is_whole=True)
        state: Array = _prepare(self._engine, self._size, initial)
        return state

    def iterate(
        self,
        stream: Stream,
        state: Array,
        marked: Mask,
        request: Request,
        applied: int,
        blocks: int = 1,
    ) -> Array:
        """A state that has had `applied` iterations, after those of `request` too."""
        self._check_length(applied + request.iterations)
        for first in range(0, request.iterations, self._most_iterations):  # so Ctrl-C is heard
            count, phases = min(request.iterations - first, self._most_iterations), request.phases
            if phases is not None and phases.ndim == 2:
                phases = _padded_phases(phases[first : first + count])
            piece = request._replace(query=None, iterations=np.int32(count), phases=phases)
            piece_stream = np.append(stream, np.uint32(first))
            state = _iterate(self._engine, blocks, piece_stream, state, marked, piece)
            state.block_until_ready()
        return state

    def observe(self, stream: Stream, state: Array, applied: int) -> int:
        """The index measured on a state that has had `applied` iterations."""
        return int(_observe(self._engine, stream, state, np.int32(applied)))

    def _check_length(self, iterations: int) -> None:
        """Refuse more iterations than amplitudes of float32 can carry."""
        if isinstance(self._engine, Statevector) and self._engine.dtype is not None:
            check_round(iterations, self._engine.precision(), self._size)


def _padded_phases(phases: Phases | None) -> Phases | None:
    """A list of phases at the length of its kernel. One pair for all iterations stays as it is."""
    if phases is None or phases.ndim == 1:
        return phases
    return compiling.padded(phases, compiling.capacity_for(len(phases), _FEWEST_PHASES), axis=0)


@compiling.compiled("engine")
def _rounds(
    engine: Simulator, count: Array, words: Array, masks: Array, phases: Any, initial: Any
) -> Array:
    """The outcomes of the first `count` rounds, which run one after another.

    A row of `words` holds a round's stream, its iterations, and for tiles their layout.
    """

    def in_tiles(count: Array, words: Array, masks: Array, phases: Any, initial: Any) -> Any:
        def measure(k: Array, measured: Array) -> Array:
            iterations, size, block, tiles = words[k, 6:].astype(jnp.int32)
            extent = Tiled(size, 1 / jnp.sqrt(size.astype(float)), block, tiles, masks.shape[1])
            key = trial_key(words[k, :6], threefry.IN_ONE_WORD)
            request = Request(None, iterations, -1, phases, initial)
            return measured.at[k].set(engine.measure(key, masks[k], request, extent))

        return lax.fori_loop(jnp.int32(0), count, measure, jnp.zeros(len(words), jnp.int32))

    if words.shape[1] > 7:
        measured: Array = compiling.one_function(in_tiles)(count, words, masks, phases, initial)
        return measured
    request = Request(None, words[0, 6].astype(jnp.int32), -1, phases, initial)
    return engine.measure(trial_key(words[0, :6]), masks[0], request)[None]


@compiling.compiled("engine", "size")
def _prepare(engine: Statevector, size: int, initial: Array | None) -> Array:
    return engine.prepare(size, initial)


@compiling.compiled("engine", "blocks")
def _iterate(
    engine: Statevector, blocks: int, stream: Array, state: Array, marked: Array, request: Request
) -> Array:
    return engine.iterate(trial_key(stream), state, marked, request, blocks)


@compiling.compiled("engine")
def _observe(engine: Statevector, stream: Array, state: Array, applied: Array) -> Array:
    return engine.observe_state(trial_key(stream), state, Whole(state.size), applied)
