"""The work of a result that a command has printed as JSON."""

import json
from pathlib import Path

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.data import content
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.resources.work import Work, of_decision, of_table, size_with_pairs


def read_work(path: Path) -> Work:
    """From the output of `decide`, `subset`, `minimum` or `search`, in any release."""
    try:
        text = content.decode(content.read_bytes(str(path)))[0]
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None
    try:
        printed = json.loads(text)
        counts = {name: printed["ledger"].get(name, 0) for name in vars(Ledger())}
        ledger = Ledger(**{name: float(np.mean(count)) for name, count in counts.items()})
        pairs = printed.get("all_pairs_queries")
        size = printed["size"] if pairs is None else size_with_pairs(pairs)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path} is not what decide, subset, minimum or search prints with --json"
        ) from None
    for name, count in vars(ledger).items():
        checks.real(f"the ledger's {name} in {path}", count, at_least=0)
    size = checks.integer(f"the size in {path}", size, 1, checks.INT32_MAX)
    if pairs is None:
        return of_table(ledger, size, is_scan="calls_to_minimum" in printed)
    return of_decision(ledger, size)
