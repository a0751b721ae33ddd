"""`qsim-dpc heights`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from qsim_dpc._base.errors import InputError
from qsim_dpc._base.reports import table
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc.experiments.tree_heights import Case, Heights


def heights(
    data: Annotated[
        str | None,
        Argument(
            metavar="[DATA]",
            help="A file to sample from, or a generated set such as gaussians:d=3. "
            "With --paper, the Cover Type file.",
        ),
    ] = None,
    paper: Annotated[
        bool, Option("--paper", help="Run the paper's nine cases, and print its values too.")
    ] = False,
    *,
    sweep: options.Sweep,
    rules: options.Rules,
    features: options.Features,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Fit the height of the trees against n, as H ~ n^(1/d_eff).

    The paper's condition for a speed-up is d_eff > 2. The sizes are 250..16000 by default.
    """
    from qsim_dpc.cli import sweeping
    from qsim_dpc.experiments import tree_heights

    settings = sweeping.checked(sweep)
    settings |= {"runs": sweep.runs, "sample_seed": sweep.sample_seed}
    if paper:
        if (rules, features) != (options.Rules(), options.Features()):
            raise InputError("--paper fixes how the data are prepared and clustered")
        measured = tree_heights.paper_heights(data, **settings)
        _print_paper(measured, as_json)
        if data is None:
            output.note("Cover Type was left out; name its file: qsim-dpc heights --paper FILE")
        sweeping.finish(sweep, [result.rows for _, result in measured])
        output.write_figure(plot, lambda figure: tree_heights.draw_paper(figure, measured))
    elif data is None:
        raise InputError("give DATA, such as gaussians:d=3 or a file, or --paper")
    else:
        result = tree_heights.heights(**sweeping.population(data, features, rules), **settings)
        output.print_report(result, as_json)
        sweeping.finish(sweep, [result.rows])
        output.write_plot(plot, result.plot)


def _print_paper(measured: list[tuple[Case, Heights]], as_json: bool) -> None:
    """Each of the paper's cases, with the paper's d_eff beside ours."""
    from qsim_dpc.experiments.tree_heights import SPEEDUP_IN_WORDS

    cases, rows = {}, []
    for case, result in measured:
        cases[case.name] = output.plain(result) | {"paper_d_eff": case.paper_d_eff}
        d_effs = f"{case.paper_d_eff:.2f}", result.d_eff.in_words()
        rows.append([case.name, *d_effs, SPEEDUP_IN_WORDS[result.speedup]])
    if as_json:
        output.print_json({"cases": cases})
    else:
        print(table(["Data", "Paper", "d_eff (95%)", "d_eff > 2"], rows))
