"""What release 0.1.0 (commit 0fe5062) promised. These tests use public names only.

`interface.json` holds its names, arguments, attributes, flags, keys and columns, to which later
versions may only add. `values.json` holds its seeded results, one to a line.

Only a price may change, and only downwards. `repriced.json` then holds today's exact one, and how
many stored tasks run again so that old and new prices never mix.

To pin something more, copy this folder and `fixtures` into a checkout of that commit, and run them
there with QSIM_DPC_RECORD=1. That writes the entries and files that are missing, and changes none.
"""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.promises import describe

HERE = Path(__file__).parent
RECORDING = os.environ.get("QSIM_DPC_RECORD") == "1"
REPRICED = json.loads((HERE / "repriced.json").read_text())
PRICES = {"pairs", "distance_queries", "mean_distance_queries", "median_distance_queries"}


def _released(file, name, observed, indent):
    path = HERE / file
    entries = json.loads(path.read_text())
    if RECORDING and name not in entries:
        entries[name] = observed
        lines = [f'"{key}": {json.dumps(entries[key], indent=indent)}' for key in sorted(entries)]
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return entries[name]


def _repriced(name, released):
    if RECORDING or name not in REPRICED:
        return released
    if name.startswith("store, tasks"):
        return REPRICED[name]
    for key, price in REPRICED[name].items():
        assert key in PRICES
        assert np.less_equal(price, released[key]).all()
    return released | REPRICED[name]


@pytest.fixture
def keeps_interface():
    """Check that a description has all that `interface.json` lists under this name."""

    def check(name, description):
        broken = describe.broken(_released("interface.json", name, description, 1), description)
        assert not broken, "\n".join(broken)

    return check


@pytest.fixture
def keeps_values():
    """Check values against those that `values.json` lists under this name."""

    def check(name, values):
        observed = describe.plain(values)
        assert observed == _repriced(name, _released("values.json", name, observed, None))

    return check


@pytest.fixture
def released_file(tmp_path):
    """A copy of a file that the release made by `write(path)`."""

    def copy(name, write):
        original = HERE.parent / "fixtures" / name
        if RECORDING and not original.exists():
            write(original)
        return Path(shutil.copy(original, tmp_path))

    return copy
