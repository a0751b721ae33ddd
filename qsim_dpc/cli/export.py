"""Writing a command's result to the file of `--out`, whole or not at all."""

from pathlib import Path
from typing import Any

from qsim_dpc._base import files
from qsim_dpc.cli import output
from qsim_dpc.data.dataset import Dataset


def write(path: Path | None, result: dict[str, Any], columns: dict[str, Any]) -> None:
    """`result` as JSON or `columns` as CSV, as the file's name says."""
    if path is None:
        return
    if path.suffix.lower() == ".json":
        write_json(path, result | output.device_key())
        return
    import pandas as pd

    from qsim_dpc.data.spreadsheet import write_csv

    write_csv(pd.DataFrame(columns | {"format_version": output.FORMAT_VERSION}), path)


def write_json(path: Path, result: dict[str, Any], indent: int | None = None) -> None:
    with files.replacing(path) as stream:
        stream.write(output.as_json(result, indent=indent).encode() + b"\n")


def identity_columns(dataset: Dataset, points: Any) -> dict[str, Any]:
    """`point`, `row`, and where the data have them `id` and `given_label`."""
    known = dataset.identities(points)
    return {"point": points} | {name.removesuffix("s"): values for name, values in known.items()}
