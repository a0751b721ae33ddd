"""`qsim-dpc scaling`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import qsim_dpc as qd
from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc.experiments.crossovers import Crossover
    from qsim_dpc.experiments.decision_scaling import Scaling
    from qsim_dpc.experiments.minimum_growth import MinimumScaling


def scaling(
    data: Annotated[
        str | None,
        Argument(
            metavar="[DATA]",
            help="A file to sample from, or a generated set such as gaussians:d=5.",
        ),
    ] = None,
    minimum: Annotated[
        bool, Option("--minimum", help="In place of DATA, plain minimum finding against N.")
    ] = False,
    strategies: options.Strategies = None,
    pairs: Annotated[int | None, Option(help="Pairs in each sample.  [default: 10]")] = None,
    trials: Annotated[
        int | None, Option(help="With --minimum, trials at each size.  [default: 200]")
    ] = None,
    budget: Annotated[
        str | None,
        Option(help="tight (the default) or textbook.", rich_help_panel=options.SIMULATING),
    ] = None,
    schedule: options.SharedSchedule = None,
    eps: options.Eps = None,
    engine: Annotated[
        str | None,
        Option(
            help="statevector, or subspace, which is the default with --minimum.",
            rich_help_panel=options.SIMULATING,
        ),
    ] = None,
    precision: options.Precision = None,
    *,
    sweep: options.Sweep,
    rules: options.Rules,
    features: options.Features,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Fit the cost against n, and see where it beats all pairs.

    The sizes are 1000..16000 by default, and 1024..1048576 with --minimum.
    """
    from qsim_dpc.cli import engines, sweeping

    settings = sweeping.checked(sweep) | _given(engine=engine, precision=precision)
    terms = engines.terms_of(options.Run(budget, eps, schedule=schedule))
    settings |= {"eps": eps, "schedule": terms.schedule}
    deciding = _given(strategies=options.parse_list(strategies), pairs=pairs, budget=budget)
    result: Scaling | MinimumScaling
    if minimum == (data is not None):
        raise InputError("give either DATA, such as gaussians:d=5 or a file, or --minimum")
    if data is None:
        unused = (rules, features, sweep.runs, sweep.sample_seed)
        if deciding or unused != (options.Rules(), options.Features(), options.Sweep.runs, 0):
            raise InputError(
                "--minimum takes --trials, --eps and --schedule, "
                "and no options for data or decisions"
            )
        result = qd.experiments.minimum_scaling(**settings, **_given(trials=trials))
        (output.print_json if as_json else _print_minimum)(result)
    else:
        if trials is not None:
            raise InputError("--trials is for --minimum; decisions take --pairs and --runs")
        settings |= deciding | {"runs": sweep.runs, "sample_seed": sweep.sample_seed}
        result = qd.experiments.scaling(**sweeping.population(data, features, rules), **settings)
        (output.print_json if as_json else _print_decisions)(result)
    sweeping.finish(sweep, [result.rows])
    output.write_plot(plot, result.plot)


def _given(**values: object) -> options.Keywords:
    return {name: value for name, value in values.items() if value is not None}


def _print_decisions(result: Scaling) -> None:
    trends = result.strategies
    curves = [trend.distance_queries for trend in trends.values()]
    runs, sizes = len(curves[0].samples), curves[0].sizes
    print(
        f"Mean distance queries, over {runs} runs of {result.pairs} pairs, at ε = {result.eps:g}\n"
    )
    means = [[f"{n:,}", *(f"{c.means[k].value:,.0f}" for c in curves)] for k, n in enumerate(sizes)]
    output.print_table(["n", *trends], means)
    print()
    reliable = [name for name, trend in trends.items() if trend.error_rate.low <= result.eps]
    fits = [
        [
            name,
            trend.distance_queries.exponent.in_words(),
            f"{trend.error_rate.value:.3g}",
            _crossover(trend.crossover) if name in reliable else "does not keep ε",
        ]
        for name, trend in trends.items()
    ]
    output.print_table(["Strategy", "Exponent (95%)", "Error rate", "Below all pairs"], fits)
    print()
    is_sound = all(name in reliable for name, trend in trends.items() if not trend.assumes)
    wins = _crossover(result.quantum_wins) if is_sound else ""
    assumed = {name: trend.assumes for name, trend in trends.items()}
    output.print_fields(
        [
            ("The paper's 3/2 + 1/d_eff", result.paper_exponent.in_words()),
            ("d_eff of these samples", result.d_eff.in_words()),
            (
                f"Cheapest at n = {sizes[-1]:,}",
                result.winner or output.none_wins(assumed, result.eps),
            ),
            *output.geometry_fields(result.winner_with_geometry, assumed),
            *(
                f
                for n, t in trends.items()
                for f in output.trust_fields(t.taken_on_trust, f"by {n}, ")
            ),
            *(
                [("Quantum below classical", f"{wins}, if neither assumes anything")]
                if wins
                else []
            ),
        ]
    )


def _crossover(crossover: Crossover | None) -> str:
    return "" if crossover is None else crossover.in_words()


def _print_minimum(result: MinimumScaling) -> None:
    calls = result.calls_to_minimum
    print(
        f"Calls until an observer saw the minimum held, over {len(calls.samples):,} trials (± 95%),"
    )
    print(f"and the budget of a whole run at ε = {result.eps:g}, as the most queries it comes to\n")
    rows = [
        [
            f"{size:,}",
            output.with_margin(mean, 1),
            f"{mean.value / size**0.5:.2f}",
            f"{limit:,}",
            f"{queries:,}",
            output.multiple(queries / size),
        ]
        for size, mean, limit, queries in zip(
            calls.sizes, calls.means, result.budgets, result.queries, strict=True
        )
    ]
    header = ["N", "Mean calls", "Mean/√N", "Limit of a trial", "Queries of a run", "× classical N"]
    output.print_table(header, rows)
    print()
    output.print_fields(
        [
            ("Exponent (95%)", calls.exponent.in_words()),
            ("Trials cut short", f"{result.cut_short:,}"),
            ("Engine", result.engine),
        ]
    )
