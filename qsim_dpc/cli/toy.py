"""`qsim-dpc toy`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc.experiments.eight_points import Toy


def toy(
    runs: Annotated[int, Option(help="Runs for each point.")] = 1000,
    seed: options.Seed = None,
    *,
    circuits: options.Circuits,
    machine: options.Machine,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Repeat the paper's eight-point experiment.

    It is run classically, ideally, and with --backend on circuits.
    """
    from qsim_dpc.cli import engines
    from qsim_dpc.experiments import eight_points

    choice = engines.choose("toy", circuits)
    if isinstance(choice, engines.OnSimulator):
        result = eight_points.toy(runs=runs, seed=seed)
    else:
        result = choice.run(lambda engine: eight_points.toy(engine=engine, runs=runs, seed=seed))
    (output.print_json if as_json else _print_table)(result)
    output.write_figure(plot, lambda figure: eight_points.draw_paper(figure, result))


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
    print("\nThe paper counts iterations alone. '+ checks' also charges each measured index and")
    print("each new threshold. As in the classical count, only the first draw is free.")
    for name, column in zip(names, ("ideal", "backend"), strict=False):
        costs_ = [(getattr(p, column), p.classical.paper.value) for p in result.points]
        paper = sum(classical < cost.paper.value for cost, classical in costs_)
        charged = sum(classical < cost.with_checks.value for cost, classical in costs_)
        print(
            f"{name}: classical wins at {paper} of {len(rows)} points; with checks, at {charged}."
        )
    print(f"The coordinates are ours, since the paper gives none. Seed {result.seed}.")
    output.print_fields([output.device_field()])
