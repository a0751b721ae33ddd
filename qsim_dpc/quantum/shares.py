"""Dividing ε among steps whose number is not known beforehand.

A step of weight c that follows steps of total weight C gets

    ε·[g(C + c) − g(C)],   g(C) = C/(C + K),

where K is the total weight that is expected. The sum telescopes to less than ε, however many steps
follow, and the expected ones get half of ε. With K = 1 and c = 1, step s gets ε/(s(s + 1)).

Designing a tuned list for each new share would take far longer than the steps themselves. So a step
may ask for a *rung*: the third step's share, divided by a power of 4. It gets the highest rung that
its share can pay for, together with what earlier rungs have left over of theirs. The steps so far
then never hold more than ε·g(C), and go to and fro between two rungs whose mean is their share.
"""

from typing import NamedTuple

from qsim_dpc._base import limits

_STEPS_BEFORE_RUNGS = 3  # a program of so few steps would save no design by rounding
_RATIO_OF_RUNGS = 4  # by which the shares fall over the K expected steps


class Reservation(NamedTuple):
    """A share `eps` for a step of this `weight`, which follows steps of the weight `before`.

    `left_over` is what rungs had left of their shares before this step.
    """

    eps: float
    weight: float
    before: float
    left_over: float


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
        self._left_over = 0.0

    def next(self, weight: float = 1) -> float:
        """What `take` would give."""
        return limits.share_of_eps(self._share_after(self._weight, weight), "steps")

    def take(self, weight: float = 1, on_a_rung: bool = False) -> float:
        """The share of the next step. `on_a_rung` makes it a rung for each unit of weight."""
        share = self.next(weight)
        if on_a_rung and self._weight >= _STEPS_BEFORE_RUNGS:
            available = share + self._left_over
            share = weight * self._rung_below(available / weight)
            self._left_over = available - share
        self._weight += weight
        self.granted += share
        self.steps += 1
        return share

    def reserve(self, weight: float, on_a_rung: bool = False) -> Reservation:
        """The share of the next step, in a form that can be given back."""
        before, left_over = self._weight, self._left_over
        return Reservation(self.take(weight, on_a_rung), weight, before, left_over)

    def give_back(self, share: Reservation) -> None:
        """Leave an unused share to the next step. If a later one has been taken, it is lost."""
        if self._weight == share.before + share.weight:
            self._weight, self.granted = share.before, self.granted - share.eps
            self._left_over = share.left_over
            self.steps -= 1

    def take_all(self) -> float:
        """All of ε, for an only step, or for one bound that covers all steps."""
        self.granted, self._divided = self.eps, 0.0
        self.steps += 1
        return self.eps

    def _share_after(self, earlier: float, weight: float) -> float:
        """ε·[g(C + c) − g(C)], for C = `earlier` and c = `weight`."""
        before = earlier + self._expected
        return self._divided * self._expected * weight / (before * (before + weight))

    def _rung_below(self, most: float) -> float:
        """The highest rung that is at most `most`."""
        rung = self._share_after(_STEPS_BEFORE_RUNGS - 1, 1)
        while rung > most:
            rung /= _RATIO_OF_RUNGS
        return rung
