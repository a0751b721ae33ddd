"""`qsim-dpc minimum`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from qsim_dpc.cli.engines import EngineChoice
    from qsim_dpc.quantum.minimum import MinimumResult


def minimum(
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A CSV or .npy file of values.")
    ] = None,
    size: Annotated[
        int | None, Option(metavar="N", help="In place of a file, a fixed shuffle of 0 to N-1.")
    ] = None,
    column: options.Column = None,
    budget: options.Budget = "textbook",
    eps: options.Eps = None,
    trials: options.Trials = None,
    seed: options.Seed = None,
    engine: options.Engine = None,
    backend: options.Backend = None,
    journal: options.Journal = None,
    replay: options.Replay = None,
    synthesis: options.Synthesis = None,
    max_shots: options.MaxShots = None,
    yes: options.Yes = False,
    as_json: options.Json = False,
) -> None:
    """Find the least entry of a table by Dürr-Høyer, and count the calls."""
    import qsim_dpc as qd
    from qsim_dpc.cli import quantum_options
    from qsim_dpc.cli.engines import EngineChoice

    run = quantum_options.checked(budget, eps, trials, seed)
    choice = EngineChoice("minimum", engine, backend, journal, replay, synthesis, max_shots, yes)
    table = _table(file, size, column, choice)
    result = choice.run(lambda on: qd.find_minimum(table, engine=on, **run))
    truth = int(table.argmin())
    if as_json:
        observed = {"size": len(table), "true_index": truth, "correct": result.index == truth}
        output.print_json(result, observed)
    else:
        maybe_noisy = choice.uses_circuits and isinstance(run["budget"], str)
        output.print_fields(_answer(result, table, truth) + _costs(result, len(table), maybe_noisy))


def _table(
    file: Path | None, size: int | None, column: str | None, choice: EngineChoice
) -> NDArray[Any]:
    import numpy as np

    from qsim_dpc._base import checks
    from qsim_dpc.data.readers import read_values

    if file is not None and size is None:
        return read_values(file, column)
    if file is not None or size is None or column is not None:
        raise InputError("give either a FILE of values (and --column if it has several), or --size")
    choice.check_size(checks.integer("--size", size, 1), table_bytes=3 * 4 * size)
    table = np.arange(checks.integer("--size", size, 1, checks.INT32_MAX), dtype=np.int32)
    np.random.default_rng(0).shuffle(table)
    return table


def _answer(result: MinimumResult, table: NDArray[Any], truth: int) -> list[tuple[str, str]]:
    actual = f"index {truth}, value {table[truth]}"
    if isinstance(result.index, int):
        verdict = "the answer matches" if result.index == truth else "the answer above is WRONG"
        found = f"index {result.index}, value {result.value}"
        return [("Found", found), ("True minimum", f"{actual}: {verdict}")]
    right = (result.index == truth).sum()
    return [("True minimum", actual), ("Found", f"in {right:,} of {len(result.index):,} trials")]


def _costs(result: MinimumResult, size: int, maybe_noisy: bool) -> list[tuple[str, str]]:
    import numpy as np

    mean = "" if isinstance(result.index, int) else " (mean)"
    evaluations = float(np.mean(result.ledger.calls + result.ledger.reads))
    winner = "quantum" if evaluations < size else "classical" if evaluations > size else "neither"
    return [
        ("Engine", result.engine),
        ("Budget", f"{result.budget:,} calls"),
        ("Chance of error", output.failure_bound(result.failure_bound, maybe_noisy)),
        (f"Ledger{mean}", output.ledger_line(result.ledger)),
        (f"Calls{mean}", output.count(result.ledger.calls)),
        (f"Calls to the minimum{mean}", _calls_to_minimum(np.atleast_1d(result.calls_to_minimum))),
        ("Classical scan", f"{size:,} reads"),
        ("Lower cost", f"{winner}, counting an iteration, a check and a read as one each"),
        ("Seed", str(result.seed)),
    ]


def _calls_to_minimum(calls: NDArray[Any]) -> str:
    held = calls[calls < float("inf")]
    if not len(held):
        return "it was never held"
    text = f"{held[0]:,.0f}" if len(calls) == 1 else f"{held.mean():,.1f}"
    if len(held) > 1:
        text += f" ± {held.std(ddof=1) / len(held) ** 0.5:.2g} (standard error)"
    if len(held) < len(calls):
        text += f", over the {len(held):,} trials that held it"
    return text + "; only an observer can know this"
