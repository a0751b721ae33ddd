"""`qsim-dpc heights`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import groups, options, output

if TYPE_CHECKING:
    from qsim_dpc.experiments.tree_heights import Heights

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
    sweep: groups.Sweep,
    rules: groups.Rules,
    features: groups.Features,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Fit the height of the trees against n, as H ~ n^(1/d_eff).

    The paper's condition for a speed-up is d_eff > 2. The sizes are 250..16000 by default.
    """
    from qsim_dpc import experiments
    from qsim_dpc.cli import sweeping

    settings = sweeping.checked(sweep, data, plot)
    settings |= {"runs": sweep.runs, "sample_seed": sweep.sample_seed}
    if paper:
        if (rules, features) != (groups.Rules(), groups.Features()):
            raise InputError("--paper fixes how the data are prepared and clustered")
        _paper(data, settings, sweep, plot, as_json)
        return
    if data is None:
        raise InputError("give DATA, such as gaussians:d=3 or a file, or --paper")
    result = experiments.heights(**sweeping.population(data, features, rules), **settings)
    if as_json:
        output.print_json(result)
    else:
        _print_heights(result)
    sweeping.finish(sweep, [result.rows])
    if plot is not None:
        from qsim_dpc.experiments.plots import style

        style.save_axes(result.plot, plot)


def _print_heights(result: Heights) -> None:
    height = result.height
    print(f"Height of the forest, over {len(height.samples)} runs (± 95%)\n")
    rows = zip(height.sizes, height.means, strict=True)
    output.print_table(["n", "H"], [[f"{n:,}", output.with_margin(h, 1)] for n, h in rows])
    print()
    output.print_fields(
        [
            ("d_eff (95%)", output.with_interval(result.d_eff)),
            ("d_eff > 2", _VERDICTS[result.speedup]),
            ("", "This is the paper's condition for a speed-up at large n."),
            ("", "`qsim-dpc scaling` measures how large."),
        ]
    )


def _paper(
    file: str | None,
    settings: dict[str, Any],
    sweep: groups.Sweep,
    plot: Path | None,
    as_json: bool,
) -> None:
    from qsim_dpc import experiments
    from qsim_dpc._base import progress
    from qsim_dpc.cli import sweeping
    from qsim_dpc.data.readers import load
    from qsim_dpc.experiments.paper_heights import cases

    chosen, measured = cases(None if file is None else load(file)), []
    with progress.task("Cases", len(chosen)) as advance:
        for case in chosen:
            measured.append((case, experiments.heights(case.data, **case.options, **settings)))
            advance(1)
    if as_json:
        each = {c.name: output.plain(r) | {"paper_d_eff": c.paper_d_eff} for c, r in measured}
        output.print_json({"cases": each})
    else:
        rows = [
            [c.name, f"{c.paper_d_eff:.2f}", output.with_interval(r.d_eff), _VERDICTS[r.speedup]]
            for c, r in measured
        ]
        output.print_table(["Data", "Paper", "d_eff (95%)", "d_eff > 2"], rows)
    if file is None:
        output.note("Cover Type was left out; name its file: qsim-dpc heights --paper FILE")
    sweeping.finish(sweep, [result.rows for _, result in measured])
    if plot is not None:
        from qsim_dpc.experiments.plots import heights, style

        style.save(heights.paper_figure(measured), plot)
