"""Amplitude estimation and counting.

Brassard, Høyer, Mosca and Tapp, "Quantum amplitude amplification and estimation", quant-ph/0005055,
section 4. An iteration turns the state by 2θ, where sin²θ is the marked weight. A control register
of M values selects 0 … M − 1 iterations, and measuring its Fourier transform gives y/M ≈ ±θ/π.

Given an accuracy in place of a number of iterations, `iterative_estimation` does the work.
"""

import math
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, compiling, memory, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.types import Mask
from qsim_dpc.quantum.algorithms.amplify import checked_start
from qsim_dpc.quantum.algorithms.iterative_estimation import (
    EstimateResult,
    estimate_iteratively,
)
from qsim_dpc.quantum.drivers.batch import Batch, trial_key
from qsim_dpc.quantum.drivers.clock import overlaps_of_iteration
from qsim_dpc.quantum.drivers.device.plan import devices_for
from qsim_dpc.quantum.drivers.run import concrete_mask
from qsim_dpc.quantum.engines import Engine, Simulator, measurement, resolve_engine, simulator_or
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.oracle import OracleLike


@in_64_bits
def estimate_amplitude(
    marked: OracleLike,
    iterations: int | None = None,
    *,
    accuracy: float | None = None,
    eps: float | None = None,
    initial: ArrayLike | None = None,
    trials: seeds.Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
) -> EstimateResult:
    """Estimate the marked weight a of the start state, which is uniform unless `initial` is given.

    Give either `accuracy` or `iterations`. With `accuracy`, the error is at most that, except with
    probability `eps`, and backends can run it. With M = `iterations` + 1, the error is at most
    2π√(a(1 − a))/M + π²/M² with probability at least 8/π². The other options are those of `search`.

    >>> round(estimate_amplitude([1, 0, 0, 0, 0], accuracy=0.01, seed=0).estimate, 1)
    0.2
    """
    chosen = resolve_engine(engine)
    mask = concrete_mask(marked, chosen)
    if (iterations is None) == (accuracy is None):
        given = "neither" if accuracy is None else "both"
        raise InputError(f"give either accuracy or iterations, got {given}")
    if accuracy is not None:
        start = None if initial is None else np.asarray(checked_start(initial, mask.shape[-1]))
        return estimate_iteratively(marked, mask, start, accuracy, eps, trials, seed, chosen)
    if eps is not None:
        raise InputError(
            f"a number of iterations fixes the chance of failure, so eps={checks.shown(eps)} could "
            "not be honoured; give accuracy in its place"
        )
    chosen = simulator_or(
        chosen,
        "engine must be statevector or subspace for a number of iterations, got "
        f"{chosen.name}; estimation to an accuracy runs on backends",
    )
    price = nested.flat_price(marked, mask.shape[-1], "estimation with a number of iterations")
    return price.put_on(_by_phase_estimation(mask, iterations, initial, trials, seed, chosen))


def _by_phase_estimation(
    mask: Mask,
    iterations: int | None,
    initial: ArrayLike | None,
    trials: seeds.Trials,
    seed: int | None,
    chosen: Simulator,
) -> EstimateResult:
    register = checks.integer("iterations", iterations, 1, checks.INT32_MAX - 1) + 1
    memory.require(100 * register, f"a register of {register:,} values", "use fewer iterations")
    batch = Batch.of(mask, trials, seeds.resolve_seed(seed))

    with jax.default_device(devices_for(batch.size)[0]):
        start = None if initial is None else checked_start(initial, batch.size)
        overlaps = (overlaps_of_iteration(chosen, mask, start, register) for mask in batch.tables)
        streams = batch.streams.reshape(len(batch.tables), -1, batch.streams.shape[1])
        measured = np.concatenate(
            [_measure_register(chosen, *each) for each in zip(overlaps, streams, strict=True)]
        )
    nothing = np.zeros(len(measured), np.int64)
    ledger = Ledger(nothing + (register - 1), nothing, nothing, nothing, nothing)

    theta = np.pi * np.minimum(measured, register - measured) / register
    angles = (np.clip(theta + side * np.pi / register, 0, np.pi / 2) for side in (0, -1, 1))
    weights = batch.shaped([np.sin(angle) ** 2 for angle in angles])
    bound = 1 - 8 / math.pi**2 if chosen.fidelity == 1 else None
    return EstimateResult(
        weights[0], weights[1], weights[2], batch.shaped(ledger), bound, chosen.name, batch.seed
    )


def count_marked(
    marked: OracleLike,
    iterations: int,
    *,
    trials: seeds.Trials = None,
    seed: int | None = None,
    engine: str | Simulator = "statevector",
) -> EstimateResult:
    """Estimate the number of marked entries: N times `estimate_amplitude`, and not rounded.

    >>> round(count_marked([False] * 7 + [True], 63, seed=0).estimate)
    1
    """
    share = estimate_amplitude(marked, iterations, trials=trials, seed=seed, engine=engine)
    size = share.size
    return replace(
        share, estimate=size * share.estimate, low=size * share.low, high=size * share.high
    )


@compiling.compiled("engine")
def _measure_register(engine: Simulator, overlaps: Array, streams: Array) -> Array:
    """One y for each trial.

    The joint state is Σ_j |j⟩ Qʲ|ψ⟩/√M. The index register is never measured, so y depends on it
    only through the overlaps ⟨ψ|Qᵈ|ψ⟩, of which M − |d| pairs of branches have each.
    """
    register = len(overlaps)
    weighted = (register - jnp.arange(register)) * overlaps
    ideal = jnp.maximum(2 * jnp.fft.fft(weighted).real - weighted[0].real, 0) / register**2
    intact = engine.fidelity ** (register - 1)
    weights = intact * ideal + (1 - intact) / register

    def draw(stream: Array) -> Array:
        return measurement.draw(jax.random.uniform(trial_key(stream), (2,)), weights)

    outcomes: Array = lax.map(draw, streams, batch_size=256)
    return outcomes
