"""Writing a clustering as a CSV file."""

import re
from pathlib import Path

import pandas as pd

from qsim_dpc._base import files
from qsim_dpc.cli.output import FORMAT_VERSION
from qsim_dpc.clustering.forest import Clustering
from qsim_dpc.data.dataset import Dataset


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
        table["given_label"] = [_inert(str(label)) for label in dataset.labels]
    table["format_version"] = FORMAT_VERSION
    with files.replacing(path) as stream:
        table.to_csv(stream, index_label="point")


def _inert(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    is_number = re.fullmatch(r"[-+]?[0-9]+\.?[0-9]*", text)
    return (
        "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) and not is_number else text
    )
