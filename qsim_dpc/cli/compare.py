"""`qsim-dpc compare`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from qsim_dpc.cli import groups, options, output

if TYPE_CHECKING:
    from qsim_dpc.experiments.comparison import Comparison


def compare(
    data: options.Data,
    pairs: Annotated[
        str,
        Option(metavar="P|FILE", help="P random pairs, or a file with two points on each row."),
    ] = "30",
    *,
    thresholds: groups.Thresholds,
    points: groups.Points,
    strategies: options.Strategies = None,
    budget: Annotated[str, Option(help="tight or textbook, for durr-hoyer.")] = "tight",
    eps: options.Eps = None,
    trials: Annotated[int, Option(metavar="T", help="Decide each pair T times.")] = 1,
    seed: options.Seed = None,
    engine: options.Engine = None,
    precision: options.Precision = None,
    machine: groups.Machine,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Run every strategy on the same pairs; name the cheapest."""
    import numpy as np

    from qsim_dpc._base import checks
    from qsim_dpc.cli import inputs, quantum_options
    from qsim_dpc.cli.reference import cluster_classically
    from qsim_dpc.decision.strategies import resolve_strategies
    from qsim_dpc.experiments import comparison
    from qsim_dpc.quantum.engines import named_simulator
    from qsim_dpc.quantum.laws import budgets

    # Whatever can be refused is refused before the clustering, which may take minutes.
    options.check_plot(plot)
    run = quantum_options.checked(
        groups.Run(checks.choice("--budget", budget, budgets.NAMES), eps, trials, seed)
    )
    run["strategies"] = resolve_strategies(options.parse_list(strategies))
    run["engine"] = named_simulator(engine or "statevector", precision)
    dataset = inputs.load_points(data, points)
    wanted = _pairs(pairs)
    comparison.checked_pairs(wanted, len(dataset.points), np.random.default_rng(0))
    reference = cluster_classically(dataset, thresholds, points)
    parameters = reference.clustering.parameters
    result = comparison.compare(reference.oracle, parameters, pairs=wanted, **run)
    if as_json:
        output.print_json(result, dataset.identities(result.pairs), reference.keys())
    else:
        _print_table(result)
        output.print_fields(
            [
                *_verdict(result),
                *reference.fields(),
                output.device_field(),
                ("Seed", str(result.seed)),
            ]
        )
    if plot is not None:
        from qsim_dpc.experiments.plots import style

        style.save_axes(result.plot, plot)


def _pairs(text: str) -> Any:
    from qsim_dpc.data.readers import read_pairs

    try:
        return int(text)
    except ValueError:
        return read_pairs(text)


def _print_table(result: Comparison) -> None:
    print(
        f"Distance queries of a decision, over {len(result.pairs):,} pairs, at ε = {result.eps:g}\n"
    )
    rows = [
        [
            name,
            *(
                f"{each:,.0f}"
                for each in (
                    s.mean_distance_queries,
                    s.median_distance_queries,
                    s.p95_distance_queries,
                )
            ),
            f"{s.multiple_of_all_pairs:.3g}",
            "{:.3g} ({:.2g} to {:.2g})".format(s.error_rate, *s.error_interval),
        ]
        for name, s in sorted(
            result.strategies.items(), key=lambda item: item[1].mean_distance_queries
        )
    ]
    header = ["Strategy", "Mean", "Median", "95th percentile", "× all pairs", "Error rate (95%)"]
    output.print_table(header, rows)
    print()


def _verdict(result: Comparison) -> list[tuple[str, str]]:
    best = result.strategies[result.winner]
    kind = "quantum" if best.mean_iterations else "classical, with no Grover iteration"
    fields = [("Winner", f"{result.winner} ({kind})")]
    if result.tied_with:
        fields.append(("", "within sampling error of " + " and ".join(result.tied_with)))
    for name, score in result.strategies.items():
        if name != result.winner and score.mean_iterations:
            ratio = score.mean_distance_queries / best.mean_distance_queries
            fields.append(("", f"{name} takes {output.multiple(ratio)} times its queries"))
    return [*fields, ("All pairs", f"{result.all_pairs_queries:,} for n = {result.size:,}")]
