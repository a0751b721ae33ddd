"""`qsim-dpc assign`."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import groups, options, output

if TYPE_CHECKING:
    from qsim_dpc.cli.reference import Reference
    from qsim_dpc.data.dataset import Dataset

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
    thresholds: groups.Thresholds,
    points: groups.Points,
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
    machine: groups.Machine,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Label new points without clustering again."""
    import numpy as np

    import qsim_dpc as qd
    from qsim_dpc._base import checks, progress, seeds
    from qsim_dpc.cli import export
    from qsim_dpc.cli.reference import cluster_classically
    from qsim_dpc.decision.strategies import resolve_strategy

    options.check_out(out, data, new, str(thresholds.parameters or ""))
    if strategy is None and (eps is not None or seed is not None):
        raise InputError("--eps and --seed are for --strategy")
    walking = {"eps": checks.error_probability(eps), "seed": seeds.resolve_seed(seed)}
    chosen = None if strategy is None else resolve_strategy(strategy)
    stored, arrivals = _load(data, new, points, new_sheet)
    reference = cluster_classically(stored, thresholds, points)
    output.note(f"{new}: " + "; ".join(arrivals.notes))

    found: list[dict[str, Any]] = []
    with progress.task("New points", len(arrivals.points)) as advance:
        for number, point in enumerate(arrivals.points):
            found.append(dict(vars(qd.assign(reference.oracle, point, reference.clustering))))
            if chosen is not None:
                run = {"strategy": chosen, "trials": range(number, number + 1), **walking}
                found[-1] |= _walked(reference, point, found[-1]["label"], run)
            advance(1)
    columns = {name: np.array([each[name] for each in found]) for name in found[0]}
    result: dict[str, Any] = {"labels" if k == "label" else k: v for k, v in columns.items()}
    result |= arrivals.identities() | reference.keys()
    result |= {} if chosen is None else {"strategy": chosen.name, **walking}
    if as_json:
        output.print_json(result)
    else:
        _print(result, stored, arrivals, reference)
    export.write(out, result, export.identity_columns(arrivals, np.arange(len(found))) | columns)


def _load(
    data: str, new: str, points: groups.Points, new_sheet: str | None
) -> tuple[Dataset, Dataset]:
    """Both sets. The new points are prepared by the statistics of the stored ones."""
    import numpy as np

    from qsim_dpc.cli import inputs
    from qsim_dpc.data import preprocess, readers

    reading = inputs.reading_of(points)
    stored = readers.load(data, reading)
    try:
        arrivals = readers.load_new_points(new, replace(reading, sheet=new_sheet), stored)
    except InputError as error:
        raise InputError(
            re.sub("with --(sheet|variable)", "with --new-sheet", str(error))
        ) from None
    stored, arrivals = (inputs.decoded(each, points) for each in (stored, arrivals))
    if stored.is_matrix:
        stored = inputs.prepared(stored, points)
        return stored, replace(arrivals, points=arrivals.points[:, stored.rows])
    stored = inputs.prepared(stored, replace(points, standardize=False, pca=None))
    size, both = len(stored.points), np.vstack([stored.points, arrivals.points])
    both = preprocess.transformed(both, points.standardize, points.pca, fit=slice(size))
    return replace(stored, points=both[:size]), replace(arrivals, points=both[size:])


def _walked(reference: Reference, point: Any, label: int, run: dict[str, Any]) -> dict[str, Any]:
    import numpy as np

    import qsim_dpc as qd

    found = qd.find_root(reference.oracle, point, reference.clustering.parameters, **run)
    root = int(np.ravel(found.root)[0])
    return {
        "root": root,
        "root_distance_queries": int(np.ravel(found.distance_queries)[0]),
        "matches_classical": root == (reference.clustering.roots[label] if label >= 0 else -1),
    }


def _print(
    result: dict[str, Any], stored: Dataset, arrivals: Dataset, reference: Reference
) -> None:
    from qsim_dpc.decision.pairs import all_pairs

    size, count = len(stored.points), len(arrivals.points)
    shown = {"Label": "labels", "Follows": "follows", "Root walked to": "root"}
    shown = {title: key for title, key in shown.items() if key in result}
    rows = [
        [
            f"{k}{output.origins(arrivals, [k], False)}",
            *(str(result[key][k]) for key in shown.values()),
        ]
        for k in range(min(count, _MOST_POINTS_LISTED))
    ]
    output.print_table(["New point", *shown], rows)
    print("…  --out and --json give all points\n" if count > len(rows) else "")
    fields = [("Distance queries", f"{size:,} for each, with the clustering at hand")]
    if "root" in result:
        queries, wrong = result["root_distance_queries"], (~result["matches_classical"]).sum()
        lower = "less" if queries.mean() < all_pairs(size + 1) else "no less"
        fields += [
            (f"By {result['strategy']}", f"{output.count(queries)} for each (mean), without it"),
            ("", f"that is {lower} than clustering again; {wrong:,} of {count:,} roots are wrong"),
            ("Seed", str(result["seed"])),
        ]
    fields.append(("Clustering again", f"{all_pairs(size + 1):,}"))
    output.print_fields([*fields, *reference.fields(), output.device_field()])
