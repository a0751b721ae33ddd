"""The separation test, which says no without climbing to a root."""

import math

from qsim_dpc.decision.inquiry import Inquiry

# Times the root of the number of crossing pairs. They change the cost, and never the bound.
_QUERIES_OF_TRIES = 0.2  # short rounds, which spare the proof where many pairs are close
_WEIGHT_OF_THE_PROOF = 4  # about its queries
_GROWTH = 1.3  # of the tries' lengths


def are_separated(inquiry: Inquiry, centre: int, other: int) -> bool:
    """The separation test: whether no link can leave the ball of radius `delta_min` about `centre`.

    Above `rho_min`, no link of a chain is longer than that. So two such points on either side of a
    border that no close pair crosses are in different clusters.
    """
    parameters = inquiry.parameters
    ball = inquiry.row(centre) <= parameters.delta_min
    if ball[other] or inquiry.density(centre) <= parameters.rho_min:
        return False
    pairs, scale, spent = int(ball.sum()) * int((~ball).sum()), 1.0, 0
    while spent < _QUERIES_OF_TRIES * math.sqrt(pairs):
        iterations = int(inquiry.random.integers(math.ceil(scale)))
        if inquiry.search_crossing(ball, iterations):
            return False
        scale, spent = _GROWTH * scale, spent + 2 * iterations + 1
    allowance = inquiry.shares.take(_WEIGHT_OF_THE_PROOF * math.sqrt(pairs))
    if inquiry.search_crossing_surely(ball, allowance):
        return False
    return inquiry.density(other) > parameters.rho_min
