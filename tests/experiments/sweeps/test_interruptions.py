"""Sweeps against real kills, and against a Dask cluster that each test starts on loopback."""

import json
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

import qsim_dpc as qd
from qsim_dpc.data.generated import gaussians
from qsim_dpc.experiments import read_store

pytestmark = pytest.mark.slow


def count_rows(store):
    try:
        with closing(sqlite3.connect(f"file:{store}?mode=ro", uri=True)) as connection:
            return connection.execute("SELECT count(*) FROM results").fetchone()[0]
    except sqlite3.Error:
        return -1


def wait_until(condition):
    deadline = time.monotonic() + 120  # only so that a hang ends
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def start(processes, *arguments):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = processes.enter_context(
        subprocess.Popen([sys.executable, *map(str, arguments)], **quiet)
    )
    processes.callback(process.kill)
    return process


def test_killed_at_several_moments_it_gives_the_rows_of_an_unbroken_run(cli, tmp_path):
    line = "scaling gaussians:k=3 --sizes 100,200 --runs 40 --pairs 2 --strategies sampling"
    broken, whole = tmp_path / "broken.sqlite", tmp_path / "whole.sqlite"
    journal = tmp_path / "broken.sqlite-journal"  # it exists in the middle of a transaction
    moments = [
        broken.exists,
        lambda: count_rows(broken) >= 5,
        lambda: count_rows(broken) >= (20 if journal.exists() else 35),
        lambda: count_rows(broken) >= 40,
    ]
    program = "from qsim_dpc.cli.main import main; main()"
    for moment in moments:
        with ExitStack() as processes:
            process = start(processes, "-c", program, *line.split(), "--store", broken)
            wait_until(moment)
        assert process.returncode == -signal.SIGKILL
    kept = len(read_store(broken))
    resumed, unbroken = (cli(line, "--json", "--store", store) for store in (broken, whole))
    assert f"ran {80 - kept} of 80 tasks" in resumed.err
    assert resumed.json == unbroken.json
    assert read_store(broken) == read_store(whole)


def test_a_cluster_gives_the_same_rows_even_if_a_worker_is_killed(tmp_path):
    points = gaussians(n=600, k=3).points
    settings = {"n_clusters": 3, "sizes": [200, 400], "pairs": 3, "strategies": ["sampling"]}
    found, store = tmp_path / "scheduler.json", tmp_path / "store.sqlite"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ThreadPoolExecutor(1) as background, ExitStack() as processes:
        start(processes, "-m", "dask", "scheduler", *local, "--port", 0, "--scheduler-file", found)
        wait_until(lambda: found.exists() and found.read_text().endswith("}"))
        address = json.loads(found.read_text())["address"]
        worker = ("-m", "dask", "worker", address, *local, "--nthreads", 1, "--no-nanny")
        victim, _ = start(processes, *worker), start(processes, *worker)
        expected = qd.experiments.scaling(points, runs=40, **settings).rows

        calm = qd.experiments.scaling(points, runs=4, scheduler=address, **settings)
        assert calm.rows.rows == expected.rows[:8]

        running = background.submit(
            qd.experiments.scaling, points, runs=40, scheduler=address, store=store, **settings
        )
        wait_until(lambda: count_rows(store) >= 30)
        assert victim.poll() is None
        victim.kill()
        assert count_rows(store) < 80
        assert running.result(timeout=120).rows == expected


def test_a_local_cluster_keeps_the_other_rows_when_a_task_fails(tmp_path):
    store = tmp_path / "store.sqlite"
    with pytest.raises(ZeroDivisionError):
        qd.experiments.sweep(
            lambda x: {"y": 1 / x}, {"x": [0, 1, 2]}, name="inverse", store=store, workers=2
        )
    assert sorted(row.result["y"] for row in read_store(store)) == [0.5, 1]
