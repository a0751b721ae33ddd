"""`qsim-dpc minimum`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc.data.formula import Formula
    from qsim_dpc.experiments.minimum_against_law import AgainstLaw


def minimum(
    file: Annotated[
        Path | None,
        Argument(
            metavar="[FILE]",
            help="Values, or a formula in DIMACS CNF for Max-SAT; - is standard input.",
        ),
    ] = None,
    size: Annotated[
        int | None, Option(metavar="N", help="In place of a file, a fixed shuffle of 0 to N-1.")
    ] = None,
    column: options.Column = None,
    maximize: Annotated[bool, Option("--maximize", help="Find the greatest entry.")] = False,
    optima: Annotated[
        int,
        Option(metavar="R", help="Promise at least R best entries, for a smaller budget."),
    ] = 1,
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

    For a formula, that is an assignment with the fewest unsatisfied clauses. The cost is
    set beside the exact law. --plot draws the histogram of --trials runs under that law.
    """
    from qsim_dpc.cli import engines, inputs

    terms = engines.terms_of(settings)
    choice = engines.choose("minimum", circuits, simulation)
    if file is not None and size is None:
        table, formula = inputs.read_costs(file, column, dialect, choice.check_size, maximize)
    elif size is not None and file is None and column is None:
        table, formula = inputs.shuffle(size, choice.check_size), None
    else:
        raise InputError("give either a FILE of values (and --column if it has several), or --size")
    report = engines.observed_minimum(choice, table, terms, settings, optima, maximize)
    if report.optima < optima:
        output.note(
            f"--optima {optima} is more than the table's {report.optima:,}, so the bound is void"
        )
    if as_json:
        assignments = output.assignment_keys(formula, report.result.index)
        output.print_json(report.result, report.observed(), assignments)
    else:
        output.print_fields([*_answer(report, formula), *_costs(report)])
        print()
        _print_beside_the_law(report)
    output.write_plot(plot, report.plot)


def _answer(report: AgainstLaw, formula: Formula | None) -> output.Fields:
    def entry(index: int) -> str:
        if formula is None:
            return f"index {index}, value {report.table[index]}"
        unsatisfied = f"{report.table[index]:,} of {len(formula.clauses):,} clauses unsatisfied"
        return f"index {index}, {unsatisfied}"

    index, name, truth = report.result.index, f"True {report.extremum}", entry(report.true_index)
    if report.optima > 1:
        truth += f", the first of {report.optima:,} that tie"
    if isinstance(index, int):
        verdict = "the answer matches" if report.correct else "the answer above is WRONG"
        assignment = output.assignment_fields(formula, index)
        return [("Found", entry(index)), *assignment, (name, f"{truth}: {verdict}")]
    found = f"in {sum(output.plain(report.correct)):,} of {len(index):,} trials"
    best = int(index[report.table[index].argmin()])  # of a formula, which is never maximised
    return [(name, truth), ("Found", found), *output.assignment_fields(formula, best)]


def _costs(report: AgainstLaw) -> output.Fields:
    result, observed = report.result, report.observed()
    tight = f"tight {observed['tight_budget']:,} ({report.tight_law.budget_method(report.eps)})"
    bound = output.failure_bound(result.failure_bound, report.terms.budget)
    if report.promised > 1:
        bound += f", given at least {report.promised:,} best entries"
    optima = report.optima_counted_on
    sample = f"{report.classical_queries:,} random reads keep ε, given {optima:,} best entries"
    return [
        ("Engine", result.engine),
        ("Schedule", output.schedule_line(report.limit.schedule)),
        ("Budget", f"{result.budget:,} calls"),
        (f"Budgets for ε = {report.eps:g}", f"{tight}, textbook {observed['textbook_budget']:,}"),
        ("Chance of error", bound),
        *output.query_fields(result),
        ("Classical scan", f"{len(report.table):,} reads"),
        *([("Classical sample", sample)] if optima > 1 else []),
        ("Lower cost", output.verdict_line(report.verdict(), report.eps)),
        output.device_field(),
        ("Seed", str(result.seed)),
    ]


def _print_beside_the_law(report: AgainstLaw) -> None:
    sampled, predicted = report.means_within_budget()
    within = [
        "never held" if sampled is None else output.with_margin(sampled, 1),
        "" if predicted is None else f"{predicted:,.1f}",
    ]
    rows = [] if report.has_a_list else [["Mean, with no limit", "", f"{report.law.mean:,.1f}"]]
    rows.append(["Mean of those within the budget (± 95%)", *within])
    for name, share in (("Median", 0.5), ("90th percentile", 0.9)):
        points = report.quantiles(share)
        rows.append([name, *(f"{point:,.0f}".replace("inf", "beyond") for point in points)])
    rate = report.failure_rate().in_words()
    rows.append(["Beyond the budget, so failed", rate, f"{report.failure_probability:.3g}"])
    law = f"Law ({report.law.method}{', no noise' if report.law_ignores_noise else ''})"
    title = f"Calls to the {report.extremum}, as an observer sees them"
    output.print_table([title, "Sampled", law], rows)
