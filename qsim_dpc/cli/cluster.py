"""`qsim-dpc cluster`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from qsim_dpc.cli import options, output

if TYPE_CHECKING:
    from qsim_dpc.experiments.reference import Reference

_MOST_CLUSTERS_LISTED = 50
_COLUMNS = ("halo", "density", "delta", "nearest_higher")


def cluster(
    data: options.Data,
    thresholds: options.Thresholds,
    points: options.PointSet,
    machine: options.Machine,
    label_outliers: Annotated[
        bool, Option("--label-outliers", help="Give outliers the cluster that their chains end in.")
    ] = False,
    out: options.Out = None,
    save_parameters: Annotated[
        Path | None,
        Option(metavar="FILE", help="Keep the parameters in a .json file, for `decide`."),
    ] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Cluster all points classically, by density peaks.

    --plot draws the forest of nearest-highers and the decision graph.
    """
    from qsim_dpc.cli import inputs
    from qsim_dpc.experiments import saved_parameters

    dataset = inputs.load_points(data, points)
    reference = inputs.reference(dataset, thresholds, points)
    if label_outliers:
        reference = reference.with_outliers_labelled()
    clustering, size = reference.clustering, len(dataset.points)

    result = output.plain(clustering) | {
        "halo": clustering.halo,
        **dataset.identities(),
        "distance_queries": reference.all_pairs_queries(),
        "adjusted_rand_index": reference.rand_index(),
        "size": size,
        "preparation": points.preparation,
    }
    if as_json:
        output.print_json(result)
    else:
        _print_summary(reference, result["adjusted_rand_index"])
    by_point = {name: getattr(clustering, name) for name in _COLUMNS}
    known = output.identity_columns(dataset, list(range(size)))
    output.write_result(out, result, {**known, "label": clustering.labels, **by_point})
    if save_parameters is not None:
        saved_parameters.save(save_parameters, clustering.parameters, size, points.preparation)
    output.write_figure(plot, reference.draw)


def _print_summary(reference: Reference, index: float | None) -> None:
    """Print the clustering's counts, its adjusted Rand `index` if any, and each cluster's size."""
    from qsim_dpc.clustering.forest import clustering_fields

    dataset, clustering = reference.dataset, reference.clustering
    classes = len(set([] if dataset.labels is None else dataset.labels.tolist()))
    compared = (
        [] if index is None else [f"{index:.3f}, against the given labels (classes: {classes:,})"]
    )
    fields = [
        *clustering_fields(clustering),
        ("In a halo", f"{clustering.halo.sum():,}"),
        *(("Adjusted Rand index", text) for text in compared),
        output.device_field(),
        ("", ""),
    ]
    for label, root in enumerate(clustering.roots[:_MOST_CLUSTERS_LISTED]):
        row = output.origins(dataset, [root])
        members = (clustering.labels == label).sum()
        fields.append((f"Cluster {label}", f"{members:,} points, root {root}{row}"))
    if len(clustering.roots) > _MOST_CLUSTERS_LISTED:
        fields.append(("…", "--out and --json give all clusters"))
    output.print_fields(fields)
