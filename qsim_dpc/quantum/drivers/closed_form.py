"""Rounds on a state that no engine can hold, such as one over all pairs of points."""

import math

import numpy as np

from qsim_dpc.quantum.laws.search import fixed_point_iterations, fixed_point_miss
from qsim_dpc.quantum.ledger import Ledger


def plain_round(
    marked_share: float, iterations: int, outcomes: np.random.Generator
) -> tuple[bool, Ledger]:
    """Whether so many Grover iterations and their check find a marked entry, and the charge."""
    theta = math.asin(math.sqrt(marked_share))
    return _draw_and_charge(math.sin((2 * iterations + 1) * theta) ** 2, iterations, outcomes)


def fixed_point_round(
    marked_share: float, least_share: float, eps: float, outcomes: np.random.Generator
) -> tuple[bool, Ledger]:
    """Whether a fixed-point search and its check find a marked entry, and the charge.

    The search is designed to miss a marked share of `least_share` with probability at most `eps`.
    """
    chance = 1 - fixed_point_miss(least_share, eps, marked_share)
    return _draw_and_charge(chance, fixed_point_iterations(least_share, eps), outcomes)


def _draw_and_charge(
    chance: float, iterations: int, outcomes: np.random.Generator
) -> tuple[bool, Ledger]:
    return outcomes.random() < chance, Ledger(iterations=iterations, checks=1)
