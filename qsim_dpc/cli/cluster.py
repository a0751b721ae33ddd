"""`qsim-dpc cluster`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import groups, options, output

if TYPE_CHECKING:
    from qsim_dpc.clustering.forest import Clustering
    from qsim_dpc.data.dataset import Dataset

_MOST_CLUSTERS_LISTED = 50


def cluster(
    data: options.Data,
    thresholds: groups.Thresholds,
    points: groups.Points,
    machine: groups.Machine,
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
    import numpy as np

    from qsim_dpc.cli import export, inputs, saved_parameters
    from qsim_dpc.cli.reference import cluster_classically

    options.check_out(out, data)
    options.check_destination("--save-parameters", save_parameters, ".json", source=data)
    options.check_plot(plot)
    if out and save_parameters and out.resolve() == save_parameters.resolve():
        raise InputError("--out and --save-parameters name the same file")
    dataset = inputs.load_points(data, points)
    clustering = cluster_classically(dataset, thresholds, points).clustering

    size = len(dataset.points)
    result = _result(dataset, clustering) | saved_parameters.keys(
        clustering.parameters, size, points
    )
    if as_json:
        output.print_json(result)
    else:
        _print_summary(dataset, clustering, result, sampled=points.sample is not None)
    each = {
        name: getattr(clustering, name) for name in ("halo", "density", "delta", "nearest_higher")
    }
    columns = export.identity_columns(dataset, np.arange(size)) | {"label": clustering.labels}
    export.write(out, result, columns | each)
    if save_parameters is not None:
        saved_parameters.save(save_parameters, clustering.parameters, size, points)
    if plot is not None:
        from qsim_dpc.experiments.plots import forest, style

        style.save(forest.forest_figure(dataset, clustering), plot)


def _result(dataset: Dataset, clustering: Clustering) -> dict[str, Any]:
    from qsim_dpc.decision.pairs import all_pairs
    from qsim_dpc.experiments.statistics import adjusted_rand_index

    given = dataset.labels
    return {
        **output.plain(clustering),
        "halo": clustering.halo,
        **dataset.identities(),
        "distance_queries": all_pairs(len(dataset.points)),
        "adjusted_rand_index": None
        if given is None
        else adjusted_rand_index(given, clustering.labels),
    }


def _print_summary(
    dataset: Dataset, clustering: Clustering, result: dict[str, Any], sampled: bool
) -> None:
    from qsim_dpc.cli.reference import parameter_flags

    index = result["adjusted_rand_index"]
    fields = [
        ("Points", f"{len(dataset.points):,}"),
        ("Clusters", f"{len(clustering.roots):,}"),
        ("Outliers", f"{len(clustering.outliers):,}"),
        ("In no cluster", f"{(clustering.labels < 0).sum():,}"),
        ("In a halo", f"{clustering.halo.sum():,}"),
        *(
            []
            if index is None
            else [("Adjusted Rand index", f"{index:.3f}, against the given labels")]
        ),
        ("Height", f"{clustering.height:,}"),
        ("Distance queries", f"{result['distance_queries']:,}"),
        ("Parameters", parameter_flags(clustering.parameters)),
        output.device_field(),
        ("", ""),
    ]
    for label, root in enumerate(clustering.roots[:_MOST_CLUSTERS_LISTED]):
        row = output.origins(dataset, [root], sampled)
        members = (clustering.labels == label).sum()
        fields.append((f"Cluster {label}", f"{members:,} points, root {root}{row}"))
    if len(clustering.roots) > _MOST_CLUSTERS_LISTED:
        fields.append(("…", "--out and --json give all clusters"))
    output.print_fields(fields)
