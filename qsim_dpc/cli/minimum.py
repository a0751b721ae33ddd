"""`qsim-dpc minimum`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from qsim_dpc._base.errors import InputError
from qsim_dpc._base.reports import Fields, table
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc.data.model import Model
    from qsim_dpc.experiments.minimum_against_law import AgainstLaw


def minimum(
    file: Annotated[
        Path | None,
        Argument(
            metavar="[FILE]",
            help="Values, or a problem: DIMACS CNF or WCNF for Max-SAT, a QUBO, an LP, MPS or OPB "
            "file, or an edge list. - is standard input.",
        ),
    ] = None,
    size: Annotated[
        int | None, Option(metavar="N", help="In place of a file, a fixed shuffle of 0 to N-1.")
    ] = None,
    column: options.Column = None,
    format: Annotated[
        str | None,
        Option(
            help="The kind of problem in FILE: cnf, wcnf, qubo, lp, mps, opb, or maxcut for an "
            "edge list. By default all are recognised, but for maxcut and a QUBO with no `p` line."
        ),
    ] = None,
    maximize: Annotated[bool, Option("--maximize", help="Find the greatest entry.")] = False,
    optima: Annotated[
        int, Option(metavar="R", help="Promise at least R best entries, for a smaller budget.")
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

    For a problem over binary variables, that is its best assignment. The cost is
    set beside the exact law. --plot draws the histogram of --trials runs under that law.
    """
    from qsim_dpc.cli import engines, inputs

    terms = engines.terms_of(settings)
    choice = engines.choose("minimum", circuits, simulation)
    if file is not None and size is None:
        costs, model = inputs.read_costs(file, column, dialect, choice.check_size, maximize, format)
        maximize = maximize if model is None else model.maximize
    elif size is not None and file is None and column is None and format is None:
        costs, model = inputs.shuffle(size, choice.check_size), None
    else:
        raise InputError("give either a FILE of values (and --column if it has several), or --size")
    report = engines.observed_minimum(choice, costs, terms, settings, optima, maximize)
    if report.optima < optima:
        output.note(
            f"--optima {optima} is more than the table's {report.optima:,}, so the bound is void"
        )
    if as_json:
        assignments = output.assignment_keys(model, report.result.index)
        output.print_json(
            report.result, report.observed(), assignments, _problem_keys(report, model)
        )
    else:
        output.print_fields([*_answer_fields(report, model), *_cost_fields(report)])
        print()
        _print_beside_the_law(report)
    output.write_plot(plot, report.plot)


def _answer_fields(report: AgainstLaw, model: Model | None) -> Fields:
    """What minimum finding found, beside the true best entry."""

    def entry(index: int) -> str:
        return f"index {index}, {_value_in_words(report.table[index], model)}"

    index, name, truth = report.result.index, f"True {report.extremum}", entry(report.true_index)
    if report.optima > 1:
        truth += f", the first of {report.optima:,} that tie"
    if model is not None and not _is_feasible(report.table[report.true_index], model):
        return [
            ("Found", f"nothing feasible: no assignment keeps all {_constraints_in_words(model)}")
        ]
    if isinstance(index, int):
        verdict = "the answer matches" if report.correct else "the answer above is WRONG"
        assignment = output.assignment_fields(model, index)
        return [("Found", entry(index)), *assignment, (name, f"{truth}: {verdict}")]
    successes = f"in {sum(output.plain(report.correct)):,} of {len(index):,} trials"
    values = report.table[index]
    best = int(index[values.argmax() if report.maximize else values.argmin()])
    if model is not None and report.table[best] != report.table[report.true_index]:
        successes += f"; the best is {entry(best)}"
    return [(name, truth), ("Found", successes), *output.assignment_fields(model, best)]


def _value_in_words(value: Any, model: Model | None) -> str:
    """An entry's value, in the terms of its problem if it has one."""
    if model is None:
        return f"value {value}"
    if not _is_feasible(value, model):
        return f"NOT feasible: it breaks one of the {_constraints_in_words(model)}"
    if model.format == "cnf":
        return f"{value:,} of {len(model.objective):,} clauses unsatisfied"
    name = {"wcnf": "cost", "maxcut": "cut"}.get(str(model.format), "value")
    return f"{name} {value}"


def _constraints_in_words(model: Model) -> str:
    """What this kind of problem calls the rules that an assignment must keep."""
    return "hard clauses" if model.is_formula else "constraints"


def _is_feasible(values: Any, model: Model) -> Any:
    """For each of these entries of the model's table, whether it keeps the constraints."""
    from qsim_dpc.problems.tables import infeasible_value

    return values != infeasible_value(model)


def _problem_keys(report: AgainstLaw, model: Model | None) -> dict[str, object]:
    """What JSON says of a problem beside its assignments."""
    if model is None:
        return {}
    return {
        "maximize": model.maximize,
        "feasible": _is_feasible(report.table[report.result.index], model),
        "any_feasible": _is_feasible(report.table[report.true_index], model),
    }


def _cost_fields(report: AgainstLaw) -> Fields:
    """What the run cost, beside the budgets for its ε and the classical rivals."""
    from qsim_dpc.quantum.result import bound_fields, query_fields

    result, observed = report.result, report.observed()
    tight = f"tight {observed['tight_budget']:,} ({report.tight_law.budget_method(report.eps)})"
    optima = report.optima_counted_on
    sample = f"{report.classical_queries:,} random reads keep ε, given {optima:,} best entries"
    return [
        ("Engine", str(result.engine)),
        ("Schedule", output.schedule_line(report.limit.schedule)),
        ("Budget", f"{result.budget:,} calls"),
        (f"Budgets for ε = {report.eps:g}", f"{tight}, textbook {observed['textbook_budget']:,}"),
        *bound_fields(result, output.why_no_bound(report.terms.budget)),
        *query_fields(result),
        ("Classical scan", f"{len(report.table):,} reads"),
        *([("Classical sample", sample)] if optima > 1 else []),
        ("Lower cost", report.verdict().in_words(report.eps)),
        output.device_field(),
        ("Seed", str(result.seed)),
    ]


def _print_beside_the_law(report: AgainstLaw) -> None:
    """The sampled calls to the best entry, in a table beside what the law predicts."""
    sampled, predicted = report.means_within_budget()
    within = [
        "never held" if sampled is None else sampled.with_margin(1),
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
    print(table([title, "Sampled", law], rows))
