"""`qsim-dpc subset`."""

from typing import Annotated, Any

from typer import Argument

from qsim_dpc.cli import groups, options, output


def subset(
    data: options.Data,
    chosen: Annotated[list[int], Argument(metavar="POINT", help="Points, numbered from 0.")],
    *,
    thresholds: groups.Thresholds,
    points: groups.Points,
    strategy: options.Strategy = "durr-hoyer",
    settings: groups.Run,
    simulation: groups.Simulation,
    machine: groups.Machine,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Group a few points without clustering the others.

    Chains that meet share the rest of their way. The labels count only the clusters
    that these points are in.
    """
    import numpy as np

    import qsim_dpc as qd
    from qsim_dpc._base import checks
    from qsim_dpc.cli import costs, export, inputs, quantum_options
    from qsim_dpc.cli.engines import EngineChoice
    from qsim_dpc.cli.reference import cluster_classically
    from qsim_dpc.decision.strategies import resolve_strategy

    options.check_out(out, data, str(thresholds.parameters or ""))
    run = quantum_options.checked(settings)
    run["strategy"] = resolve_strategy(strategy, run["budget"])
    run["engine"] = EngineChoice("subset", groups.Circuits(), simulation).simulator()
    dataset = inputs.load_points(data, points)
    size = len(dataset.points)
    for point in chosen:
        checks.integer("each point", point, 0, size - 1)
    reference = cluster_classically(dataset, thresholds, points)
    found = qd.cluster_subset(reference.oracle, chosen, reference.clustering.parameters, **run)

    classical = reference.clustering.labels[chosen]
    renumbered = np.unique(np.append(classical, -1), return_inverse=True)[1][:-1] - 1
    matches = (found.labels == renumbered).all(axis=-1)
    result: dict[str, Any] = output.plain(found) | {
        "points": chosen,
        **dataset.identities(chosen),
        "size": size,
        "classical_labels": classical,
        "matches_classical": matches,
        "cheaper": costs.cheaper(found),
        **reference.keys(),
    }
    labels = np.atleast_2d(found.labels)
    if as_json:
        output.print_json(result)
    else:
        names = (f"{p}{output.origins(dataset, [p], points.sample is not None)}" for p in chosen)
        rows = [[name, str(label)] for name, label in zip(names, labels[0], strict=True)]
        output.print_table(["Point", "Label" if len(labels) == 1 else "Label in trial 0"], rows)
        print()
        output.print_fields(
            [
                ("Classical clustering", costs.agreement(matches)),
                *costs.fields(found, size, run["budget"]),
                *reference.fields(),
                output.device_field(),
                ("Seed", str(found.seed)),
            ]
        )
    trials = {"trial": np.repeat(np.arange(len(labels)), len(chosen))}
    known = export.identity_columns(dataset, np.tile(chosen, len(labels)))
    export.write(out, result, trials | known | {"label": labels.reshape(-1)})
