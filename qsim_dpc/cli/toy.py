"""`qsim-dpc toy`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from qsim_dpc.cli import options, output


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
    output.print_report(result, as_json)
    output.write_figure(plot, lambda figure: eight_points.draw_paper(figure, result))
