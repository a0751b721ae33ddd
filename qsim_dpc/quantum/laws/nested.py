"""The price of an oracle whose entries are searches, and the split of ε among its levels.

An inner search runs in superposition, so it cannot stop early and always spends its whole budget.
It keeps its measurements in registers, and erasing them is the second evaluation of an iteration.

If an evaluation is wrong with probability at most δ, an iteration moves the state at most 2√δ from
the ideal one. So a search that fails with ε₀ on a faultless oracle, and has at most T iterations
and R checks and reads, fails with at most

    (√ε₀ + 2T√δ)² + Rδ.

That is in turn the δ of the level above it. The simulator runs the outermost search on the exact
table, so its trials show only ε₀ of this bound.
"""

import functools
import math
from collections.abc import Callable, Sequence

from qsim_dpc._base import limits
from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.laws.budgets import Budget, Terms, minimum_budget
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.laws.search import fixed_point_eps, fixed_point_iterations
from qsim_dpc.quantum.ledger import Level, Price
from qsim_dpc.quantum.oracle import InnerSearch, OracleLike, evaluation_of
from qsim_dpc.quantum.protocol import Conditions
from qsim_dpc.quantum.schedules import FixedSchedule

LevelAt = Callable[[float], Level]  # an algorithm's cheapest form that fails with at most a given ε

_SHARES = (0.99, 0.95, 0.88, 0.8, 0.7, 0.55, 0.4, 0.2)  # of a level's ε, tried for its own failure
_SMALLEST_EPS = 10 * limits.SMALLEST_TUNED_EPS


def failure_of(levels: Sequence[Level]) -> float:
    """The bound on the failure of the first level, whose evaluations are the later ones."""
    delta = 0.0
    for level in reversed(levels):
        drift = 2 * level.iterations * math.sqrt(delta)
        delta = (math.sqrt(level.eps) + drift) ** 2 + level.classical * delta
    return delta


def price_of(oracle: OracleLike, size: int, eps: float, outer: LevelAt) -> Price:
    """The price of one evaluation, if the `outer` algorithm and all within it must keep `eps`."""
    inner, cost = evaluation_of(oracle)
    split = _split(outer, inner, eps) if inner else ()
    return Price(cost * math.prod(level.evaluations for level in split[1:]), size, split)


def flat_price(oracle: OracleLike, size: int, name: str) -> Price:
    """The price in a call that has no ε to split, and so cannot take a nested oracle."""
    inner, cost = evaluation_of(oracle)
    if inner:
        raise InputError(
            f"{name} has no eps to split with the inner searches of a nested oracle; state what "
            "one evaluation takes instead, with Oracle(oracle, cost=...)"
        )
    return Price(cost, size)


def budget_and_price(
    name: str,
    oracle: OracleLike,
    size: int,
    terms: Terms,
    budget_of: Callable[[Terms], Budget],
    reads: int = 0,
) -> tuple[Budget, Price]:
    """The budget of an algorithm that begins each run with `reads` reads, and its price."""
    if terms.eps is None or not evaluation_of(oracle).inner:
        price = flat_price(oracle, size, f"{name} with a number of calls, or a list without eps,")
        return budget_of(terms), price
    budgets, is_given = {}, isinstance(terms.schedule, FixedSchedule)

    def outer(eps: float) -> Level:
        budget = budget_of(terms if is_given else terms._replace(eps=eps))
        level = _level_of(name, size, budget, eps, reads)
        budgets[level] = budget
        return level

    price = price_of(oracle, size, terms.eps, outer)
    return budgets[price.split[0]], price


def fixed_point_level(name: str, size: int, share: float, eps: float) -> Level:
    """One round and its check, with phases for the least ε that its length allows."""
    iterations = fixed_point_iterations(share, eps)
    least = min(fixed_point_eps(share, iterations), eps)
    return Level(name, size, least, iterations, 2 * iterations + 1, 1)


def _level_of(name: str, size: int, budget: Budget, eps: float, reads: int) -> Level:
    """The level of a search with this budget: its ε, and the most that it can evaluate.

    A random schedule may spend nearly all its calls on iterations, or all on checks.
    What the level leaves of its ε sets the lists of the levels within, so its bound must be sharp.
    """
    if (bound := budget.sharp_failure_bound()) is not None:
        eps = bound
    reads *= budget.runs
    if not isinstance(budget.schedule, FixedSchedule):
        return Level(name, size, eps, budget.total, 2 * budget.total + reads, budget.total + reads)
    iterations, classical = sum(budget.schedule.iterations), len(budget.schedule.iterations) + reads
    return Level(name, size, eps, iterations, 2 * iterations + classical, classical)


def _inner_level(search: InnerSearch, eps: float) -> Level:
    """The level of an inner search that may fail with `eps`: fixed-point, or a tuned minimum."""
    method, size = search
    limits.share_of_eps(eps, "so many levels", _SMALLEST_EPS)
    if method == "any":
        return fixed_point_level(method, size, 1 / size, eps)
    budget = minimum_budget(Terms("tight", eps, "tuned"), Conditions(size, size, 1.0), Goal())
    return _level_of(method, size, budget, eps, reads=1)


def _split(outer: LevelAt, inner: Sequence[InnerSearch], eps: float) -> tuple[Level, ...]:
    """The levels with the least product of evaluations, chosen from the outside in."""
    if not inner:
        return (outer(eps),)
    best = min(
        (outer(limits.share_of_eps(share * eps, "so many levels")) for share in _SHARES),
        key=lambda level: level.evaluations * _rough_cost(inner, _allowed_delta(level, eps)),
    )
    within = functools.partial(_inner_level, inner[0])
    return (best, *_split(within, inner[1:], _allowed_delta(best, eps)))


def _allowed_delta(level: Level, eps: float) -> float:
    """The largest δ that keeps the level's bound within ε. The bound is quadratic in √δ."""
    square, half_linear = 4 * level.iterations**2 + level.classical, 2 * level.iterations
    half_linear_term, room = half_linear * math.sqrt(level.eps), eps - level.eps
    if square == 0 or room <= 0:  # nothing is evaluated, or nothing may go wrong
        return eps if square == 0 else 0.0
    root = room / (half_linear_term + math.sqrt(half_linear_term**2 + square * room))
    return root**2 * (1 - 1e-9)


def _rough_cost(inner: Sequence[InnerSearch], eps: float) -> float:
    """About the evaluations of these levels, to choose a share by without designing their lists."""
    (method, size), *deeper = inner
    own_eps = max(eps * (0.7 if deeper else 1), _SMALLEST_EPS)
    if method == "any":
        level = fixed_point_level(method, size, 1 / size, own_eps)
    else:  # a fit to the calls of tuned lists
        calls = math.ceil(math.sqrt(size) * (2 - 0.315 * math.log(own_eps)))
        level = Level(method, size, own_eps, calls, 2 * calls, 1)
    return level.evaluations * (_rough_cost(deeper, _allowed_delta(level, eps)) if deeper else 1)
