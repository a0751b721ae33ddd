"""Classical, with error at most ε: as nearest-first, but dropping neighbours on a sample.

A sequential test shows from a sample of its row that a neighbour is less dense, by betting. See
Waudby-Smith and Ramdas, "Estimating means of bounded random variables by betting",
arXiv:2010.09686.

Each draw gives an unbiased estimate Y of ρ_j − ρ_i, with a known largest value. A gambler's wealth
is multiplied by 1 − stake·Y/largest, and j is dropped when it reaches 1. If j is at least as dense
as i, the wealth is a non-negative supermartingale.

Only dropping a step's first denser neighbour is an error. So every bet of a step starts from the
same wealth, and the next step from what is left of the bet on the link. Along the true links that
is one supermartingale, which starts at ε, and by Ville's inequality it ever reaches 1 with
probability at most ε. docs/methods/strategies.md has the proof.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.types import Floats, Indices, Mask
from qsim_dpc.clustering import definitions
from qsim_dpc.clustering.definitions import Parameters
from qsim_dpc.decision.inquiry import Inquiry, Link
from qsim_dpc.decision.operations import Operation, Pending
from qsim_dpc.decision.strategies.base import FullStrategy, StepRequests
from qsim_dpc.decision.strategies.nearest_first import Neighbours, before

_ROUNDING = 1e-8  # relative; a density's own rounding is at most a tenth of it

# These change the cost, and never the bound on the error.
_LEAST_DENSITY = 2  # below it, no sample much shorter than the row could drop a neighbour
_NEAR = 28  # so many neighbours count as near
_SHARE_NEAR, _SHARE_FAR = 0.12, 0.05  # further draws from the points that make up ρ_i
_ROWS_KEPT, _MOST_LANDMARKS, _LEAST_LANDMARK_WEIGHT = 32, 12, 0.05
_RIDGE = 1e-3
_LARGEST_STAKE = 0.995
_PRIOR_SQUARES = 0.01  # added to the sum of squares, which a few draws would understate
_CAUTION, _LEAST_CAUTION, _GIVE_UP = 1.4, -2.0, 2.5  # in standard errors
_RANKS_PER_CAUTION, _LOSS_PER_CAUTION = 600, 3
_FIRST_LOOK = 2  # in units of n/ρ_i, the draws from one close point to the next
_GROWTH = 1.5
_NARROWEST_LOOK, _WIDEST_LOOK = 32, 4096
_MOST_TOGETHER = 128


class Sampling(FullStrategy):
    name = "sampling"
    needs_eps = True

    def step(self, point: int, inquiry: Inquiry) -> Pending[Link]:
        link: Link = yield Operation(_links, (point, inquiry), point)
        return link


def _links(requests: StepRequests) -> list[Link]:
    """The links of the trials at one point. Each pays for the row, which is worked through once."""
    density, *_ = [inquiry.density(point) for point, inquiry in requests]
    point, first_inquiry = requests[0]
    search = LinkSearch(Neighbours(first_inquiry, point), density)
    return [search.neighbours.link(search.first_denser(inquiry)) for _, inquiry in requests]


@dataclass
class _Progress:
    """What a trial keeps from step to step. A walk's steps are from ever denser points.

    Attributes:
        passed: The points that are no denser than that of an earlier step, and so never a link.
        trail: The points of the latest steps, with the kernel values of their rows.
    """

    log_wealth: float
    passed: Mask
    trail: dict[int, Floats]


class LinkSearch:
    """The search for one point's nearest-higher, in any number of trials."""

    def __init__(self, neighbours: Neighbours, density: float) -> None:
        self.neighbours, self.density = neighbours, density
        self._parameters = neighbours.inquiry.parameters
        self._controls: dict[tuple[int, ...], Control] = {}

    def first_denser(self, inquiry: Inquiry) -> int | None:
        """The nearest denser neighbour, as one trial finds it."""
        if _Progress not in inquiry.notes:
            nothing = np.zeros(inquiry.size, bool)
            inquiry.notes[_Progress] = _Progress(math.log(inquiry.shares.take_all()), nothing, {})
        progress: _Progress = inquiry.notes[_Progress]
        point, order = self.neighbours.point, self.neighbours.order
        candidates = order[~progress.passed[order]]
        # The bets need kernel values of at most 1, which is known only of the built-in kernels.
        if isinstance(self._parameters.kernel, str) and self.density > _LEAST_DENSITY:
            progress.trail = dict([*progress.trail.items(), (point, self._w_i)][-_ROWS_KEPT:])
            higher = self._by_betting(inquiry, candidates, progress)
        else:
            higher = next((j for j in candidates.tolist() if inquiry.is_denser(j, point)), None)
        progress.passed[point] = progress.passed[before(candidates, higher)] = True
        return higher

    @functools.cached_property
    def _w_i(self) -> Floats:
        """w(i, k) for every k, where i is the point whose link is sought."""
        return _weights(self._parameters, self.neighbours.row)

    def _by_betting(self, inquiry: Inquiry, candidates: Indices, progress: _Progress) -> int | None:
        """Settle the candidates in order: each is known, dropped, or read to the end of its row."""
        point, bets = self.neighbours.point, {}
        for ranks in _groups(len(candidates)):
            group = candidates[ranks]
            is_known = np.array(list(map(inquiry.knows, group.tolist())))
            known = next((j for j in group[is_known].tolist() if inquiry.is_denser(j, point)), None)
            unread = ranks[~is_known & (ranks < ranks[0] + len(before(group, known)))]
            if len(unread):
                share = _SHARE_NEAR if unread[0] < _NEAR else _SHARE_FAR
                if share not in bets:
                    bets[share] = Bets(inquiry, self._control(progress.trail), share)
                unknown = candidates[unread]
                caution = _caution(inquiry, unread, progress.log_wealth)
                states = bets[share].start(unknown, progress.log_wealth, caution)
                for survivor, state in inquiry.read_until(bets[share], unknown, states):
                    if inquiry.is_denser(survivor, point):
                        progress.log_wealth = state[_LOG_WEALTH]
                        return survivor
            if known is not None:
                return int(known)
        return None

    def _control(self, trail: dict[int, Floats]) -> "Control":
        """The control variate from the closest points of a trial's own trail."""
        close = (point for point in trail if self._w_i[point] > _LEAST_LANDMARK_WEIGHT)
        landmarks = tuple(sorted(close, key=lambda point: -self._w_i[point])[:_MOST_LANDMARKS])
        if landmarks not in self._controls:
            rows = {point: trail[point] for point in landmarks}
            self._controls[landmarks] = Control.of(rows, self._w_i, self.density)
        return self._controls[landmarks]


def _groups(count: int) -> Iterator[Indices]:
    """The ranks below `count`, in growing groups that are computed together.

    Candidates behind the link are not charged for.
    """
    start = 0
    while start < count:
        stop = min(start + min(start + 4, _MOST_TOGETHER), count)
        yield np.arange(start, stop)
        start = stop


def _caution(inquiry: Inquiry, ranks: Indices, log_wealth: float) -> Floats:
    """By how many standard errors a neighbour must look less dense before anything is staked.

    What is lost on the link makes all later steps dearer. A far neighbour is seldom the link.
    """
    if inquiry.is_single_step:
        return np.full(len(ranks), _LEAST_CAUTION)
    lost = max(math.log(inquiry.shares.eps) - log_wealth, 0)
    caution = _CAUTION + lost / _LOSS_PER_CAUTION - ranks / _RANKS_PER_CAUTION
    return np.maximum(caution, _LEAST_CAUTION)


class Control(NamedTuple):
    """A guess u_j·v_k at w(j, k) whose sum over k is known, so that only its error is sampled.

    It interpolates between the rows of landmarks, by Nyström's method for the kernel √w, which is
    how far two Gaussian rows overlap. A bad guess costs draws, and causes no error.

    Attributes:
        columns: v_k, in row k.
        reach: |v_k|. As |u_j| ≤ 1, the guess is at least −|v_k|.
        w_i: w(i, k). Here every row includes its own point, so this sums to `total`, ρ_i + 1.
    """

    rows: Floats
    whitening: Floats
    columns: Floats
    column_sum: Floats
    reach: Floats
    w_i: Floats
    total: float

    @classmethod
    def of(cls, landmarks: dict[int, Floats], w_i: Floats, density: float) -> "Control":
        rows = np.stack(list(landmarks.values()))
        values, vectors = np.linalg.eigh(np.sqrt(rows[:, list(landmarks)]))
        whitening = (vectors / np.sqrt(np.abs(values) + _RIDGE)).T
        columns = rows.T @ whitening.T
        # A direction that outgrows the point's own row shows that the rows overlap in another way.
        fits = (values > 0) & (np.einsum("kl,kl->l", columns, columns) < 2 * w_i @ w_i)
        whitening, columns = whitening[fits], columns.compress(fits, axis=1)
        reach = np.sqrt(np.einsum("kl,kl->k", columns, columns))
        column_sum = whitening @ rows.sum(axis=1)
        return cls(rows, whitening, columns, column_sum, reach, w_i, density + 1)

    def coefficients(self, points: Indices) -> Floats:
        """u_j, in a row for each of `points`."""
        fitted = (self.whitening @ np.sqrt(self.rows[:, points])).T
        return np.asarray(fitted / np.maximum(np.linalg.norm(fitted, axis=1, keepdims=True), 1))


# A bet's state: S, log wealth, the sums of Y/largest and of its square, the caution, and then u_j.
_SEEN, _LOG_WEALTH, _SUM, _SQUARES, _OWN_CAUTION, _COEFFICIENTS = range(6)


class Bets:
    """The stopping rule that drops a neighbour once its wealth reaches 1.

    All neighbours read their rows in the same random order. Only one bet of a step can be an error,
    so the bets need not be independent.
    """

    def __init__(self, inquiry: Inquiry, control: Control, share: float) -> None:
        self._parameters, self._control, size = inquiry.parameters, control, inquiry.size
        # Without replacement, and with chances in proportion to p_k, which no x_k can exceed.
        chance = 1 + np.maximum(control.w_i * (share * size / control.total), control.reach)
        self.order = np.argsort(inquiry.random.standard_exponential(size) / chance)
        chance = chance[self.order]
        self._left = np.cumsum(chance[::-1])[::-1]
        self._inverse_probability = self._left / chance
        self.looks = _looks(size, _FIRST_LOOK * size / control.total)

    def start(self, points: Indices, log_wealth: float, caution: Floats) -> Floats:
        """The state of a new bet on each of `points`."""
        control, states = self._control, np.zeros((len(points), _COEFFICIENTS))
        coefficients = control.coefficients(points)
        states[:, _SEEN] = coefficients @ control.column_sum - (1 - _ROUNDING) * control.total
        states[:, _LOG_WEALTH], states[:, _OWN_CAUTION] = log_wealth, caution
        return np.concatenate([states, coefficients], axis=1)

    def look(self, states: Floats, look: slice, distances: Floats) -> tuple[Indices, Floats]:
        """Bet on each draw, with a stake that earlier looks have fixed."""
        guesses = self._control.columns.take(self.order[look], axis=0)
        terms, after = _weights(self._parameters, distances), states.copy()  # x
        terms -= states[:, _COEFFICIENTS:] @ guesses.T
        seen = terms.cumsum(axis=1)
        seen += states[:, _SEEN, None]
        after[:, _SEEN] = seen[:, -1]
        seen -= terms  # S
        # From here on each array overwrites one that is no longer needed, which saves much time.
        scaled = np.multiply(terms, self._inverse_probability[look], out=terms)
        scaled += seen  # Y
        scaled /= np.maximum(np.add(seen, self._left[look], out=seen), 1, out=seen)
        after[:, _SUM] += scaled.sum(axis=1)
        after[:, _SQUARES] += np.vecdot(scaled, scaled)

        scaled *= -_stakes(states)[:, None]
        gains = np.log1p(scaled, out=scaled).cumsum(axis=1, out=seen)
        after[:, _LOG_WEALTH] += gains[:, -1]
        won = gains >= -states[:, _LOG_WEALTH, None]
        return np.where(won.any(axis=1), won.argmax(axis=1), won.shape[1]), after

    def gives_up(self, states: Floats) -> Mask:
        """A neighbour that looks clearly denser needs its whole row anyway."""
        standard_error = np.sqrt(states[:, _SQUARES] + _PRIOR_SQUARES)
        return np.asarray(states[:, _SUM] > _GIVE_UP * standard_error)


def _stakes(states: Floats) -> Floats:
    """Kelly's stake, mean over mean square, with the mean moved by the caution."""
    squares = states[:, _SQUARES] + _PRIOR_SQUARES
    edge = -states[:, _SUM] - states[:, _OWN_CAUTION] * np.sqrt(squares)
    return np.asarray(np.minimum(np.maximum(edge, 0) / squares, _LARGEST_STAKE))


def _weights(parameters: Parameters, distances: Floats) -> Floats:
    """Kernel values, raised by at most 10⁻²¹ to keep clear of the slow subnormal numbers."""
    nearer = np.minimum(distances, 7 * parameters.cutoff)
    return definitions.weights(parameters.kernel, nearer, parameters.cutoff)


def _looks(size: int, first: float) -> list[slice]:
    """Cut a row of `size` draws into looks that grow, from about `first` draws."""
    ends = [0]
    while ends[-1] < size:
        width = min(max(first, (_GROWTH - 1) * ends[-1], _NARROWEST_LOOK), _WIDEST_LOOK)
        ends.append(min(ends[-1] + int(width), size))
    return list(itertools.starmap(slice, itertools.pairwise(ends)))
