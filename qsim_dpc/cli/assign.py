"""`qsim-dpc assign`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from qsim_dpc._base import reports
from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc.data.dataset import Dataset
    from qsim_dpc.experiments.reference import Reference

_MOST_POINTS_LISTED = 50


def assign(
    data: options.Data,
    new: Annotated[
        str,
        Argument(
            metavar="NEW",
            help="A file of new points with the features of DATA, or with their distances to "
            "each of its points.",
        ),
    ],
    *,
    thresholds: options.Thresholds,
    points: options.PointSet,
    new_sheet: Annotated[
        str | None, Option(metavar="NAME", help="As --sheet and --variable, for NEW.")
    ] = None,
    strategy: Annotated[
        str | None,
        Option(
            help="Also find each root by this strategy of `decide`, with no clustering at hand."
        ),
    ] = None,
    eps: options.Eps = None,
    seed: options.Seed = None,
    machine: options.Machine,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Label new points without clustering again."""
    from qsim_dpc.cli import engines, inputs

    if strategy is None and (eps is not None or seed is not None):
        raise InputError("--eps and --seed are for --strategy")
    walk = engines.walk_arguments(strategy, eps, seed)
    stored, arrivals = inputs.load_with_new_points(data, new, points, new_sheet)
    read_new = f"{new}: " + "; ".join(arrivals.notes)
    reference = inputs.reference(stored, thresholds, points, more_notes=[read_new])
    columns = reference.assign_all(arrivals.points, **walk)

    result: options.Keywords = {"labels" if k == "label" else k: v for k, v in columns.items()}
    result |= arrivals.identities() | output.parameter_keys(reference)
    result |= {} if strategy is None else walk | {"strategy": strategy}
    if as_json:
        output.print_json(result)
    else:
        _print_labels(result, arrivals, reference)
    known = output.identity_columns(arrivals, list(range(len(arrivals.points))))
    output.write_result(out, result, known | columns)


def _print_labels(result: options.Keywords, arrivals: Dataset, reference: Reference) -> None:
    """The label of each new point, and what assigning it cost."""
    from qsim_dpc.clustering.forest import clusters_field, parameter_fields

    size, count = reference.oracle.size, len(arrivals.points)
    again = reference.all_pairs_queries(new_points=1)
    shown = {"Label": "labels", "Follows": "follows", "Root walked to": "root"}
    shown = {title: key for title, key in shown.items() if key in result}
    rows = [
        [f"{k}{output.origins(arrivals, [k])}", *(str(result[key][k]) for key in shown.values())]
        for k in range(min(count, _MOST_POINTS_LISTED))
    ]
    print(reports.table(["New point", *shown], rows))
    print("…  --out and --json give all points\n" if count > len(rows) else "")
    fields = [("Distance queries", f"{size:,} for each, with the clustering at hand")]
    if "root" in result:
        queries, wrong = result["root_distance_queries"], (~result["matches_classical"]).sum()
        lower = "less" if queries.mean() < again else "no less"
        fields += [
            (f"By {result['strategy']}", f"{reports.count(queries)} for each (mean), without it"),
            ("", f"that is {lower} than clustering again; {wrong:,} of {count:,} roots are wrong"),
            ("Seed", str(result["seed"])),
        ]
    fields.append(("Clustering again", f"{again:,}"))
    clustering = reference.clustering
    parameters = parameter_fields(clustering.parameters, clustering.chosen_from_data)
    output.print_fields([*fields, clusters_field(clustering), *parameters, output.device_field()])
