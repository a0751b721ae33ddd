"""Amplitude estimation and counting.

Brassard, Høyer, Mosca and Tapp, "Quantum amplitude amplification and estimation", quant-ph/0005055,
section 4. An iteration turns the state by 2θ, where sin²θ is the marked weight. A control register
of M values selects 0 … M − 1 iterations, and measuring its Fourier transform gives y/M ≈ ±θ/π.

Given an accuracy in place of a number of iterations, `iterative_estimation` does the work.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from qsim_dpc._base import checks, memory, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.types import Numbers
from qsim_dpc.quantum import rivals
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.algorithms.iterative_estimation import EstimateResult, estimate_iteratively
from qsim_dpc.quantum.drivers import clock
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.paying import Payer
from qsim_dpc.quantum.drivers.run import concrete_mask
from qsim_dpc.quantum.engines import Engine, Simulator, resolve_engine, simulator_or
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.oracle import OracleLike
from qsim_dpc.quantum.protocol import checked_start

_FAILURE = 1 - 8 / math.pi**2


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
    account: Account | None = None,
) -> EstimateResult:
    """Estimate the marked weight a of the start state. Give either `accuracy` or `iterations`.

    Args:
        marked: An `Oracle` or a boolean array of N entries.
        iterations: For phase estimation. With M = `iterations` + 1, the error is at most 2π√(a(1 −
            a))/M + π²/M² with probability at least 8/π².
        accuracy: For iterative estimation, which backends can run: the largest error allowed.
        eps: The allowed probability of an error above `accuracy`; 0.01 if `None`.
        initial: The start state ψ: N amplitudes of norm 1. By default it is uniform.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.

    Returns:
        An `EstimateResult`: the `estimate`, its interval from `low` to `high`, and the `queries`.

    >>> round(estimate_amplitude([1, 0, 0, 0, 0], accuracy=0.01, seed=0).estimate, 1)
    0.2
    """
    engine = resolve_engine(engine)
    with Payer(account, trials, seed, eps) as payer:
        mask = concrete_mask(marked, engine)
        if (iterations is None) == (accuracy is None):
            given = "neither" if accuracy is None else "both"
            raise InputError(f"give either accuracy or iterations, got {given}")
        if accuracy is not None:
            start = None if initial is None else np.asarray(checked_start(initial, mask.shape[-1]))
            return estimate_iteratively(marked, mask, start, accuracy, payer, engine)
        if eps is not None:
            raise InputError(
                "a number of iterations fixes the chance of failure, so "
                f"eps={checks.shown(eps)} could not be honoured; give accuracy in its place"
            )
        engine = simulator_or(
            engine,
            "engine must be statevector or subspace for a number of iterations, got "
            f"{engine.name}; estimation to an accuracy runs on backends",
        )
        if engine.known_fidelity is None:
            raise InputError(
                "estimation with a number of iterations runs no rounds for this noise to disturb; "
                "use estimate_amplitude with an accuracy"
            )
        price = nested.flat_price(marked, mask.shape[-1], "estimation with a number of iterations")
        register = checks.integer("iterations", iterations, 1, checks.INT32_MAX - 1) + 1
        memory.require(100 * register, f"a register of {register:,} values", "use fewer iterations")
        batch = Batch.of(mask, trials, seeds.resolve_seed(payer.seed))
        start = None if initial is None else checked_start(initial, batch.size)
        widest_error = math.pi / register + (math.pi / register) ** 2
        reads = len(batch.tables) * rivals.reads_for_mean(batch.size, widest_error, _FAILURE)
        result = _by_phase_estimation(batch, start, register, engine)
        return payer.settle(result, price, lambda: reads)


def _by_phase_estimation(
    batch: Batch, start: Numbers | None, register: int, simulator: Simulator
) -> EstimateResult:
    """Each trial's estimate, from one measurement of a clock with `register` values."""
    measured, ledger = clock.measure_register(simulator, batch, start, register)
    theta = np.pi * np.minimum(measured, register - measured) / register
    angles = (np.clip(theta + side * np.pi / register, 0, np.pi / 2) for side in (0, -1, 1))
    estimate, low, high, ledger = batch.shaped([*(np.sin(angle) ** 2 for angle in angles), ledger])
    bound = _FAILURE if simulator.fidelity == 1 else None
    return EstimateResult(estimate, low, high, **batch.result_fields(ledger, bound, simulator.name))


def count_marked(
    marked: OracleLike,
    iterations: int,
    *,
    trials: seeds.Trials = None,
    seed: int | None = None,
    engine: str | Simulator = "statevector",
    account: Account | None = None,
) -> EstimateResult:
    """Estimate the number of marked entries: N times `estimate_amplitude`, and not rounded.

    Args:
        marked: An `Oracle` or a boolean array of N entries.
        iterations: The Grover iterations. The interval holds with probability at least 8/π².
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an object of either. No backend can run this.
        account: An `Account` to charge, in place of `trials` and `seed`.

    Returns:
        An `EstimateResult`: the `estimate`, its interval from `low` to `high`, and the `queries`.

    >>> round(count_marked([False] * 7 + [True], 63, seed=0).estimate)
    1
    """
    share = estimate_amplitude(
        marked, iterations, trials=trials, seed=seed, engine=engine, account=account
    )
    size = share.size
    return replace(
        share, estimate=size * share.estimate, low=size * share.low, high=size * share.high
    )
