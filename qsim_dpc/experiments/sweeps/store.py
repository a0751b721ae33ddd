"""The results of a sweep, and the SQLite file that keeps them.

Each row is its own transaction, so a kill loses no finished task.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qsim_dpc._base.errors import InputError
from qsim_dpc.experiments.sweeps.hashes import hashed

if TYPE_CHECKING:
    import pandas as pd

Record = dict[str, Any]  # named values in the types of JSON

FORMAT_VERSION = 2  # of the store, and of its export
_APPLICATION_ID = int.from_bytes(b"QDPC")
_SECONDS_TO_WAIT_FOR_A_LOCK = 60
_COLUMNS = ("id", "task", "parameters", "seed", "data", "result", "environment", "checksum")
_TABLE = """CREATE TABLE results (
    id TEXT PRIMARY KEY, task TEXT NOT NULL, parameters TEXT NOT NULL, seed TEXT NOT NULL,
    data TEXT, result TEXT NOT NULL, environment TEXT NOT NULL, checksum TEXT NOT NULL
)"""
_UNTOUCHED = "it was left as it is"


@dataclass(frozen=True)
class Row:
    """One finished task.

    Attributes:
        id: The hash of `task`, `parameters`, `seed`, `data`, the release and the task's code.
        task: The task's name.
        seed: The sweep's seed.
        data: A hash of the data, or `None`.
        result: What the task returned.
        environment: The package versions and the device that it ran with, and the `code_hash` of
            its task. Rows from before release 0.4.0 have no `code_hash`.
        parameters: What the task was called with.
    """

    id: str
    task: str
    parameters: Record
    seed: int
    data: str | None
    result: Record
    environment: dict[str, str]


def call_id(task: str, parameters: Record, seed: int, data: str | None) -> str:
    """What identifies one call of a task, whatever release or code ran it."""
    return hashed(task, parameters, seed, data)


@dataclass(frozen=True)
class Rows:
    """Finished tasks, to iterate over or export.

    Attributes:
        rows: Each task.
        computed: How many of them were not in the store, and so were run.
    """

    rows: tuple[Row, ...]
    computed: int = 0

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Row:
        return self.rows[index]

    def __str__(self) -> str:
        """The parameters and the result of each task, as pandas shows a table."""
        table = self.to_pandas()
        return str(table.loc[:, :"seed"] if self.rows else table)

    def to_pandas(self) -> "pd.DataFrame":
        """A column for each parameter, result and version. A name that is taken gets a prefix."""
        import pandas as pd

        return pd.DataFrame(list(map(_as_table_row, self.rows)))

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write the table of `to_pandas` to a file, whole or not at all."""
        from qsim_dpc.data.spreadsheet import write_csv

        write_csv(self.to_pandas().assign(format_version=FORMAT_VERSION), Path(path))


def _as_table_row(row: Row) -> Record:
    last = {"seed": row.seed, **row.environment, "data": row.data, "id": row.id}
    flat = {"task": row.task}
    for group, values in (("parameters", row.parameters), ("result", row.result)):
        for name, value in values.items():
            while name in flat or name in last or name == "format_version":
                name = f"{group}.{name}"
            flat[name] = value
    return flat | last


class Store:
    """An open store. `rows` are those that it held then, by id."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._connection, self._path = connection, path
        with _sqlite_errors_explained(path):
            self.rows = {} if self._is_new() else self._checked_rows()

    def prepare(self) -> None:
        """Make the table if there is none. This fails now if the file cannot be written."""
        with _sqlite_errors_explained(self._path), self._connection as connection:
            is_new = self._is_new()
            connection.execute("BEGIN IMMEDIATE")
            # Another sweep may have made it meanwhile.
            if is_new and self._pragma("application_id") == 0:
                connection.execute(_TABLE)
                connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def add(self, row: Row) -> None:
        """Commit a row. If another sweep has stored the same task meanwhile, its row stays."""
        parameters, result, environment = map(
            json.dumps, (row.parameters, row.result, row.environment)
        )
        cells = (row.id, row.task, parameters, str(row.seed), row.data, result, environment)
        with _sqlite_errors_explained(self._path):
            self._connection.execute(
                "INSERT OR IGNORE INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                (*cells, hashed(*cells)),
            )

    def _pragma(self, name: str) -> Any:
        return self._connection.execute(f"PRAGMA {name}").fetchone()[0]

    def _is_new(self) -> bool:
        # Asking SQLite first lets it undo a transaction that a kill cut short.
        return self._pragma("page_count") == 0 and self._path.stat().st_size == 0

    def _checked_rows(self) -> dict[str, Row]:
        if self._pragma("application_id") != _APPLICATION_ID:
            raise InputError(f"{self._path} is not a qsim-dpc store; {_UNTOUCHED}")
        if (version := self._pragma("user_version")) > FORMAT_VERSION:
            raise InputError(
                f"{self._path} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}; upgrade qsim-dpc, or use another store; {_UNTOUCHED}"
            )
        if version < 1 or self._pragma("integrity_check") != "ok":
            raise sqlite3.DatabaseError("it fails SQLite's integrity check")
        query = f"SELECT {', '.join(_COLUMNS)} FROM results ORDER BY rowid"
        return {row.id: row for row in map(_checked_row, self._connection.execute(query))}


@contextmanager
def opened(path: str | PathLike[str]) -> Iterator[Store]:
    """The store at `path`, checked in full before anything is written to it."""
    file = Path(path)
    with _sqlite_errors_explained(file):
        connection = sqlite3.connect(
            file.absolute(), timeout=_SECONDS_TO_WAIT_FOR_A_LOCK, isolation_level=None
        )
    with closing(connection):
        yield Store(connection, file)


def read_store(path: str | PathLike[str]) -> Rows:
    """Every row of a store, in the order in which the tasks finished.

    Args:
        path: The SQLite file that a sweep was given as `store`.

    Returns:
        `Rows`, to iterate over, or to export with `to_pandas()` or `to_csv(path)`.

    >>> import tempfile, qsim_dpc as qd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     store = f"{folder}/squares.sqlite"
    ...     task = lambda n: {"square": n * n}
    ...     _ = qd.experiments.sweep(task, {"n": [2, 3]}, name="squares", store=store)
    ...     [row.result["square"] for row in read_store(store)]
    [4, 9]
    """
    if not Path(path).is_file():
        raise InputError(f"there is no store {path}")
    with opened(path) as store:
        return Rows(tuple(store.rows.values()))


def _checked_row(record: tuple[Any, ...]) -> Row:
    *cells, checksum = record
    # SQLite checks its own structure, and would not notice a changed digit.
    if any(isinstance(cell, bytes) for cell in cells) or hashed(*cells) != checksum:
        raise sqlite3.DatabaseError("a row does not match its checksum")
    identifier, task, parameters, seed, data, result, environment = cells
    parameters, result, environment = map(json.loads, (parameters, result, environment))
    return Row(identifier, task, parameters, int(seed), data, result, environment)


@contextmanager
def _sqlite_errors_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, UnicodeDecodeError) as error:
        code = getattr(error, "sqlite_errorname", "")
        if any(word in code for word in ("CANTOPEN", "READONLY", "BUSY", "FULL", "IOERR", "PERM")):
            raise InputError(f"cannot use the store {path}: {error}") from None
        raise InputError(
            f"{path} is damaged or is not a store ({error}); {_UNTOUCHED}, so use another file"
        ) from None
