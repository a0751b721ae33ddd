"""`qsim-dpc scaling`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import qsim_dpc as qd
from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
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
    else:
        if trials is not None:
            raise InputError("--trials is for --minimum; decisions take --pairs and --runs")
        settings |= deciding | {"runs": sweep.runs, "sample_seed": sweep.sample_seed}
        result = qd.experiments.scaling(**sweeping.population(data, features, rules), **settings)
    output.print_report(result, as_json)
    sweeping.finish(sweep, [result.rows])
    output.write_plot(plot, result.plot)


def _given(**values: object) -> options.Keywords:
    """The options that the user gave: those that are not `None`."""
    return {name: value for name, value in values.items() if value is not None}
