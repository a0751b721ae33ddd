"""`qsim-dpc subset`."""

from typing import Annotated

from typer import Argument

import qsim_dpc as qd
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

    run = engines.decision_arguments(settings, strategy)
    run["engine"] = engines.simulator(simulation)
    run["strategy"].check_engine(run["engine"])
    dataset = inputs.load_points(data, points)
    chosen = [inputs.point_named("each point", text, dataset, by_id) for text in named]
    reference = inputs.reference(dataset, thresholds, points)
    found = qd.cluster_subset(reference.oracle, chosen, reference.clustering, **run)
    judgement = reference.judge_subset(found, chosen, run["eps"])

    result = output.plain(found) | {
        "points": chosen,
        **dataset.identities(chosen),
        "size": len(dataset.points),
        "classical_labels": judgement.classical,
        "matches_classical": judgement.matches,
        "keeps_eps": judgement.keeps_eps,
        "cheaper": judgement.cheaper,
        **output.parameter_keys(reference),
    }
    labels = found.labels.reshape(-1, len(chosen))  # a row to a trial
    if as_json:
        output.print_json(result)
    else:
        names = (f"{p}{output.origins(dataset, [p])}" for p in chosen)
        rows = [[name, str(label)] for name, label in zip(names, labels[0], strict=True)]
        output.print_table(["Point", "Label" if len(labels) == 1 else "Label in trial 0"], rows)
        print()
        output.print_fields(
            [
                ("Classical clustering", output.agreement(judgement)),
                output.clusters_field(reference.clustering),
                *output.cost_fields(
                    found, judgement, result["size"], run, run["engine"].fidelity == 1
                ),
                *output.closing_fields(reference, found.seed),
            ]
        )
    trials = [trial for trial in range(len(labels)) for _ in chosen]
    known = output.identity_columns(dataset, chosen * len(labels))
    output.write_result(out, result, {"trial": trials, **known, "label": labels.ravel()})
