"""`qsim-dpc search`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from qsim_dpc._base.reports import Fields
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc.data.model import Model
    from qsim_dpc.experiments.search_against_law import ObservedSearch


def search(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE", help="Zeros and ones, or a formula in DIMACS CNF; - is standard input."
        ),
    ],
    column: options.Column = None,
    *,
    dialect: options.Dialect,
    settings: options.Run,
    simulation: options.Simulation,
    circuits: options.Circuits,
    machine: options.Machine,
    as_json: options.Json = False,
) -> None:
    """Find a one among zeros, or satisfy a formula.

    The search does not know how many solutions there are. Its cost is set beside
    that of reading entries in random order.
    """
    from qsim_dpc.cli import engines, inputs

    terms = engines.terms_of(settings)
    choice = engines.choose("search", circuits, simulation)
    marked, formula = inputs.read_mask(file, column, dialect, choice.check_size)
    report = engines.observed_search(choice, marked, terms, settings)
    if as_json:
        assignments = output.assignment_keys(formula, report.result.index)
        output.print_json(report.result, report.observed(), assignments)
    else:
        output.print_fields([*_answer_fields(report, formula), *_cost_fields(report)])


def _answer_fields(report: ObservedSearch, formula: Model | None) -> Fields:
    """What the search found, beside the truth."""
    from qsim_dpc.quantum.algorithms.bbht import found_in_words
    from qsim_dpc.quantum.result import bound_fields

    result, indices = report.result, output.plain(report.result.index)
    what = "marked entries" if formula is None else "satisfying assignments"
    truth = f"{report.n_marked:,} {what} among {len(report.marked):,}"
    if isinstance(indices, int):
        is_right, indices = result.found == (report.n_marked > 0), [indices]
        truth += ": the answer matches" if is_right else ": the answer above is WRONG"
    first_hit = next((index for index in indices if index >= 0), None)
    if first_hit is None:
        (_, bound), *_ = bound_fields(result, output.why_no_bound(report.terms.budget))
        missed = f"the chance of that if there is a solution: {bound}"
        return [("Found", f"nothing; {missed}"), ("In truth", truth)]
    assignment = output.assignment_fields(formula, first_hit)
    return [("Found", found_in_words(result)), *assignment, ("In truth", truth)]


def _cost_fields(report: ObservedSearch) -> Fields:
    """What the search cost, beside its law and the classical rival."""
    from qsim_dpc.quantum.result import bound_fields, query_fields

    result, law = report.result, report.law
    noise = ", no noise" if report.conditions.fidelity is None else ""
    among = "among runs that hit" if report.has_a_list else "with no limit"
    by_law = [] if law is None else [f"{law.mean:,.1f} on average, {among}{noise}"]
    return [
        ("Engine", str(result.engine)),
        ("Schedule", output.schedule_line(report.limit.schedule)),
        ("Budget", f"{result.budget:,} calls"),
        *bound_fields(result, output.why_no_bound(report.terms.budget)),
        *query_fields(result),
        *(("Calls by the law", text) for text in by_law),
        ("Classical search", f"{report.classical_queries:,.1f} reads expected, in random order"),
        ("Lower cost", report.verdict().in_words(report.eps)),
        output.device_field(),
        ("Seed", str(result.seed)),
    ]
