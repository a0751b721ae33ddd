import csv
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import qsim_dpc as qd
from qsim_dpc.experiments import read_store, sweep

FIXTURE = Path(__file__).parents[2] / "fixtures" / "store_v1.sqlite"
CALLS = []


def noisy(x, seed, data=0):
    CALLS.append(x)
    return {"y": x * np.sum(data) + np.random.default_rng(seed).random(), "far": np.inf}


@pytest.fixture
def store(tmp_path):
    CALLS.clear()
    return tmp_path / "a store?#.sqlite"


def test_a_second_run_does_only_what_is_missing(store):
    first = sweep(noisy, {"x": [1, 2]}, store=store)
    second = sweep(noisy, {"x": [3, 2, 1, 3]}, store=store)
    assert (CALLS, second.computed) == ([1, 2, 3], 1)
    assert (second[2], second[1]) == first.rows
    assert second.rows == sweep(noisy, [{"x": x} for x in np.array([3, 2, 1, 3])]).rows
    assert len({row.result["y"] for row in read_store(store)}) == 3
    assert {"jax", "numpy", "qsim-dpc", "device"} <= set(first[0].environment)


def test_name_seed_and_data_each_make_another_task(store):
    variants = [
        {},
        {"seed": 2**70},
        {"name": "other"},
        {"data": np.zeros(2)},
        {"data": np.zeros((2, 1))},
        {"data": np.zeros(2, int)},
        {"data": pd.Series([0.0, 0.0], name="a")},
        {"data": pd.Series([0.0, 0.0], name="b")},
    ]
    for _ in range(2):
        for options in variants:
            sweep(noisy, {"x": [1]}, store=store, **options)
    assert len(CALLS) == len(read_store(store)) == len(variants)


def test_the_order_of_keys_and_of_memory_changes_nothing():
    def task(a, b, data):
        return {}

    data = np.arange(6.0).reshape(2, 3)
    one = sweep(task, [{"a": 1, "b": 2}], data=data)
    assert one[0].id == sweep(task, [{"b": 2, "a": 1}], data=np.asfortranarray(data))[0].id


def test_a_failing_task_is_named_and_loses_no_other(store):
    with pytest.raises(ZeroDivisionError, match=r'inverse with parameters {"x":0}'):
        sweep(lambda x: {"y": 1 / x}, {"x": [1, 2, 0]}, name="inverse", store=store)
    assert [row.result["y"] for row in read_store(store)] == [1, 0.5]


@pytest.mark.parametrize(
    ("task", "parameters", "options", "message"),
    [
        (lambda x: {}, {"x": [1]}, {}, "needs name="),
        (lambda x: 3, {"x": [1]}, {"name": "n"}, "must return a dict, got 3"),
        (lambda x: {"y": 1j}, {"x": [1]}, {"name": "n"}, "result must hold numbers"),
        (noisy, {"x": 1}, {}, "must be a list"),
        (noisy, {"x": [object()]}, {}, "parameters must hold numbers"),
        (noisy, {"x": [1], "seed": [1]}, {}, "cannot be parameters"),
        (noisy, {"x": [1]}, {"workers": 0}, "workers must be"),
        (noisy, {"x": [1]}, {"workers": 1, "scheduler": "x"}, "not both"),
    ],
)
def test_refusals(task, parameters, options, message, store):
    with pytest.raises(qd.InputError, match=message):
        sweep(task, parameters, store=store, **options)


def test_export_keeps_text_as_text_and_every_column(tmp_path):
    texts = ["=1+1", "a\r=2", "@x", "-1.5e3"]
    rows = sweep(lambda text: {"text": text, "id": -1, "=name": 0}, {"text": texts})
    assert rows.to_pandas()["result.text"].tolist() == texts
    rows.to_csv(tmp_path / "rows.csv")
    with (tmp_path / "rows.csv").open(newline="") as stream:
        read = list(csv.DictReader(stream))
    assert [row["text"] for row in read] == ["'=1+1", "a\r=2", "'@x", "-1.5e3"]
    assert [read[0][key] for key in ("result.id", "'=name", "format_version")] == ["-1", "0", "2"]


def executing(statement):
    def change(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as connection:
            connection.execute(statement)

    return change


def rewriting(change):
    return lambda path: path.write_bytes(change(path.read_bytes()))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (executing("PRAGMA user_version = 3"), "format version 3.*upgrade"),
        (executing("PRAGMA application_id = 0"), "not a qsim-dpc store"),
        (executing("DROP TABLE results"), "damaged"),
        (rewriting(lambda content: content[:5000]), "damaged"),
        (rewriting(lambda content: content[:4096]), "damaged"),
        (rewriting(lambda content: content[:1]), "not a qsim-dpc store"),
        (rewriting(lambda content: content.replace(b'"height": 1', b'"height": 9')), "checksum"),
        (rewriting(lambda content: content.replace(b"ball", b"\xffall")), "damaged"),
        (rewriting(lambda content: b"x,y\n1,2\n"), "damaged or is not a store"),
    ],
)
def test_a_damaged_or_newer_store_is_refused_and_left_alone(spoil, message, store):
    shutil.copy(FIXTURE, store)
    spoil(store)
    before = store.read_bytes()
    with pytest.raises(qd.InputError, match=message):
        sweep(noisy, {"x": [1]}, store=store)
    assert (store.read_bytes(), CALLS, list(store.parent.iterdir())) == (before, [], [store])


def test_a_store_that_cannot_be_made_is_refused_before_the_work(store):
    with pytest.raises(qd.InputError, match="cannot use the store"):
        sweep(noisy, {"x": [1]}, store=store / "below")
    assert not CALLS


def test_a_store_of_version_1_opens_whole_and_resumes(store):
    shutil.copy(FIXTURE, store)
    kept, old = read_store(store), {"store": store, "reuse_any": True}
    unchanged = {"strategies": ["durr-hoyer", "all-pairs", "nearest-first"], **old}
    resumed = [
        qd.experiments.heights("ball:d=2", sizes=[50, 100], runs=2, **old).rows,
        qd.experiments.scaling("gaussians:k=2", sizes=[50, 100], runs=2, pairs=2, **unchanged).rows,
        qd.experiments.minimum_scaling(sizes=[16, 64], trials=10, **old).rows,
        sweep(noisy, {"x": [1.5]}, data=np.arange(3.0), seed=7, name="own", **old),
    ]
    assert [part.computed for part in resumed] == [0, 0, 0, 0]
    repriced = ("sampling", "quantum-nearest-first")
    reused = [row for row in kept if row.parameters.get("strategy") not in repriced]
    assert [row for part in resumed for row in part] == reused
    assert (len(kept), kept[-1].result["far"]) == (27, np.inf)
    assert store.read_bytes() == FIXTURE.read_bytes()
