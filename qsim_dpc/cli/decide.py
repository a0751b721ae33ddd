"""`qsim-dpc decide`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from qsim_dpc.cli import groups, options, output

if TYPE_CHECKING:
    from qsim_dpc.data.dataset import Dataset
    from qsim_dpc.decision.decide import Decision


def decide(
    data: options.Data,
    i: Annotated[int, Argument(metavar="I", help="One point, numbered from 0.")],
    j: Annotated[int, Argument(metavar="J", help="The other point.")],
    *,
    thresholds: groups.Thresholds,
    points: groups.Points,
    strategy: options.Strategy = "durr-hoyer",
    settings: groups.Run,
    simulation: groups.Simulation,
    circuits: groups.Circuits,
    machine: groups.Machine,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Are points I and J in the same cluster, and at what cost?

    The answer is compared with classical clustering, and never corrected by it.
    """
    import qsim_dpc as qd
    from qsim_dpc._base import checks
    from qsim_dpc.cli import costs, export, inputs, quantum_options
    from qsim_dpc.cli.engines import EngineChoice
    from qsim_dpc.cli.reference import cluster_classically
    from qsim_dpc.decision.strategies import resolve_strategy

    # Whatever can be refused is refused before the clustering, which may take minutes.
    options.check_out(out, data, str(thresholds.parameters or ""))
    run = quantum_options.checked(settings)
    chosen = resolve_strategy(strategy, run["budget"])
    choice = EngineChoice("decide", circuits, simulation)
    dataset = inputs.load_points(data, points)
    for name, point in (("point I", i), ("point J", j)):
        checks.integer(name, point, 0, len(dataset.points) - 1)
    choice.check_size(len(dataset.points))
    reference = cluster_classically(dataset, thresholds, points)
    parameters = reference.clustering.parameters
    decision = choice.run(
        lambda on: qd.decide(reference.oracle, i, j, parameters, strategy=chosen, engine=on, **run)
    )

    labels = reference.clustering.labels
    classical = bool(labels[i] == labels[j] != -1)
    matches = decision.same_cluster == classical
    result = output.plain(decision) | {
        "points": [i, j],
        **dataset.identities([i, j]),
        "size": len(labels),
        "classical_same_cluster": classical,
        "matches_classical": matches,
        "cheaper": costs.cheaper(decision),
        **reference.keys(),
    }
    if as_json:
        output.print_json(result)
    else:
        named = f"points {i} and {j}" + output.origins(dataset, [i, j], points.sample is not None)
        print(_headline(decision.same_cluster, named), end="\n\n")
        chains: Any = decision.chains if settings.trials is None else ()
        says = "says yes" if classical else "says no"
        output.print_fields(
            [
                ("Classical clustering", f"{says}: {costs.agreement(matches)}"),
                *costs.fields(decision, len(labels), run["budget"]),
                *((f"Chain from {chain[0]}", " → ".join(map(str, chain))) for chain in chains),
                *reference.fields(),
                output.device_field(),
                ("Seed", str(decision.seed)),
            ]
        )
    export.write(out, result, _columns(decision, dataset, [i, j], matches))


def _headline(answer: Any, points: str) -> str:
    if isinstance(answer, bool):
        verdict = f"Yes: {points} are" if answer else f"No: {points} are not"
        return f"{verdict} in the same cluster."
    return f"{answer.sum():,} of {len(answer):,} trials put {points} in the same cluster."


def _columns(decision: Decision, dataset: Dataset, pair: list[int], matches: Any) -> dict[str, Any]:
    """One row for each trial."""
    import numpy as np

    from qsim_dpc.cli.export import identity_columns

    known = identity_columns(dataset, pair)
    return {
        "trial": np.arange(np.size(matches)),
        **{f"{name}_{end}": known[name][k] for k, end in enumerate("ij") for name in known},
        "same_cluster": decision.same_cluster,
        "matches_classical": matches,
        "distance_queries": decision.distance_queries,
        **vars(decision.ledger),
    }
