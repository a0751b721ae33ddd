"""What to put in each job.

Every round starts from a fresh state, so a shot of its circuit is as good whenever it was taken.
A job has a fixed cost of several thousand shots, and a wait in the queue. So each job also brings
shots that will probably be wanted later, in amounts that grow with what has been used.
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from qsim_dpc_hardware.circuits import CircuitRound
from qsim_dpc_hardware.timing import MOST_SECONDS_IN_A_JOB

_MOST_SHOTS_IN_A_JOB = 10_000_000  # IBM's limit on circuits × shots
_MOST_INSTRUCTIONS = 26_800_000  # IBM's limit for each qubit, over all circuits of a job
_MOST_PLANNED_SECONDS = MOST_SECONDS_IN_A_JOB / 2  # since the time is only an estimate
_MOST_SHOTS_OF_A_COPY = 100_000
_SMALLEST_WORTHWHILE_JOB = 2_000
_MOST_EXTRA_COPIES = 100
_MOST_CIRCUITS_AHEAD = 32
_FEWEST_SHOTS_AHEAD = 128


class Demand(NamedTuple):
    """What the next job is planned from. The counters hold shots by round.

    Attributes:
        wanted: The shots that are asked for now.
        stock: The shots that have been fetched and not used.
        used: The shots that this call has used so far.
        expected: The rounds that may be asked for next.
        ahead: Whether to fetch more than is wanted now.
    """

    wanted: Counter[CircuitRound]
    stock: Counter[CircuitRound]
    used: Counter[CircuitRound]
    expected: list[CircuitRound]
    ahead: bool

    @property
    def short(self) -> Counter[CircuitRound]:
        """The shots that are wanted and not in stock."""
        return self.wanted - self.stock


class JobPlan(NamedTuple):
    """Each round is run `shots` times for each of its copies."""

    shots: int
    copies: dict[CircuitRound, int]

    @property
    def executions(self) -> int:
        return self.shots * sum(self.copies.values())


def plan_job(
    demand: Demand,
    shots_left: float,
    seconds_left: float,
    seconds_of: Callable[[JobPlan], float],
    instructions_of: Callable[[JobPlan], int],
) -> JobPlan:
    """A job that meets as much of the demand as it can, within what is left.

    The shots and seconds that are left must cover the demand.
    """

    def fits(plan: JobPlan, shots: float, seconds: float) -> bool:
        if plan.executions > min(shots, _MOST_SHOTS_IN_A_JOB):
            return False
        is_brief = seconds_of(plan) <= min(seconds, _MOST_PLANNED_SECONDS)
        return is_brief and instructions_of(plan) <= _MOST_INSTRUCTIONS

    short = demand.short
    # Half of what is left is kept from guesses, until that would make jobs of next to nothing.
    shots = max((shots_left + short.total()) / 2, min(shots_left, _SMALLEST_WORTHWHILE_JOB))
    seconds = (seconds_left + seconds_of(JobPlan(1, short))) / 2
    extra = _shots_ahead(demand) if demand.ahead else Counter()
    while extra:
        if fits(plan := _in_copies(short + extra), shots, seconds):
            return plan
        extra = +Counter({round_: count // 2 for round_, count in extra.items()})
    if fits(plan := _in_copies(short), shots_left, seconds_left):
        return plan
    while (
        len(short) > 1 and instructions_of(JobPlan(1, dict.fromkeys(short, 1))) > _MOST_INSTRUCTIONS
    ):
        short = Counter(dict(short.most_common(len(short) // 2)))  # later jobs bring the others
    per_round = min(*short.values(), _MOST_SHOTS_OF_A_COPY, _MOST_SHOTS_IN_A_JOB // len(short))
    one_copy_each = dict.fromkeys(short, 1)
    while per_round > 1 and not fits(JobPlan(per_round, one_copy_each), shots_left, seconds_left):
        per_round //= 2
    return JobPlan(per_round, one_copy_each)


def _shots_ahead(demand: Demand) -> Counter[CircuitRound]:
    """Shots beyond the present need, for the rounds whose stock is running low."""
    wanted, stock, used, expected, _ = demand
    # Trials in step will spread over the expected rounds, several times over.
    share = 4 * wanted.total() // len(expected) if expected else 0
    extra: Counter[CircuitRound] = Counter()
    for round_ in dict.fromkeys([*wanted, *expected]):
        target = max(used[round_] + wanted[round_], share, _FEWEST_SHOTS_AHEAD)
        left = max(stock[round_] - wanted[round_], 0)
        if 2 * left < target and (round_ in wanted or len(extra) < _MOST_CIRCUITS_AHEAD):
            extra[round_] = target - left
    return extra


def _in_copies(shots_of: Counter[CircuitRound]) -> JobPlan:
    """The plan for these shots. A job's circuits get equally many, so some are repeated."""
    fewest = math.ceil(shots_of.total() / (len(shots_of) + _MOST_EXTRA_COPIES))
    shots = min(max(min(shots_of.values()), fewest), _MOST_SHOTS_OF_A_COPY)
    return JobPlan(shots, {round_: math.ceil(count / shots) for round_, count in shots_of.items()})
