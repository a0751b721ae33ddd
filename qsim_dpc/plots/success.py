"""How often a backend succeeds, in one round or a whole run, beside the ideal and the classical."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from qsim_dpc.plots.style import COLOURS, as_text, axes, error_bars

_MOST_LEVEL_LABELS = 8


def draw_success(
    ax: Axes | None,
    cases: Sequence[str],
    guessing: ArrayLike,
    ideal: ArrayLike,
    measured: ArrayLike,
    backend: str,
) -> Axes:
    """Three bars for each case. `measured` has a row of (value, low, high) for each."""
    ax, centres, width = axes(ax), np.arange(len(cases)), 0.27
    heights, errors = error_bars(measured)
    ax.bar(centres - width, guessing, width, color=COLOURS[0], label="classical guessing")
    ax.bar(centres, ideal, width, color=COLOURS[1], label="ideal")
    ax.bar(
        centres + width,
        heights,
        width,
        yerr=errors,
        color=COLOURS[2],
        label=as_text(f"on {backend}"),
    )
    if len(cases) > _MOST_LEVEL_LABELS:
        ax.set_xticks(centres, [case.replace("\n", ", ") for case in cases], rotation=90)
    else:
        ax.set_xticks(centres, cases)
    ax.set(ylabel="probability of a marked entry", ylim=(0, 1.15), yticks=np.linspace(0, 1, 6))
    ax.set_title("Success after k iterations or k classical queries, with 95% intervals")
    ax.legend(ncols=3, loc="upper center")
    return ax


def draw_success_by_budget(
    ax: Axes | None,
    *,
    measured: ArrayLike,
    ideal: ArrayLike,
    fitted: ArrayLike,
    classical: ArrayLike,
    backend: str,
    fidelity: float,
) -> Axes:
    """Four curves over the budgets from 0 on. `measured` and `fitted` have (value, low, high)."""
    ax, (rates, errors), (law, low, high) = axes(ax), error_bars(measured), np.transpose(fitted)
    budgets = np.arange(len(rates))
    ax.plot(budgets, classical, color=COLOURS[0], label="classical sampling, as many queries")
    ax.plot(budgets, ideal, color=COLOURS[1], label="ideal law")
    ax.plot(budgets, law, "--", color=COLOURS[3], label=f"law at fidelity {fidelity:.3f}")
    ax.fill_between(budgets, low, high, color=COLOURS[3], alpha=0.25, linewidth=0)
    ax.errorbar(budgets, rates, errors, fmt=".", color=COLOURS[2], label=as_text(f"on {backend}"))
    ax.set(xlabel="budget, in calls", ylabel="probability of holding the minimum", ylim=(0, 1.03))
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="lower right")
    return ax
