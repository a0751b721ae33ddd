"""What users may count on: seeded results, stored files, flags, JSON keys and CSV columns.

`keys.json` lists flags, keys and columns, to which a release may only add. `values.json` holds
seeded results. To pin a new one, run its test with QSIM_DPC_RECORD=1, which changes no old entry.
"""

import json
import os
import shutil
from pathlib import Path

import pytest

from tests.promises import describe

HERE = Path(__file__).parent


def _promised(file, name, observed):
    path = HERE / f"{file}.json"
    entries = json.loads(path.read_text())
    if name not in entries and os.environ.get("QSIM_DPC_RECORD"):
        entries[name] = observed
        lines = [f'"{key}": {json.dumps(entries[key])}' for key in sorted(entries)]
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return entries[name]


@pytest.fixture
def keeps_interface():
    """Check that a description has all that is promised under this name."""

    def check(name, description):
        assert describe.broken(_promised("keys", name, description), description) == []

    return check


@pytest.fixture
def keeps_values():
    """Check values against those that are promised under this name."""

    def check(name, values):
        observed = describe.plain(values)
        assert observed == _promised("values", name, observed)

    return check


@pytest.fixture
def released_file(tmp_path):
    """A copy of a file that an earlier release wrote."""
    return lambda name: Path(shutil.copy(HERE.parent / "fixtures" / name, tmp_path))
