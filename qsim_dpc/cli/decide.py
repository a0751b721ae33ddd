"""`qsim-dpc decide`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from qsim_dpc.cli import groups, options, output

if TYPE_CHECKING:
    from qsim_dpc.cli.inputs import Reference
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
    as_json: options.Json = False,
) -> None:
    """Are points I and J in the same cluster, and what does it cost to find out?

    The answer is compared with classical clustering, and never corrected by it.
    """
    import qsim_dpc as qd
    from qsim_dpc._base import checks
    from qsim_dpc.cli import inputs, quantum_options
    from qsim_dpc.cli.engines import EngineChoice
    from qsim_dpc.decision.strategies import resolve_strategy

    # Whatever can be refused is refused before the clustering, which may take minutes.
    run = quantum_options.checked(settings)
    chosen = resolve_strategy(strategy, run["budget"])
    choice = EngineChoice("decide", circuits, simulation)
    dataset = inputs.load_points(data, points)
    for name, point in (("point I", i), ("point J", j)):
        checks.integer(name, point, 0, len(dataset.points) - 1)
    choice.check_size(len(dataset.points))
    reference = inputs.cluster_classically(dataset, thresholds)
    parameters = reference.clustering.parameters
    decision = choice.run(
        lambda on: qd.decide(reference.oracle, i, j, parameters, strategy=chosen, engine=on, **run)
    )

    context = {
        "points": [i, j],
        "rows": dataset.rows[[i, j]],
        **_compared(decision, reference, i, j),
    }
    if as_json:
        output.print_json(decision, context)
    else:
        print(_headline(decision, context, show_rows=points.sample is not None), end="\n\n")
        output.print_fields(
            _details(decision, context, run["budget"])
            + reference.fields()
            + [("Seed", str(decision.seed))]
        )


def _compared(decision: Decision, reference: Reference, i: int, j: int) -> dict[str, Any]:
    """The decision beside classical clustering."""
    import numpy as np

    labels = reference.clustering.labels
    classical = bool(labels[i] == labels[j] != -1)
    saving = decision.all_pairs_queries - np.mean(decision.distance_queries)
    return {
        "size": len(labels),
        "classical_same_cluster": classical,
        "matches_classical": decision.same_cluster == classical,
        "cheaper": None if saving == 0 else decision.strategy if saving > 0 else "all-pairs",
        "parameters": reference.clustering.parameters,
        "parameters_from_data": reference.from_data,
    }


def _headline(decision: Decision, context: dict[str, Any], show_rows: bool) -> str:
    points = "points {} and {}".format(*context["points"])
    points += " (rows {} and {})".format(*context["rows"]) if show_rows else ""
    answer = decision.same_cluster
    if isinstance(answer, bool):
        verdict = f"Yes: {points} are" if answer else f"No: {points} are not"
        return f"{verdict} in the same cluster."
    return f"{answer.sum():,} of {len(answer):,} trials put {points} in the same cluster."


def _details(
    decision: Decision, context: dict[str, Any], budget: str | int
) -> list[tuple[str, str]]:
    one_trial = isinstance(decision.same_cluster, bool)
    mean = "" if one_trial else " (mean)"
    engine = f"on the {decision.engine} engine" if decision.engine else "with no quantum query"
    fields = [
        ("Classical clustering", _agreement(context)),
        ("Strategy", f"{decision.strategy}, {engine}"),
        ("Chance of error", output.failure_bound(decision.failure_bound, budget)),
        (f"Ledger{mean}", output.ledger_line(decision.ledger)),
        (f"Distance queries{mean}", output.count(decision.distance_queries)),
        ("All pairs, n(n−1)/2", f"{decision.all_pairs_queries:,} for n = {context['size']:,}"),
        ("Lower cost", _verdict(decision, context["cheaper"])),
    ]
    chains: Any = decision.chains if one_trial else ()
    return fields + [(f"Chain from {c[0]}", " → ".join(map(str, c))) for c in chains]


def _agreement(context: dict[str, Any]) -> str:
    says = "says yes" if context["classical_same_cluster"] else "says no"
    matches = context["matches_classical"]
    if isinstance(matches, bool):
        return f"{says}: " + ("the answer matches" if matches else "the answer above is WRONG")
    return f"{says}: {matches.sum():,} trials match, {(~matches).sum():,} are wrong"


def _verdict(decision: Decision, cheaper: str | None) -> str:
    import numpy as np

    if cheaper is None:
        return "neither: they cost the same"
    ratio = np.mean(decision.distance_queries) / max(decision.all_pairs_queries, 1)
    winner = "classical all-pairs" if cheaper == "all-pairs" else cheaper
    multiple = output.multiple(ratio)
    return f"{winner}; {decision.strategy} takes {multiple} times the queries of all pairs"
