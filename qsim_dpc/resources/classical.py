"""The classical time beside a quantum run's, and the size at which the two meet."""

import math
from collections.abc import Callable
from dataclasses import replace

from qsim_dpc.resources.figures import Resources
from qsim_dpc.resources.work import LARGEST, Work

_NO_CROSSOVER = "A crossover is given only for a run of minimum finding, or for a size alone."


def with_classical(
    run: Resources, queries: int, pace: float, more: str = _NO_CROSSOVER
) -> Resources:
    """`run` with the time of `queries` on one classical processor, at `pace` seconds each."""
    words = f"Classically, {queries:,} queries of {pace:g} s each, one at a time. {more}"
    return replace(run, classical_seconds=queries * pace, assumptions=(*run.assumptions, words))


def beside_classical(
    work: Work, pace: float, costed: Callable[[Work], Resources], error_budget: float
) -> Resources:
    """The resources of `work`, with the classical time of reading all, and a scan's crossover."""
    assert work.classical_queries is not None
    if not work.is_scan:
        return with_classical(costed(work), work.classical_queries, pace)
    crossover = _crossover(work, pace, costed)
    words = "The crossover extrapolates the quantum queries as √N."
    there = None if crossover is None else costed(work.at(crossover))
    if there and there.error > error_budget:
        words += " There the error budget is NOT kept, so the true crossover is later."
    here = with_classical(costed(work), work.classical_queries, pace, words)
    return replace(
        here, crossover_size=crossover, crossover_seconds=there.seconds if there else None
    )


def _crossover(work: Work, pace: float, costed: Callable[[Work], Resources]) -> int | None:
    """The N where quantum and classical times meet, by bisecting its logarithm to three digits."""

    def is_faster(size: int) -> bool:
        there = work.at(size)
        return costed(there).seconds < (there.classical_queries or 0) * pace

    slower, faster = 1, LARGEST
    if not is_faster(faster):
        return None
    while faster - slower > max(slower // 2000, 1):
        middle = max(math.isqrt(slower * faster), slower + 1) | 1  # a power of two is cheaper
        if middle >= faster:
            break
        slower, faster = (slower, middle) if is_faster(middle) else (middle, faster)
    return faster
