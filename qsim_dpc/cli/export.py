"""Writing a clustering as a CSV file."""

from pathlib import Path

import pandas as pd

from qsim_dpc.cli.output import FORMAT_VERSION
from qsim_dpc.clustering.forest import Clustering
from qsim_dpc.data.dataset import Dataset
from qsim_dpc.data.spreadsheet import write_csv


def write_clustering(path: Path, dataset: Dataset, clustering: Clustering) -> None:
    """One row for each point."""
    table = pd.DataFrame(
        {
            "row": dataset.rows,
            "label": clustering.labels,
            "density": clustering.density,
            "delta": clustering.delta,
            "nearest_higher": clustering.nearest_higher,
        }
    )
    if dataset.labels is not None:
        table["given_label"] = list(map(str, dataset.labels))
    table["format_version"] = FORMAT_VERSION
    write_csv(table.reset_index(names="point"), path)
