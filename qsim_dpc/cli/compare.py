"""`qsim-dpc compare`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

import qsim_dpc as qd
from qsim_dpc._base.reports import printed
from qsim_dpc.cli import options, output


def compare(
    data: options.Data,
    pairs: Annotated[
        str, Option(metavar="P|FILE", help="P random pairs, or a file with two points on each row.")
    ] = "30",
    *,
    thresholds: options.Thresholds,
    points: options.PointSet,
    strategies: options.Strategies = None,
    budget: Annotated[
        str | None,
        Option(
            help="tight or textbook, for durr-hoyer.  [default: tight]",
            rich_help_panel=options.SIMULATING,
        ),
    ] = None,
    schedule: options.SharedSchedule = None,
    eps: options.Eps = None,
    trials: Annotated[int, Option(metavar="T", help="Decide each pair T times.")] = 1,
    seed: options.Seed = None,
    engine: options.Engine = None,
    precision: options.Precision = None,
    machine: options.Machine,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Run every strategy on the same pairs; name the cheapest."""
    from qsim_dpc.cli import engines, inputs
    from qsim_dpc.clustering.forest import clusters_field

    # Whatever can be refused is refused before the clustering, which may take minutes.
    run = engines.comparison_arguments(options.Run(budget, eps, trials, seed, schedule), strategies)
    run["engine"] = engines.simulator(options.Simulation(engine, precision))
    dataset = inputs.load_points(data, points)
    run["pairs"] = inputs.read_pairs(pairs, dataset)
    reference = inputs.reference(dataset, thresholds, points)
    result = qd.experiments.compare(reference.oracle, reference.clustering, **run)
    if as_json:
        known = dataset.identities(result.pairs)
        output.print_json(result, known, output.parameter_keys(reference))
    else:
        print(printed(result, [clusters_field(reference.clustering), output.device_field()]))
    output.write_plot(plot, result.plot)
