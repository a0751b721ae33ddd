"""Stores and a parameters file that the releases wrote still open, and the stores resume."""

import hashlib
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import qsim_dpc as qd
from tests.promises import describe
from tests.promises.examples import SWEEPS

PARAMETERS = Path(__file__).parents[1] / "fixtures" / "parameters_v1.json"
TASKS = {
    "heights": "heights",
    "scaling": "scaling",
    "scaling --minimum": "minimum scaling",
    "scaling_six_strategies": "scaling",
    "scaling_tuned": "scaling",
    "scaling_minimum_tuned": "minimum scaling",
}

# The store of 0fe5062 holds all of `SWEEPS`. Each of these has one of its own, from 04d5093.
LATER_SWEEPS = {
    "scaling_six_strategies": SWEEPS["scaling"],
    "scaling_tuned": f"{SWEEPS['scaling']} --strategies durr-hoyer --schedule tuned",
    "scaling_minimum_tuned": f"{SWEEPS['scaling --minimum']} --schedule tuned",
}
LINES = SWEEPS | LATER_SWEEPS


@pytest.fixture
def store(name, released_file):
    """The store that holds the sweep of this name."""
    return released_file(f"store_v1_{'experiments' if name in SWEEPS else name}.sqlite")


def key_of(row):
    """The id that version 1 of the store gives this row."""
    call = json.dumps(
        [row.task, row.parameters, row.seed, row.data], sort_keys=True, separators=",:"
    )
    return hashlib.sha256(call.encode()).hexdigest()


def results(store):
    return {key_of(row): describe.plain(row.result) for row in qd.experiments.read_store(store)}


def is_outdated(row):
    """Whether a row has a strategy's former price. It stays in the store, and is not used."""
    repriced = row.parameters.get("strategy") in ("sampling", "quantum-nearest-first")
    return repriced and "revision" not in row.parameters


@pytest.mark.parametrize("name", ["scaling", *LATER_SWEEPS])
def test_the_store_opens(store, name):
    rows = qd.experiments.read_store(store)
    with closing(sqlite3.connect(store)) as database:
        stored = database.execute("SELECT id, result FROM results").fetchall()
    assert results(store) == {key: describe.plain(json.loads(text)) for key, text in stored}
    tasks = set(TASKS.values()) if name in SWEEPS else {TASKS[name]}
    assert set(rows.to_pandas()["task"]) == tasks


@pytest.mark.parametrize("name", LINES)
def test_stored_tasks_are_not_run_again(cli, store, keeps_values, name):
    before = results(store)
    finished = cli(f"{LINES[name]} --reuse-any --json --store", store)
    assert finished.code == 0
    ran = finished.err.split("ran ")[1].split(" tasks")[0]
    keeps_values(f"store, tasks that {name} runs", ran)
    assert before.items() <= results(store).items()


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n != "heights")) for n in LINES]
)
def test_a_store_that_lacks_tasks_resumes_to_the_same_results(cli, store, name):
    whole = cli(f"{LINES[name]} --reuse-any --json --store", store).json
    before = results(store)
    rows = [row for row in qd.experiments.read_store(store) if row.task == TASKS[name]]
    rows = [row for row in rows if not is_outdated(row)]
    with closing(sqlite3.connect(store)) as database, database:
        database.executemany("DELETE FROM results WHERE id = ?", [[row.id] for row in rows[::3]])
    resumed = cli(f"{LINES[name]} --reuse-any --json --store", store)
    assert f"ran {len(rows[::3])} of" in resumed.err
    after = results(store)
    if name == "scaling --minimum":  # the subspace engine draws other samples of the same law
        for row in rows[::3]:
            old, new = before.pop(key_of(row)), after.pop(key_of(row))
            assert new["budget"] == old["budget"]
            assert len(new["calls_to_minimum"]) == len(old["calls_to_minimum"])
    else:
        assert describe.plain(resumed.json) == describe.plain(whole)
    assert after == before


def least(size, account, random):
    qd.find_minimum(random.random(size), account=account)


def test_a_store_of_growth_opens_whole_and_resumes(released_file):
    store = released_file("store_v1_growth.sqlite")
    old = qd.experiments.read_store(store)
    assert [row.environment["qsim-dpc"] for row in old] == ["0.3.0"] * 4

    def grow(sizes, **options):
        return qd.experiments.growth(least, sizes, runs=2, name="least", store=store, **options)

    resumed = grow([16, 32, 64], reuse_any=True)
    assert resumed.rows.computed == 2
    assert "earlier release" in str(resumed)
    fresh = grow([16, 32, 64])
    assert (fresh.rows.computed, fresh.taken_on_trust) == (4, ())
    assert fresh.queries.samples.tolist() == resumed.queries.samples.tolist()
    assert qd.experiments.read_store(store).rows[:4] == old.rows


def test_the_parameters_file_opens(cli, keeps_values):
    saved = json.loads(PARAMETERS.read_text())["parameters"]
    result = cli("decide toy 0 7 --seed 1 --trials 3 --json --parameters", PARAMETERS).json
    assert saved.items() <= result["parameters"].items()
    assert qd.Parameters(**saved).delta_min == 2
    keys = ("same_cluster", "distance_queries", "parameters_from_data")
    keeps_values("decide --parameters", {key: result[key] for key in keys})
