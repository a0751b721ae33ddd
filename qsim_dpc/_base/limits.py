"""The stated limits. Beyond them work would not finish, so it is refused before it starts.

docs/reference/commands.md lists them. What fits in memory is a separate question: see `memory`.
"""

import itertools
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

from qsim_dpc._base.errors import InputError

Item = TypeVar("Item")

SMALLEST_TUNED_EPS = 1e-100
SMALLEST_SIGN_TEST_EPS = 1e-200
SMALLEST_ESTIMATION_EPS = 1e-300


class Limit(NamedTuple):
    """The `most` of some `things` that the product takes on."""

    most: int
    things: str

    def check(self, count: int, way_out: str) -> int:
        """`count` itself, or an error that gives the limit and the remedy."""
        if count > self.most:
            raise InputError(f"the limit is {self.most:,} {self.things}, got {count:,}; {way_out}")
        return count

    def listed(self, items: Iterable[Item], way_out: str) -> list[Item]:
        """`items` as a list. One that is too long, or endless, is not read to its end."""
        first = list(itertools.islice(items, self.most + 1))
        if len(first) > self.most:
            raise InputError(f"the limit is {self.most:,} {self.things}, got more; {way_out}")
        return first


POINTS = Limit(100_000_000, "points in a sample of a sweep")
TASKS = Limit(1_000_000, "tasks in a sweep")
WORKERS = Limit(1_024, "local workers")
SHOTS = Limit(100_000_000, "shots in a cross-check")
ITERATIONS = Limit(10_000, "Grover iterations in a cross-check")


def share_of_eps(share: float, among: str, least: float = 1e-320) -> float:
    """`share` itself, unless floats cannot carry it: below 10⁻³²⁰ they have hardly a digit left."""
    if share < least:
        raise InputError(
            f"eps is too small to split among {among}: one would get {share:.3g}, and the least "
            f"is {least:.0e}; use a larger eps"
        )
    return share
