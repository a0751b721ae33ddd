"""The report of `qsim-dpc crosscheck --minimum`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qsim_dpc.cli import output

if TYPE_CHECKING:
    from qsim_dpc_hardware.whole_runs import BudgetCheck, MinimumCrosscheck

_ROWS = 8  # and one for the budget 0
_VERDICTS = {
    "agree": "agree: at every budget, their success is within the tolerance of {:g}",
    "disagree": "DISAGREE: at some budget, their success differs by more than {:g}",
    "inconclusive": "may or may not agree: the interval spans the tolerance of {:g}; add --trials",
}
_EPS = {
    True: "ε = {:g} was kept",
    False: "ε = {:g} was NOT kept",
    None: "These trials cannot tell whether ε = {:g} was kept",
}
_WINNERS = {
    "classical": "Classical sampling wins",
    "quantum": "Minimum finding wins",
    None: "Neither is shown to win",
}


def print_report(result: MinimumCrosscheck) -> None:
    """The verdict, the success at some of the budgets, and who wins."""
    verdict, whole = _VERDICTS[result.verdict].format(result.tolerance), result.budgets[-1]
    print(f"The ideal law and {result.engine} {verdict}.")
    failures = 1 - whole.success.value, 1 - whole.success.high, 1 - whole.success.low
    rate = "{:.3f} of the trials failed (95%: {:.3f} to {:.3f})".format(*failures)
    print(f"{_EPS[result.keeps_eps].format(result.eps)}: {rate}.\n")
    shown = sorted({whole.budget * row // _ROWS for row in range(_ROWS + 1)})
    header = ["Budget", "Queries", "Success", "95% interval", "Ideal", "Fitted", "Classical"]
    output.print_table(header, [_row(result.budgets[calls]) for calls in shown])
    print(
        f"\n{_WINNERS[result.winner]}: with the {whole.queries:,.1f} queries of a whole trial, "
        f"reading random entries\nof the {result.size:,} finds the minimum with probability "
        f"{whole.classical_success:.3f}, against {whole.success.value:.3f} on {result.engine}.\n"
    )
    fitted = _gap(result.fitted_distance, result.fitted_interval)
    output.print_fields(
        [
            ("Largest gap to the ideal law", _gap(result.distance, result.interval)),
            ("That of pure noise", f"{result.noise_distance:.3f}"),
            ("Largest gap to the fitted law", f"{fitted}: {result.fitted_verdict}"),
            ("Fidelity, from separate shots", result.fidelity.in_words()),
            ("Trials", f"{result.trials:,}"),
            output.device_field(),
            ("Seed", str(result.seed)),
        ]
    )


def _row(each: BudgetCheck) -> list[str]:
    others = each.ideal_success, each.fitted_success.value, each.classical_success
    return [
        f"{each.budget:,}",
        f"{each.queries:,.1f}",
        f"{each.success.value:.3f}",
        f"{each.success.low:.3f} to {each.success.high:.3f}",
        *(f"{rate:.3f}" for rate in others),
    ]


def _gap(distance: float, interval: tuple[float, float]) -> str:
    return "{:.3f} ({:.3f} to {:.3f})".format(distance, *interval)
