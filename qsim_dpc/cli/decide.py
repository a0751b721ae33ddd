"""`qsim-dpc decide`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument

import qsim_dpc as qd
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc._base.types import Flags


def decide(
    data: options.Data,
    first: Annotated[str, Argument(metavar="I", help="One point: its position from 0, or its id.")],
    second: Annotated[str, Argument(metavar="J", help="The other point.")],
    *,
    by_id: options.ById = False,
    thresholds: options.Thresholds,
    points: options.PointSet,
    strategy: options.Strategy = "durr-hoyer",
    settings: options.Run,
    simulation: options.Simulation,
    circuits: options.Circuits,
    machine: options.Machine,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Are points I and J in the same cluster, and at what cost?

    The answer is compared with classical clustering, and never corrected by it.
    """
    from qsim_dpc.cli import engines, inputs
    from qsim_dpc.clustering.forest import clusters_field

    # Whatever can be refused is refused before the clustering, which may take minutes.
    run = engines.decision_arguments(settings, strategy)
    choice = engines.choose("decide", circuits, simulation)
    choice.check_strategy(run["strategy"])
    dataset = inputs.load_points(data, points)
    i = inputs.point_named("point I", first, dataset, by_id)
    j = inputs.point_named("point J", second, dataset, by_id)
    size = len(dataset.points)
    choice.check_size(size)
    reference = inputs.reference(dataset, thresholds, points, choice.resumed())
    oracle, clustering = reference.oracle, reference.clustering
    decision = choice.run(lambda on: qd.decide(oracle, i, j, clustering, engine=on, **run))
    judgement = reference.judge_decision(decision, i, j, run["eps"])

    result = output.plain(decision) | {
        "points": [i, j],
        **dataset.identities([i, j]),
        "size": size,
        "classical_same_cluster": judgement.classical,
        "matches_classical": judgement.matches,
        "keeps_eps": judgement.verdict.keeps_eps,
        "cheaper": judgement.cheaper,
        **output.parameter_keys(reference),
    }
    if as_json:
        output.print_json(result)
    else:
        named = f"points {i} and {j}" + output.origins(dataset, [i, j])
        print(_headline(decision.same_cluster, named), end="\n\n")
        chains = result["chains"] if settings.trials is None else ()
        says = "says yes" if judgement.classical else "says no"
        output.print_fields(
            [
                ("Classical clustering", f"{says}: {output.agreement(judgement)}"),
                clusters_field(clustering),
                *output.cost_fields(decision, judgement, run, choice.is_ideal),
                *((f"Chain from {chain[0]}", " → ".join(map(str, chain))) for chain in chains),
                *output.closing_fields(decision),
            ]
        )
    known = output.identity_columns(dataset, [i, j])
    columns = {
        "trial": range(settings.trials or 1),
        **{f"{name}_{end}": known[name][k] for k, end in enumerate("ij") for name in known},
        "same_cluster": decision.same_cluster,
        "matches_classical": judgement.matches,
        "distance_queries": decision.distance_queries,
    }
    output.write_result(out, result, columns | vars(decision.ledger))


def _headline(answer: Flags, points: str) -> str:
    """The answer as a sentence about these points, or the count of trials that say yes."""
    if isinstance(answer, bool):
        verdict = f"Yes: {points} are" if answer else f"No: {points} are not"
        return f"{verdict} in the same cluster."
    return f"{answer.sum():,} of {len(answer):,} trials put {points} in the same cluster."
