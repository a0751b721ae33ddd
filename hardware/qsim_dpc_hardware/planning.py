"""How many shots of which circuits to put in the next job.

A job has a fixed cost of several thousand shots, and a wait in the queue. So each job also brings
shots that will probably be wanted later, in amounts that grow with what has been used.
"""

import math
from collections import Counter
from typing import NamedTuple

from qsim_dpc_hardware.rounds import Round

# Second-hand figures for IBM's billed time. They were not measured here.
_SECONDS_PER_JOB = 2.0
_SECONDS_PER_SHOT = 0.35e-3

_MOST_SHOTS_IN_A_JOB = 10_000_000  # IBM's limit on circuits × shots
_MOST_SHOTS_OF_A_COPY = 100_000
_SMALLEST_WORTHWHILE_JOB = 2_000
_MOST_EXTRA_COPIES = 100
_MOST_CIRCUITS_AHEAD = 32
_FEWEST_SHOTS_AHEAD = 128


class Demand(NamedTuple):
    """Shots by round: those wanted now, in stock, and used so far. `expected` may come next."""

    wanted: Counter[Round]
    stock: Counter[Round]
    used: Counter[Round]
    expected: list[Round]
    ahead: bool


class Plan(NamedTuple):
    """Each round is run `shots` times for each of its copies."""

    shots: int
    copies: dict[Round, int]

    @property
    def executions(self) -> int:
        return self.shots * sum(self.copies.values())


def estimated_seconds(jobs: int, shots: int) -> float:
    """Roughly the device time that IBM bills."""
    return jobs * _SECONDS_PER_JOB + shots * _SECONDS_PER_SHOT


def plan_job(demand: Demand, allowance: float) -> Plan:
    """A job of at most `allowance` shots. It meets the demand, or as much as one job can."""
    short = demand.wanted - demand.stock
    # Half of what is left is kept from guesses, until that would make jobs of next to nothing.
    room = max((allowance + short.total()) / 2, min(allowance, _SMALLEST_WORTHWHILE_JOB))
    room = min(room, _MOST_SHOTS_IN_A_JOB)
    extra = _ahead(demand) if demand.ahead else Counter()
    while extra:
        if (plan := _in_copies(short + extra)).executions <= room:
            return plan
        extra = +Counter({round_: count // 2 for round_, count in extra.items()})
    plan = _in_copies(short)
    if plan.executions <= min(allowance, _MOST_SHOTS_IN_A_JOB):
        return plan
    shots = min(*short.values(), _MOST_SHOTS_OF_A_COPY, _MOST_SHOTS_IN_A_JOB // len(short))
    return Plan(shots, dict.fromkeys(short, 1))


def _ahead(demand: Demand) -> Counter[Round]:
    """Shots beyond the present need, for the rounds whose stock is running low."""
    wanted, stock, used, expected, _ = demand
    # Trials in step will spread over the expected rounds, several times over.
    share = 4 * wanted.total() // max(len(expected), 1) if expected else 0
    extra: Counter[Round] = Counter()
    for round_ in dict.fromkeys([*wanted, *expected]):
        target = max(used[round_] + wanted[round_], share, _FEWEST_SHOTS_AHEAD)
        left = max(stock[round_] - wanted[round_], 0)
        if 2 * left < target and (round_ in wanted or len(extra) < _MOST_CIRCUITS_AHEAD):
            extra[round_] = target - left
    return extra


def _in_copies(shots_of: Counter[Round]) -> Plan:
    """All circuits of a job get equally many shots, so one that needs more is repeated."""
    shots = max(
        min(shots_of.values()), math.ceil(shots_of.total() / (len(shots_of) + _MOST_EXTRA_COPIES))
    )
    shots = min(shots, _MOST_SHOTS_OF_A_COPY)
    return Plan(shots, {round_: math.ceil(count / shots) for round_, count in shots_of.items()})
