"""Dividing ε among steps whose number is not known beforehand.

A step of weight c that follows steps of total weight C gets

    ε·[g(C + c) − g(C)],   g(C) = C/(C + K),

where K is the total weight that is expected. The sum telescopes to less than ε, however many steps
follow, and the expected ones get half of ε. With K = 1 and c = 1, step s gets ε/(s(s + 1)).
"""

from typing import NamedTuple

from qsim_dpc._base import limits


class Reservation(NamedTuple):
    """A share `eps` for a step of this `weight`, which follows steps of the weight `before`."""

    eps: float
    weight: float
    before: float


class Shares:
    """The shares of one ε. Each is fixed before its step draws anything, so the union bound holds.

    Attributes:
        granted: The sum of the shares so far.
        steps: Their number.
    """

    def __init__(self, eps: float, expected: float) -> None:
        self.eps, self.granted, self.steps = eps, 0.0, 0
        self.expect(expected)

    def expect(self, weight: float) -> None:
        """Divide what is left of ε anew, among steps of about this total weight."""
        self._divided, self._expected, self._weight = self.eps - self.granted, weight, 0.0

    def next(self, weight: float = 1) -> float:
        """What `take` would give."""
        before = self._weight + self._expected
        share = self._divided * self._expected * weight / (before * (before + weight))
        return limits.share_of_eps(share, "steps")

    def take(self, weight: float = 1) -> float:
        """The share of the next step."""
        share = self.next(weight)
        self._weight += weight
        self.granted += share
        self.steps += 1
        return share

    def reserve(self, weight: float) -> Reservation:
        """The share of the next step, in a form that can be given back."""
        before = self._weight
        return Reservation(self.take(weight), weight, before)

    def give_back(self, share: Reservation) -> None:
        """Leave an unused share to the next step. If a later one has been taken, it is lost."""
        if self._weight == share.before + share.weight:
            self._weight, self.granted = share.before, self.granted - share.eps
            self.steps -= 1

    def take_all(self) -> float:
        """All of ε, for an only step, or for one bound that covers all steps."""
        self.granted, self._divided = self.eps, 0.0
        self.steps += 1
        return self.eps
