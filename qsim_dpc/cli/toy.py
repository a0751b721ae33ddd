"""`qsim-dpc toy`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from qsim_dpc.cli import groups, options, output

if TYPE_CHECKING:
    from qsim_dpc.experiments.eight_points import Toy


def toy(
    runs: Annotated[int, Option(help="Runs for each point.")] = 1000,
    seed: options.Seed = None,
    *,
    circuits: groups.Circuits,
    machine: groups.Machine,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Repeat the paper's eight-point experiment.

    It is run classically, ideally, and with --backend on circuits.
    """
    from qsim_dpc import experiments
    from qsim_dpc.cli.engines import EngineChoice

    options.check_plot(plot)
    choice = EngineChoice("toy", circuits)
    if choice.uses_circuits:
        result = choice.run(lambda engine: experiments.toy(engine=engine, runs=runs, seed=seed))
    else:
        result = experiments.toy(runs=runs, seed=seed)
    if as_json:
        output.print_json(result)
    else:
        _print_table(result)
    if plot is not None:
        from qsim_dpc.experiments.plots import eight_points, style

        style.save(eight_points.toy_figure(result), plot)


def _print_table(result: Toy) -> None:
    names = ["Ideal"] + ([] if result.engine is None else [result.engine])
    header = [
        "Point",
        "Denser",
        "Classical",
        *(n + more for more in ("", " + checks") for n in names),
    ]
    rows = []
    for p in result.points:
        costs = [cost for cost in (p.ideal, p.backend) if cost is not None]
        means = [p.classical.paper, *(c.paper for c in costs), *(c.with_checks for c in costs)]
        rows.append([str(p.point), str(p.denser), *(output.with_margin(m, 2) for m in means)])
    print(f"Mean oracle calls to find the nearest-higher, over {result.runs:,} runs (± 95%)\n")
    output.print_table(header, rows)
    print("\nThe paper counts iterations alone. '+ checks' also charges each measured index.")
    for name, column in zip(names, ("ideal", "backend"), strict=False):
        costs_ = [(getattr(p, column), p.classical.paper.value) for p in result.points]
        paper = sum(classical < cost.paper.value for cost, classical in costs_)
        charged = sum(classical < cost.with_checks.value for cost, classical in costs_)
        print(
            f"{name}: classical wins at {paper} of {len(rows)} points; with checks, at {charged}."
        )
    print(f"The coordinates are ours, since the paper gives none. Seed {result.seed}.")
    output.print_fields([output.device_field()])
