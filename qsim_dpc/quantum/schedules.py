"""Schedules: how many iterations each round of a search gets, and when its budget is spent."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from qsim_dpc._base import checks, compiling
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.ledger import Ledger

_LEAST_GROWTH = 1.01  # nearer to 1, a law has thousands of stages
_LEAST_ROOM = 2**11  # for a list of rounds or stages; the least growth has 1,081 stages at most


@dataclass(frozen=True)
class RandomSchedule:
    """Rounds of random length, which grow after each miss and start again after a hit.

    Boyer, Brassard, Høyer and Tapp, "Tight bounds on quantum searching", quant-ph/9605034,
    section 4: start with m = 1, draw the iterations from 0 … ⌈m⌉ − 1, and after each miss let
    m ← min(growth·m, √N). Their growth, and Dürr and Høyer's, is 1.2.

    Args:
        growth: The factor by which the range grows after a miss; at least 1.01.

    >>> import qsim_dpc as qd
    >>> qd.minimum_cost(1024, schedule=RandomSchedule(growth=4 / 3)).budget(0.01)
    208
    """

    growth: float = 1.2

    def __post_init__(self) -> None:
        growth = checks.real("growth", self.growth, at_least=_LEAST_GROWTH)
        object.__setattr__(self, "growth", growth)


@dataclass(frozen=True, init=False)
class FixedSchedule:
    """One list of iteration counts, used in order whatever is measured.

    The idea is that of Baritompa, Bulger and Wood, "Grover's quantum algorithm applied to global
    optimization", SIAM Journal on Optimization 15, 1170 (2005).

    Args:
        iterations: The Grover iterations of each round.

    >>> FixedSchedule([0, 1, 2]).calls
    6
    """

    iterations: tuple[int, ...]

    def __init__(self, iterations: Iterable[int]) -> None:
        if not np.iterable(iterations):
            raise InputError(f"iterations must be a list of counts, got {checks.shown(iterations)}")
        counts = tuple(checks.integer("each count of iterations", each, 0) for each in iterations)
        object.__setattr__(self, "iterations", counts)
        checks.integer("the calls of a schedule", self.calls, 0, checks.INT32_MAX)

    @property
    def calls(self) -> int:
        """What a run costs: each round's iterations, and its check."""
        return sum(self.iterations) + len(self.iterations)


Schedule = RandomSchedule | FixedSchedule
TUNED = "tuned"


def checked_schedule(schedule: object) -> Schedule | str:
    """A schedule, or `"tuned"` for one yet to be designed. `"random"` is Dürr and Høyer's."""
    if isinstance(schedule, Schedule):
        return schedule
    if isinstance(schedule, str) and schedule in ("random", TUNED):
        return TUNED if schedule == TUNED else RandomSchedule()
    raise InputError(
        'schedule must be "random", "tuned", a RandomSchedule or a FixedSchedule; '
        f"got {checks.shown(schedule)}"
    )


def unless_usual(schedule: Schedule | str) -> Schedule | str | None:
    """`None` for the default schedule, which journals and stores do not name."""
    return None if schedule == RandomSchedule() else schedule


def widths(size: int, growth: float) -> list[int]:
    """⌈m⌉ after 0, 1, 2, … misses. The last one, ⌈√N⌉, holds from then on.

    Working these out on the host keeps the schedule the same in float32 and float64.
    """
    cap = math.isqrt(size - 1) + 1
    stages = [1]
    while stages[-1] < cap:
        stages.append(min(math.ceil(growth ** len(stages)), cap))
    return stages


@functools.lru_cache(maxsize=16)
def _padded_widths(size: int, growth: float) -> NDArray[np.int32]:
    """The `widths`, and then the last one over and over."""
    stages = widths(size, growth)
    return np.pad(np.array(stages, np.int32), (0, _LEAST_ROOM - len(stages)), "edge")


class ScheduleState(NamedTuple):
    """Where a trial stands among its rounds and runs."""

    key: Array
    misses: Array  # the misses in a row, which set m
    iterations: Array  # of the next round
    run: Array  # the number of runs that have ended
    run_began: Array  # calls in the ledger when this run began


class RandomRuns(NamedTuple):
    """A number of `runs` of a random schedule, of at most `calls` calls each.

    All members are leaves of the pytree, so that a new size or budget needs no new compilation.
    `stages` has the `widths`, and then the last one over and over.
    """

    calls: Array | np.int32
    runs: Array | np.int32
    stages: NDArray[np.int32]

    @classmethod
    def of(cls, calls: Array | np.int32, runs: int, size: int, growth: float) -> "RandomRuns":
        """The runs among `size` indices."""
        return cls(calls, np.int32(runs), _padded_widths(size, growth))

    def begin(self, key: Array) -> ScheduleState:
        """The schedule before the first round, which has m = 1 and so no iterations."""
        zero = jnp.int32(0)
        return ScheduleState(key, zero, zero, zero, zero)

    def first_round(self, key: Array) -> ScheduleState:
        """As `begin`, where no read comes first. Even that round needs one call, for its check."""
        return self.begin(key)._replace(run=jnp.where(self.calls < 1, self.runs, jnp.int32(0)))

    def advance(self, schedule: ScheduleState, missed: Array, ledger: Ledger) -> ScheduleState:
        """Plan the next round. If it would overrun the budget, the run ends without it."""
        key, draw_key = jax.random.split(schedule.key)
        misses = jnp.where(missed, schedule.misses + 1, 0)
        width = jnp.asarray(self.stages).at[misses].get(mode="clip")
        iterations = jax.random.randint(draw_key, (), 0, width, jnp.int32)
        fits = iterations + 1 <= self.calls - (ledger.calls - schedule.run_began)
        return ScheduleState(
            key=key,
            misses=jnp.where(fits, misses, 0),
            iterations=jnp.where(fits, iterations, 0),
            run=jnp.where(fits, schedule.run, schedule.run + 1),
            run_began=jnp.where(fits, schedule.run_began, ledger.calls),
        )

    def spent(self, schedule: ScheduleState) -> Array:
        """Whether the last run has ended."""
        return jnp.greater_equal(schedule.run, self.runs)

    def lengths(self) -> range:
        """The iterations that a round can have."""
        return range(self.stages[-1])


class FixedRun(NamedTuple):
    """One run through the first `rounds` counts of `iterations`. Its methods are `RandomRuns`'."""

    iterations: NDArray[np.int32]
    rounds: np.int32

    @classmethod
    def of(cls, schedule: FixedSchedule) -> "FixedRun":
        """The run through `schedule`. Its list is padded, so that lists share a compilation."""
        rounds = len(schedule.iterations)
        room = compiling.capacity_for(rounds + 1, _LEAST_ROOM)
        return cls(
            compiling.padded(np.array(schedule.iterations, np.int32), room), np.int32(rounds)
        )

    def begin(self, key: Array) -> ScheduleState:
        zero = jnp.int32(0)
        return ScheduleState(key, zero, zero, zero, zero)

    def first_round(self, key: Array) -> ScheduleState:
        first = jnp.asarray(self.iterations)[0]
        return self.begin(key)._replace(iterations=first, run=jnp.int32(self.rounds == 0))

    def advance(self, schedule: ScheduleState, missed: Array, ledger: Ledger) -> ScheduleState:
        """Plan the next round. Each round ends in one check, so the ledger tells which is next."""
        iterations = jnp.asarray(self.iterations)[ledger.checks]
        return schedule._replace(iterations=iterations, run=jnp.int32(ledger.checks >= self.rounds))

    def spent(self, schedule: ScheduleState) -> Array:
        return schedule.run > 0

    def lengths(self) -> list[int]:
        return sorted(set(self.iterations[: self.rounds].tolist()))


Runs = RandomRuns | FixedRun
