"""The cost model: a ledger's price in distance queries.

Evaluating f_i(j) takes the n − 1 distances behind ρ_j and dist(i, j), and is priced at n. A check
or a read is one evaluation. A Grover iteration is two, because it must uncompute what it evaluated.
"""

from typing import Any

from qsim_dpc.quantum.ledger import Ledger


def distance_queries(ledger: Ledger, size: int) -> Any:
    """pairs + n·(2·iterations + checks + reads). It outgrows 32 bits, so it is done on the host."""
    return ledger.pairs + size * (2 * ledger.iterations + ledger.checks + ledger.reads)


def all_pairs(size: int) -> int:
    """n(n − 1)/2, the price of clustering everything classically."""
    return size * (size - 1) // 2
