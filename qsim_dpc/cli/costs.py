"""How the commands that walk up the trees report their cost."""

from typing import Any

import numpy as np

from qsim_dpc.cli import output
from qsim_dpc.decision.trials import Priced


def cheaper(result: Priced) -> str | None:
    """The strategy, `all-pairs`, or `None` if they cost the same."""
    saving = result.all_pairs_queries - np.mean(result.distance_queries)
    return None if saving == 0 else result.strategy if saving > 0 else "all-pairs"


def agreement(matches: Any) -> str:
    """One trial's, or that of many."""
    if np.ndim(matches) == 0:
        return "the answer matches" if matches else "the answer above is WRONG"
    return f"{matches.sum():,} trials match, {(~matches).sum():,} are wrong"


def fields(result: Priced, size: int, budget: str | int) -> list[tuple[str, str]]:
    mean = "" if np.ndim(result.distance_queries) == 0 else " (mean)"
    engine = f"on the {result.engine} engine" if result.engine else "with no quantum query"
    return [
        ("Strategy", f"{result.strategy}, {engine}"),
        ("Chance of error", output.failure_bound(result.failure_bound, budget)),
        (f"Ledger{mean}", output.ledger_line(result.ledger)),
        (f"Distance queries{mean}", output.count(result.distance_queries)),
        ("All pairs, n(n−1)/2", f"{result.all_pairs_queries:,} for n = {size:,}"),
        ("Lower cost", _verdict(result)),
    ]


def _verdict(result: Priced) -> str:
    if (winner := cheaper(result)) is None:
        return "neither: they cost the same"
    ratio = np.mean(result.distance_queries) / max(result.all_pairs_queries, 1)
    winner = "classical all-pairs" if winner == "all-pairs" else winner
    return (
        f"{winner}; {result.strategy} takes {output.multiple(ratio)} times the queries of all pairs"
    )
