"""`qsim-dpc cluster`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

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
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write each point's results to a .csv file.")
    ] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Cluster all points classically, by density peaks.

    --plot draws the forest of nearest-highers and the decision graph.
    """
    from qsim_dpc.cli import inputs
    from qsim_dpc.decision.cost import all_pairs

    options.check_destination("--out", out, ".csv", source=data)
    options.check_plot(plot)
    dataset = inputs.load_points(data, points)
    clustering = inputs.cluster_classically(dataset, thresholds).clustering

    queries = all_pairs(len(dataset.points))
    if as_json:
        output.print_json(clustering, {"rows": dataset.rows, "distance_queries": queries})
    else:
        _print_summary(dataset, clustering, queries, show_rows=points.sample is not None)
    if out is not None:
        from qsim_dpc.cli.export import write_clustering

        write_clustering(out, dataset, clustering)
    if plot is not None:
        from qsim_dpc.experiments.plots import forest, style

        style.save(forest.forest_figure(dataset.points, clustering), plot)


def _print_summary(dataset: Dataset, clustering: Clustering, queries: int, show_rows: bool) -> None:
    from qsim_dpc.cli.inputs import parameter_flags

    fields = [
        ("Points", f"{len(dataset.points):,}"),
        ("Clusters", f"{len(clustering.roots):,}"),
        ("Outliers", f"{len(clustering.outliers):,}"),
        ("In no cluster", f"{(clustering.labels < 0).sum():,}"),
        ("Height", f"{clustering.height:,}"),
        ("Distance queries", f"{queries:,}"),
        ("Parameters", parameter_flags(clustering.parameters)),
        ("", ""),
    ]
    for label, root in enumerate(clustering.roots[:_MOST_CLUSTERS_LISTED]):
        row = f" (row {dataset.rows[root]})" if show_rows else ""
        members = (clustering.labels == label).sum()
        fields.append((f"Cluster {label}", f"{members:,} points, root {root}{row}"))
    if len(clustering.roots) > _MOST_CLUSTERS_LISTED:
        fields.append(("…", "--out and --json give all clusters"))
    output.print_fields(fields)
