"""The results of a sweep, and their export."""

from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

CSV_VERSION = 1


@dataclass(frozen=True)
class Row:
    """One finished task.

    Attributes:
        id: The hash of `task`, `parameters`, `seed` and `data`.
        task: The task's name.
        seed: The sweep's seed.
        data: A hash of the data, or `None`.
        result: What the task returned.
        environment: The package versions and the device that it ran with.
    """

    id: str
    task: str
    parameters: dict[str, Any]
    seed: int
    data: str | None
    result: dict[str, Any]
    environment: dict[str, str]


@dataclass(frozen=True)
class Rows:
    """Finished tasks, to iterate over or export. `computed` of them were not in the store."""

    rows: tuple[Row, ...]
    computed: int = 0

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Row:
        return self.rows[index]

    def to_pandas(self) -> "pd.DataFrame":
        """A column for each parameter, result and version. A name that is taken gets a prefix."""
        import pandas as pd

        return pd.DataFrame(list(map(_flat, self.rows)))

    def to_csv(self, path: str | PathLike[str]) -> None:
        """The same table as a file, written whole or not at all."""
        from qsim_dpc.data.spreadsheet import write_csv

        write_csv(self.to_pandas().assign(format_version=CSV_VERSION), Path(path))


def _flat(row: Row) -> dict[str, Any]:
    last = {"seed": row.seed, **row.environment, "data": row.data, "id": row.id}
    flat = {"task": row.task}
    for group, values in (("parameters", row.parameters), ("result", row.result)):
        for name, value in values.items():
            while name in flat or name in last or name == "format_version":
                name = f"{group}.{name}"
            flat[name] = value
    return flat | last
