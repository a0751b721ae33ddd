"""Reading rows draw by draw, each until a rule stops it.

Coordinates and matrices are evaluated ahead, which is much faster, and what lies behind a stop is
thrown away. A user's function is called for no pair behind a stop. The stops are the same.
"""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.clustering.sources import Function, Source
from qsim_dpc.decision.pairs import PairsRead


class StoppingRule(Protocol):
    """When to stop reading a row. Its `order` of the columns is cut into consecutive `looks`."""

    @property
    def order(self) -> Indices: ...

    @property
    def looks(self) -> Sequence[slice]: ...

    def look(self, states: Floats, look: slice, distances: Floats) -> tuple[Indices, Floats]:
        """For each row the place in this look of its stop, or else the width; and its next state.

        It keeps nothing. A stop depends only on its row's state and distances up to the stop, and
        comes no later if a distance is replaced by ∞.
        """

    def gives_up(self, states: Floats) -> Mask:
        """Which rows to read to their end after a look, without asking the rule again."""


def unstopped(
    source: Source, paid: PairsRead, rule: StoppingRule, points: Indices, states: Floats
) -> Iterator[tuple[int, Floats]]:
    """Read the rows of `points` in turn, and give each that was read to its end, with its state."""
    width = 1 if isinstance(source, Function) else max(len(points), 1)
    for start in range(0, len(points), width):
        some, after = points[start : start + width], 0
        draws, last = _draws_until_stop(source, rule, some, states[start : start + width])
        for place in np.flatnonzero(draws < 0).tolist():
            paid.add_prefixes(some[after:place], rule.order, draws[after:place])
            point = int(some[place])
            paid.add_row(point)
            yield point, last[place]
            after = place + 1
        paid.add_prefixes(some[after:], rule.order, draws[after:])


def _draws_until_stop(
    source: Source, rule: StoppingRule, points: Indices, states: Floats
) -> tuple[Indices, Floats]:
    """How many columns each row reads, or −1 if it never stops; and its last state."""
    draws, going, last = np.full(len(points), -1), np.arange(len(points)), states.copy()
    for look in rule.looks:
        if isinstance(source, Function):
            stops, states = _look_sparingly(source, rule, points[going], last[going], look)
        else:
            distances = source.pairs(points[going, None], rule.order[look])
            stops, states = rule.look(last[going], look, distances)
        stopped = stops < look.stop - look.start
        draws[going[stopped]], last[going] = look.start + stops[stopped] + 1, states
        going = going[~(stopped | rule.gives_up(states))]
        if not len(going):
            break
    return draws, last


def _look_sparingly(
    source: Source, rule: StoppingRule, point: Indices, state: Floats, look: slice
) -> tuple[Indices, Floats]:
    """`rule.look` for one row, evaluating no distance behind its stop.

    It reads up to the earliest stop that the unread distances could bring, and then asks again.
    """
    columns = rule.order[look]
    distances, read = np.full((1, len(columns)), np.inf), 0
    while True:
        stop, after = rule.look(state, look, distances)
        if (needed := min(int(stop[0]) + 1, len(columns))) <= read:
            return stop, after
        distances[0, read:needed] = source.pairs(point, columns[read:needed])
        read = needed
