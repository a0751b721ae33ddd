"""`qsim-dpc subset`."""

from typing import Annotated

from typer import Argument

import qsim_dpc as qd
from qsim_dpc._base.reports import table
from qsim_dpc.cli import options, output


def subset(
    data: options.Data,
    named: Annotated[list[str], Argument(metavar="POINT", help="Positions from 0, or ids.")],
    *,
    by_id: options.ById = False,
    thresholds: options.Thresholds,
    points: options.PointSet,
    strategy: options.Strategy = "durr-hoyer",
    settings: options.Run,
    simulation: options.Simulation,
    machine: options.Machine,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Group a few points without clustering the others.

    Chains that meet share the rest of their way. The labels count only the clusters
    that these points are in.
    """
    from qsim_dpc.cli import engines, inputs
    from qsim_dpc.clustering.forest import clusters_field

    run = engines.decision_arguments(settings, strategy)
    choice = engines.OnSimulator(engines.simulator(simulation))
    choice.check_strategy(run["strategy"])
    run["engine"] = choice.engine
    dataset = inputs.load_points(data, points)
    starts = [inputs.point_named("each point", text, dataset, by_id) for text in named]
    reference = inputs.reference(dataset, thresholds, points)
    grouping = qd.cluster_subset(reference.oracle, starts, reference.clustering, **run)
    judgement = reference.judge_subset(grouping, starts, run["eps"])

    result = output.plain(grouping) | {
        "points": starts,
        **dataset.identities(starts),
        "size": len(dataset.points),
        "classical_labels": judgement.classical,
        "matches_classical": judgement.matches,
        "keeps_eps": judgement.verdict.keeps_eps,
        "cheaper": judgement.cheaper,
        **output.parameter_keys(reference),
    }
    labels = grouping.labels.reshape(-1, len(starts))  # a row to a trial
    if as_json:
        output.print_json(result)
    else:
        names = (f"{p}{output.origins(dataset, [p])}" for p in starts)
        rows = [[name, str(label)] for name, label in zip(names, labels[0], strict=True)]
        header = ["Point", "Label" if len(labels) == 1 else "Label in trial 0"]
        print(table(header, rows), end="\n\n")
        output.print_fields(
            [
                ("Classical clustering", output.agreement(judgement)),
                clusters_field(reference.clustering),
                *output.cost_fields(grouping, judgement, run, choice.is_ideal),
                *output.closing_fields(grouping),
            ]
        )
    trials = [trial for trial in range(len(labels)) for _ in starts]
    known = output.identity_columns(dataset, starts * len(labels))
    output.write_result(out, result, {"trial": trials, **known, "label": labels.ravel()})
