"""`qsim-dpc minimum`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import qsim_dpc as qd
from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc.experiments.minimum_against_law import AgainstLaw


def minimum(
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="A file of values, or - for standard input.")
    ] = None,
    size: Annotated[
        int | None, Option(metavar="N", help="In place of a file, a fixed shuffle of 0 to N-1.")
    ] = None,
    column: options.Column = None,
    *,
    dialect: options.Dialect,
    settings: options.Run,
    simulation: options.Simulation,
    circuits: options.Circuits,
    machine: options.Machine,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Find the least entry of a table by Dürr-Høyer.

    Its cost is set beside the exact law. --plot draws the histogram of --trials runs
    under that law.
    """
    from qsim_dpc.cli import engines, inputs
    from qsim_dpc.experiments.minimum_against_law import AgainstLaw

    options.check_plot(plot)
    run = engines.run_arguments(settings)
    choice = engines.choose("minimum", circuits, simulation)
    if file is not None and size is None:
        table = inputs.read_values(file, column, dialect)
    elif size is not None and file is None and column is None:
        table = inputs.shuffle(size, choice.check_size)
    else:
        raise InputError("give either a FILE of values (and --column if it has several), or --size")
    result, used = choice.run(lambda on: (qd.find_minimum(table, engine=on, **run), on))
    report = AgainstLaw(table, result, used, run["budget"], settings.eps)
    observed = report.observed()
    if as_json:
        output.print_json(result, observed)
    else:
        output.print_fields([*_answer(report, observed["true_index"]), *_costs(report, observed)])
        print()
        _print_beside_the_law(report, observed["law"]["failure_probability"])
    output.write_plot(plot, report.plot)


def _answer(report: AgainstLaw, truth: int) -> output.Fields:
    index, actual = report.result.index, f"index {truth}, value {report.table[truth]}"
    if isinstance(index, int):
        verdict = "the answer matches" if index == truth else "the answer above is WRONG"
        found = f"index {index}, value {report.result.value}"
        return [("Found", found), ("True minimum", f"{actual}: {verdict}")]
    found = f"in {(index == truth).sum():,} of {len(index):,} trials"
    return [("True minimum", actual), ("Found", found)]


def _costs(report: AgainstLaw, observed: options.Keywords) -> output.Fields:
    result = report.result
    mean = "" if isinstance(result.index, int) else " (mean)"
    tight = f"tight {observed['tight_budget']:,} ({report.law.budget_method(report.eps)})"
    return [
        ("Engine", result.engine),
        ("Budget", f"{result.budget:,} calls"),
        (f"Budgets for ε = {report.eps:g}", f"{tight}, textbook {observed['textbook_budget']:,}"),
        ("Chance of error", output.failure_bound(result.failure_bound, report.budget)),
        (f"Ledger{mean}", output.ledger_line(result.ledger)),
        (f"Calls{mean}", output.count(result.ledger.calls)),
        ("Classical scan", f"{len(report.table):,} reads"),
        (
            "Lower cost",
            f"{report.cheaper()}, counting an iteration, a check and a read as one each",
        ),
        output.device_field(),
        ("Seed", str(result.seed)),
    ]


def _print_beside_the_law(report: AgainstLaw, failure: float) -> None:
    sampled, predicted = report.means_within_budget()
    within = [
        "never held" if sampled is None else output.with_margin(sampled, 1),
        "" if predicted is None else f"{predicted:,.1f}",
    ]
    rows = [["Mean, with no limit", "", f"{report.law.mean:,.1f}"]]
    rows.append(["Mean of those within the budget (± 95%)", *within])
    for name, share in (("Median", 0.5), ("90th percentile", 0.9)):
        point, by_law = report.quantiles(share)
        rows.append([name, f"{point:,.0f}".replace("inf", "beyond"), f"{by_law:,}"])
    rate = output.with_interval(report.failure_rate())
    rows.append(["Beyond the budget, so failed", rate, f"{failure:.3g}"])
    law = f"Law ({report.law.method}{', no noise' if report.law_ignores_noise else ''})"
    output.print_table(["Calls to the minimum, as an observer sees them", "Sampled", law], rows)
