"""`qsim-dpc heights`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc.experiments.tree_heights import Case, Heights

_VERDICTS = {True: "yes", False: "no", None: "unclear"}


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
        (output.print_json if as_json else _print_heights)(result)
        sweeping.finish(sweep, [result.rows])
        output.write_plot(plot, result.plot)


def _print_heights(result: Heights) -> None:
    height = result.height
    print(f"Height of the forest, over {len(height.samples)} runs (± 95%)\n")
    rows = zip(height.sizes, height.means, strict=True)
    output.print_table(["n", "H"], [[f"{n:,}", output.with_margin(h, 1)] for n, h in rows])
    print()
    output.print_fields(
        [
            ("d_eff (95%)", result.d_eff.in_words()),
            ("d_eff > 2", _VERDICTS[result.speedup]),
            ("", "This is the paper's condition for a speed-up at large n."),
            ("", "`qsim-dpc scaling` measures how large."),
        ]
    )


def _print_paper(measured: list[tuple[Case, Heights]], as_json: bool) -> None:
    if as_json:
        each = {c.name: output.plain(r) | {"paper_d_eff": c.paper_d_eff} for c, r in measured}
        output.print_json({"cases": each})
    else:
        rows = [
            [c.name, f"{c.paper_d_eff:.2f}", r.d_eff.in_words(), _VERDICTS[r.speedup]]
            for c, r in measured
        ]
        output.print_table(["Data", "Paper", "d_eff (95%)", "d_eff > 2"], rows)
