"""What the releases promised. These tests use public names only.

`releases/` has a folder for each, named after its commit. There `interface.json` holds names,
arguments, attributes, flags, keys and columns, to which later versions may only add. `values.json`
holds seeded results, one to a line. A release lists only what it added or changed, and every check
is made against every release.

Only a price may change, and only downwards. `repriced.json` then holds today's exact one, and how
many tasks run beside a store: those whose price has changed, and those of newer strategies.

To pin something more, copy this folder and `fixtures` into a checkout of a release, and run them
there with QSIM_DPC_RECORD set to its commit. That writes the entries and files that are missing,
and changes none. A new release is first added to `RELEASES`.
"""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.promises import describe

HERE = Path(__file__).parent
RELEASES = ["0fe5062", "04d5093"]  # oldest first
RECORDED = os.environ.get("QSIM_DPC_RECORD")
REPRICED = json.loads((HERE / "repriced.json").read_text())
PRICES = {"pairs", "distance_queries", "mean_distance_queries", "median_distance_queries"}


def _path(release, file):
    return HERE / "releases" / release / f"{file}.json"


def _entries(release, file):
    path = _path(release, file)
    return {} if release == RECORDED and not path.exists() else json.loads(path.read_text())


def _released(file, name):
    """The entry of each release that has one under this name."""
    releases = RELEASES[: RELEASES.index(RECORDED) + 1] if RECORDED else RELEASES
    listed = {release: _entries(release, file) for release in releases}
    return {release: entries[name] for release, entries in listed.items() if name in entries}


def _record(file, name, observed, indent):
    entries = {name: observed} | _entries(RECORDED, file)
    lines = [f'"{key}": {json.dumps(entries[key], indent=indent)}' for key in sorted(entries)]
    _path(RECORDED, file).parent.mkdir(exist_ok=True)
    _path(RECORDED, file).write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _repriced(name, released):
    if name not in REPRICED:
        return released
    if name.startswith("store, tasks"):
        return REPRICED[name]
    for key, price in REPRICED[name].items():
        assert key in PRICES
        assert np.less_equal(price, released[key]).all()
    return released | REPRICED[name]


@pytest.fixture
def keeps_interface():
    """Check that a description has all that any release lists under this name."""

    def check(name, description):
        if RECORDED:
            known = [
                item for each in _released("interface", name).values() for item in each.items()
            ]
            if new := dict(item for item in description.items() if item not in known):
                _record("interface", name, new, 1)
        released = _released("interface", name)
        assert released, f"no release lists {name}"
        broken = [
            f"since {release}, {problem}"
            for release, entry in released.items()
            for problem in describe.broken(entry, description)
        ]
        assert not broken, "\n".join(broken)

    return check


@pytest.fixture
def keeps_values():
    """Check values against those that any release lists under this name."""

    def check(name, values):
        observed = describe.plain(values)
        if RECORDED and observed not in _released("values", name).values():
            _record("values", name, observed, None)
        released = _released("values", name)
        assert released, f"no release lists {name}"
        if RECORDED:  # today's prices need not be those of the release
            assert observed == [*released.values()][-1]
        else:
            for release, entry in released.items():
                assert observed == _repriced(name, entry), f"changed since {release}"

    return check


@pytest.fixture
def released_file(tmp_path):
    """A copy of a file that a release made by `write(path)`."""

    def copy(name, write):
        original = HERE.parent / "fixtures" / name
        if RECORDED and not original.exists():
            write(original)
        return Path(shutil.copy(original, tmp_path))

    return copy
