"""`qsim-dpc compare`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

import qsim_dpc as qd
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc.experiments.comparison import Comparison, Score


def compare(
    data: options.Data,
    pairs: Annotated[
        str,
        Option(metavar="P|FILE", help="P random pairs, or a file with two points on each row."),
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
        _print_table(result)
        output.print_fields(
            [
                *_verdict(result),
                output.clusters_field(reference.clustering),
                *output.closing_fields(reference, result.seed),
            ]
        )
    output.write_plot(plot, result.plot)


def _print_table(result: Comparison) -> None:
    print(
        f"Distance queries of a decision, over {len(result.pairs):,} pairs, at ε = {result.eps:g}\n"
    )
    rows = []
    for name, s in sorted(
        result.strategies.items(), key=lambda item: item[1].mean_distance_queries
    ):
        queries = (s.mean_distance_queries, s.median_distance_queries, s.p95_distance_queries)
        errors = "{:.3g} ({:.2g} to {:.2g})".format(s.error_rate, *s.error_interval)
        rows.append(
            [name, *(f"{q:,.0f}" for q in queries), f"{s.multiple_of_all_pairs:.3g}", errors]
        )
    header = ["Strategy", "Mean", "Median", "95th percentile", "× all pairs", "Error rate (95%)"]
    output.print_table(header, rows)
    print()


def _verdict(result: Comparison) -> output.Fields:
    scores = result.strategies
    assumed = {name: score.assumes for name, score in scores.items()}
    return [
        *(_beside_the_winner(result) or [("Winner", output.none_wins(assumed, result.eps))]),
        *output.geometry_fields(result.winner_with_geometry, assumed),
        *(f for n, s in scores.items() for f in output.trust_fields(s.taken_on_trust, f"by {n}, ")),
        *([output.CLOSED_FORM] if any(each.used_closed_form for each in scores.values()) else []),
        ("All pairs", f"{result.all_pairs_queries:,} for n = {result.size:,}"),
    ]


def _beside_the_winner(result: Comparison) -> output.Fields:
    if result.winner is None:
        return []
    best = result.strategies[result.winner]
    kind = "quantum" if _is_quantum(best) else "classical, with no query in superposition"
    fields = [("Winner", f"{result.winner} ({kind}), assuming nothing of the distance")]
    if result.tied_with:
        fields.append(("", "within sampling error of " + " and ".join(result.tied_with)))
    for name, score in result.strategies.items():
        if not score.keeps_eps:
            fields.append(("", f"{name} cannot win: it is not shown to keep ε = {result.eps:g}"))
        elif name != result.winner:
            ratio, low, high = map(output.multiple, vars(result.ratios[name]).values())
            interval = f" (95%: {low} to {high})" if len(result.pairs) > 1 else ""
            fields.append(("", f"{name} takes {ratio} times its queries{interval}"))
    return fields


def _is_quantum(score: Score) -> bool:
    return bool(score.mean_iterations or score.mean_lookups)
