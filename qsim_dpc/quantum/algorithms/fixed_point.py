"""Search that misses with probability at most ε, however many entries beyond a least are marked.

Yoder, Low and Chuang, "Fixed-point quantum search with an optimal number of queries",
arXiv:1409.3305: one round, with phases from Chebyshev polynomials, which cannot overshoot.
"""

import functools
import math

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.seeds import Trials
from qsim_dpc.quantum import engines, rivals
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.algorithms.bbht import SearchResult
from qsim_dpc.quantum.algorithms.exact_search import marked_share, run_phased_round
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.paying import Payer
from qsim_dpc.quantum.drivers.run import concrete_mask
from qsim_dpc.quantum.engines import Engine
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.laws.search import fixed_point_iterations
from qsim_dpc.quantum.oracle import OracleLike
from qsim_dpc.quantum.protocol import Phases


def fixed_point_phases(share: float, eps: float) -> Phases:
    """(φ, χ) for each iteration, if at least this share of the entries is marked.

    In this package's convention, the paper's iteration j has φ = β_j and χ = −α_j.
    """
    iterations = fixed_point_iterations(share, eps)
    length = 2 * iterations + 1
    root = math.tanh(math.acosh(eps**-0.5) / length)  # √(1 − γ²), with 1/γ = T_{1/L}(1/√ε)
    alpha = 2 * np.arctan2(1, np.tan(2 * np.pi * np.arange(1, iterations + 1) / length) * root)
    beta = -alpha[::-1]
    return np.stack([beta, -alpha], axis=1)


def fixed_point_search(
    marked: OracleLike,
    *,
    eps: float | None = None,
    at_least: int = 1,
    trials: Trials = None,
    seed: int | None = None,
    engine: str | Engine = "statevector",
    account: Account | None = None,
) -> SearchResult:
    """One round that misses with probability at most `eps`, if `at_least` or more are marked.

    It takes about ½·ln(2/√ε)·√(N/at_least) iterations and one check, and is the cheap way to show
    that nothing is marked.

    Args:
        marked: An `Oracle` or a boolean array of N entries.
        eps: The allowed probability of failure; 0.01 if `None`.
        at_least: A promise, taken on trust: if any entry is marked, so many are.
        trials: `None` for one trial, a number of trials, or a `range` of those to replay.
        seed: `None` draws a fresh one.
        engine: `"statevector"`, `"subspace"` or an engine object.
        account: An `Account` to charge, in place of `eps`, `trials` and `seed`.

    Returns:
        A `SearchResult`: a marked `index` or −1, `found`, and the `queries` spent.

    >>> fixed_point_search([False] * 100, eps=0.01).ledger.iterations
    15
    """
    engine = engines.resolve_engine(engine)
    with Payer(account, trials, seed, eps) as payer:
        mask = concrete_mask(marked, engine)
        eps = checks.error_probability(payer.eps(mask))
        share, size = marked_share("at_least", at_least, mask, engine), mask.shape[-1]
        level = functools.partial(nested.fixed_point_level, "fixed_point_search", size, share)
        price = nested.price_of(marked, size, eps, level)
        own_eps = price.split[0].eps if price.split and share < 1 else eps
        phases = fixed_point_phases(share, own_eps)
        with payer.call(
            engine, "fixed_point_search", eps=eps, at_least=at_least, trials=trials
        ) as seed:
            result = run_phased_round(phases, engine, Batch.of(mask, trials, seed), own_eps)
        trusted = ("no entry is marked, or as many as at_least promises",) if at_least > 1 else ()
        return payer.settle(
            result, price, lambda: rivals.reads_to_find(mask), engines.fidelity_of(engine), trusted
        )
