"""Amplitude estimation to a given accuracy, from ordinary rounds and without a control register.

Grinko, Gacon, Zoufal and Woerner, "Iterative quantum amplitude estimation", arXiv:1912.05559. The
marked weight is sin²θ, and a round of k iterations hits with probability sin²(Kθ), where K = 2k +
1. While K times the interval for θ lies within one quadrant, a confidence interval for that
probability is one for θ, and K times as narrow. So each stage takes the largest such K, and at
least doubles it.

Two things differ from the paper, and neither adds to the chance of failure:

- A stage's interval holds after every shot at once, so the stage can end at any shot. It is the set
  of probabilities p that have not let a gambler with Jeffreys' prior win the factor 1/α against p,
  which by Ville's inequality happens to the true p with probability at most α.
- A stage gets α in proportion to its K, after Fukuzawa, Ho, Irani and Zion, arXiv:2208.14612. The
  cost then grows as 1/accuracy, with no logarithm of it.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaln, xlogy

from qsim_dpc._base import checks, limits
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.reports import Fields
from qsim_dpc._base.seeds import Trials
from qsim_dpc._base.types import Mask, Numbers, Reals
from qsim_dpc.quantum import engines, rivals
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.paying import Payer
from qsim_dpc.quantum.drivers.run import concrete_table, run_batch
from qsim_dpc.quantum.engines import Engine, Simulator
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.ledger import Ledger, Level
from qsim_dpc.quantum.oracle import OracleLike
from qsim_dpc.quantum.protocol import Outcome, Request, Traits
from qsim_dpc.quantum.result import Result, listed

_QUADRANT = math.pi / 2
_FINEST_ACCURACY = 1e-6  # a finer one could take more calls than 32 bits count
_BISECTIONS = 24
_TRIED = 24  # values of K, down from the largest that could fit


class EstimationState(NamedTuple):
    theta: Array  # the two ends of its interval
    turns: Array  # K
    quadrant: Array  # the one in which Kθ lies, counted from 0
    shots: Array  # with this K
    hits: Array


class IterativeEstimation(NamedTuple):
    """Narrow θ from the interval (0, `widest`), until sin²θ is known to within `accuracy`."""

    accuracy: np.float64
    eps: np.float64
    widest: np.float64
    initial: Numbers | None

    @property
    def traits(self) -> Traits:
        return Traits(any_size=True, marks="mask") if self.initial is None else Traits()

    def init(self, key: Array, size: int, dtype: np.dtype) -> EstimationState:
        zero = jnp.int32(0)
        return EstimationState(jnp.array([0, self.widest]), zero + 1, zero, zero, zero)

    def ask(self, state: EstimationState) -> Request:
        return Request(iterations=state.turns // 2, initial=self.initial)

    def marks(self, query: None, value: Array, index: Array) -> Array:
        return value

    def tell(self, state: EstimationState, outcome: Outcome, ledger: Ledger) -> EstimationState:
        shots, hits = state.shots + 1, state.hits + outcome.hit
        angles = _confidence_angles(shots, hits, self.alpha(state.turns))
        within = jnp.where(state.quadrant % 2 == 0, angles, _QUADRANT - angles[::-1])
        theta = jnp.clip((state.quadrant * _QUADRANT + within) / state.turns, *state.theta)
        turns, quadrant = _next_turns(theta, state.turns)
        stays = turns == state.turns
        quadrant = jnp.where(stays, state.quadrant, quadrant)
        return EstimationState(theta, turns, quadrant, shots * stays, hits * stays)

    def alpha(self, turns: Array) -> Array:
        """A stage's share of ε. K doubles and stays below π/(4·accuracy), so all sum to less."""
        return jnp.asarray(self.eps * turns * self.accuracy / _QUADRANT)

    def done(self, state: EstimationState) -> Array:
        low, high = jnp.sin(state.theta) ** 2
        return jnp.asarray(high - low <= 2 * self.accuracy)


def _confidence_angles(shots: Array, hits: Array, alpha: Array) -> Array:
    """The least and the largest φ for which sin²φ is not yet refuted as the chance of a hit."""
    heads, tails = hits.astype(float), (shots - hits).astype(float)
    mixture = gammaln(heads + 0.5) + gammaln(tails + 0.5) - gammaln(heads + tails + 1)
    least_log_likelihood = mixture + jnp.log(alpha / math.pi)

    def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        chance = jnp.sin(middle) ** 2
        stands = xlogy(heads, chance) + xlogy(tails, 1 - chance) > least_log_likelihood
        return jnp.where(stands, middle, ends[0]), jnp.where(stands, ends[1], middle)

    likeliest = jnp.full(2, jnp.arctan2(jnp.sqrt(heads), jnp.sqrt(tails)))
    outer: Array = lax.fori_loop(0, _BISECTIONS, halve, (likeliest, jnp.array([0, _QUADRANT])))[1]
    return outer


def _next_turns(theta: Array, turns: Array) -> tuple[Array, Array]:
    """The largest odd K tried that doubles `turns` and keeps Kθ in a quadrant, or else `turns`.

    One of 3, 5 and 7 times `turns` fits once the interval for `turns`·θ is narrower than π/21.
    """
    largest = _QUADRANT / jnp.maximum(theta[1] - theta[0], _FINEST_ACCURACY / 2**10)
    steps = jnp.arange(_TRIED)
    halves = jnp.concatenate([(largest - 1) / 2 - steps, largest / 2 * 0.96 ** (steps + 1)])
    tried = jnp.concatenate([2 * jnp.floor(halves) + 1, turns * jnp.array([3.0, 5.0, 7.0])])
    low, high = tried * theta[:, None] / _QUADRANT
    quadrants = jnp.floor(low + 1e-9)  # an end may lie on a border, but for rounding
    fits = (high <= quadrants + 1 + 1e-9) & (tried >= 2 * turns) & (tried <= checks.INT32_MAX)
    best = jnp.argmax(jnp.where(fits, tried, 0))
    next_turns = jnp.where(fits[best], tried[best], turns)
    return next_turns.astype(jnp.int32), quadrants[best].astype(jnp.int32)


def worst_case(name: str, size: int, accuracy: float, eps: float) -> Level:
    """The most that a run can spend, which is far more than it usually does.

    After n shots an interval for Kθ reaches at most √((ln(2/α) + ½ ln n)/n) to either side, so
    every stage ends by the n at which that is π/42. A start state that is made from evaluations
    drifts by half an iteration more in each round, which is allowed for here.
    """
    shots, most_turns = 1.0, _QUADRANT / (2 * accuracy)
    for _ in range(8):
        shots = 1 + (math.log(4 * most_turns / eps) + math.log(shots) / 2) * (42 / math.pi) ** 2
    iterations, rounds = math.ceil(shots * most_turns), math.ceil(shots * math.log2(2 * most_turns))
    return Level(name, size, eps, iterations, 2 * iterations, rounds)


@dataclass(frozen=True, eq=False)
class EstimateResult(Result):
    """An estimate with its interval.

    With a number of iterations no index is measured or checked, and `failure_bound` is 1 − 8/π².

    Attributes:
        estimate: The marked weight, the number of marked entries, or the mean.
        low: With `high`, an interval that holds the true value, except with `failure_bound`.
        high: The upper end of that interval.
    """

    estimate: Reals
    low: Reals
    high: Reals

    def _answer_fields(self) -> Fields:
        interval = f"{listed(self.low)} to {listed(self.high)}"
        return [("Estimate", listed(self.estimate)), ("Interval", interval)]


@in_64_bits
def estimate_iteratively(
    oracle: OracleLike,
    mask: Mask,
    initial: Numbers | None,
    accuracy: float,
    payer: Payer,
    engine: Engine,
    name: str = "estimate_amplitude",
    states_per_entry: int = 1,
) -> EstimateResult:
    """Estimate the marked weight of a checked mask, at the size and price of `oracle`."""
    accuracy = checks.between("accuracy", accuracy, _FINEST_ACCURACY, 0.5)
    eps, trials = checks.error_probability(payer.eps(mask)), payer.trials
    conditions = engines.conditions_of(engine, mask.shape[-1])
    limits.share_of_eps(eps * accuracy, "rounds", limits.SMALLEST_ESTIMATION_EPS)
    real = conditions.size / conditions.measurable  # a circuit's padding is never marked
    size = conditions.size // states_per_entry
    level = functools.partial(worst_case, name, size, accuracy * real)
    price = nested.price_of(oracle, size, eps, level)
    own_eps = price.split[0].eps if price.split else eps
    settings = np.array([accuracy * real, own_eps, math.asin(math.sqrt(real))])
    algorithm = IterativeEstimation(settings[0], settings[1], settings[2], initial)
    with payer.call(engine, name, accuracy=accuracy, eps=eps, trials=trials) as seed:
        batch = Batch.of(mask, trials, seed)
        finished = run_batch(algorithm, engine, batch)
    low, high = np.minimum(np.sin(finished.state.theta.T) ** 2 / real, 1)
    estimate, low, high, ledger = batch.shaped(((low + high) / 2, low, high, finished.ledger))
    bound = own_eps if conditions.fidelity == 1 else None
    result = EstimateResult(estimate, low, high, **batch.result_fields(ledger, bound, engine.name))
    reads = len(batch.tables) * rivals.reads_for_mean(size, accuracy, eps)
    return payer.settle(result, price, lambda: reads, conditions.fidelity)


def estimate_mean(
    values: OracleLike,
    *,
    accuracy: float,
    eps: float | None = None,
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Simulator = "statevector",
    account: Account | None = None,
) -> EstimateResult:
    """The mean of N values from 0 to 1, to within `accuracy` except with probability `eps`.

    One evaluation turns a further qubit to √(1 − v)|0⟩ + √v|1⟩, so that the weight of |1⟩ is the
    mean. A round of k iterations prepares or undoes that state 2k + 1 times, which are its queries.

    Args:
        values: An `Oracle` or an array of N values from 0 to 1.
        accuracy: The largest error allowed, from 10⁻⁶ to 0.5.
        eps: The allowed probability of failure; 0.01 if `None`.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an object of either. No backend can run this.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.

    Returns:
        An `EstimateResult`: the `estimate`, its interval from `low` to `high`, and the `queries`.

    >>> round(estimate_mean([0.1, 0.2, 0.6], accuracy=0.01, seed=0).estimate, 1)
    0.3
    """
    simulator = engines.resolve_engine(engine)
    with Payer(account, trials, seed, eps) as payer:
        simulator = engines.simulator_or(
            simulator,
            f"engine must be statevector or subspace, got {simulator.name}: circuits start from "
            "the uniform state, and a mean needs another",
        )
        table = concrete_table("values", values, simulator).astype(float)
        if table.ndim != 1:
            raise InputError(f"values must be one list of numbers, got shape {table.shape}")
        checks.unit_interval("values", table, "shift and scale them by bounds that you know")
        engines.require_memory(simulator, 2 * len(table), 4 * table.nbytes, with_phases=True)
        initial = np.sqrt(np.concatenate([1 - table, table]) / len(table))
        mask, name = np.arange(len(initial)) >= len(table), "estimate_mean"
        return estimate_iteratively(
            values, mask, initial, accuracy, payer, simulator, name, states_per_entry=2
        )
