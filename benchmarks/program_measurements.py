"""One measurement of `bench.py` on what a program waits for: `name arguments`, to JSON.

All times are CPU seconds of all threads together. Importing is not timed.
"""

import functools
import json
import resource
import sys
import time
from statistics import median
from typing import NamedTuple
from unittest import mock

import numpy as np
import psutil
from measurements import check_failures, cover_type_file, read_cover_type
from size_measurements import Doubling, sizes

import qsim_dpc as qd
from qsim_dpc._base import memory
from qsim_dpc.clustering import tiles
from qsim_dpc.data.generated import generate

SIZE, CALLS = 1024, 100
TABLES = np.random.default_rng(0).random((CALLS, SIZE))


def cpu_seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


def seconds_of_a_later_call(call):
    """The mean over all tables, in the median of five passes."""
    call(TABLES[0])
    return median(cpu_seconds(lambda: list(map(call, TABLES))) for _ in range(5)) / CALLS


def tuned_calls(is_weighted, shares):
    """A call on each table. `shares` is "none", "account", or "exact" for an account's own ε."""
    options = {"initial": np.full(SIZE, SIZE**-0.5), "min_weight": 1 / SIZE} if is_weighted else {}
    start = {"initial": options["initial"]} if is_weighted else {}
    qd.find_minimum(TABLES[0], schedule=qd.FixedSchedule([1]), **start)  # it designs no list
    account, results = qd.Account(eps=0.01, steps=CALLS, seed=0), []

    def payment(call):
        exact = 0.01 * CALLS / ((call + CALLS) * (call + CALLS + 1))
        return {"none": {"seed": call}, "account": {"account": account}}.get(shares, {"eps": exact})

    def program():
        for call, table in enumerate(TABLES):
            results.append(qd.find_minimum(table, schedule="tuned", **options, **payment(call)))

    spent = cpu_seconds(program)
    check_failures([result.index for result in results] != TABLES.argmin(axis=1))
    return {"seconds": spent, "queries": sum(result.queries for result in results)}


class CompiledDoubling(NamedTuple):
    """`Doubling` as a pytree."""

    most: int = 64
    init, ask, marks, tell = Doubling.init, Doubling.ask, Doubling.marks, Doubling.tell

    def done(self, state):
        return state[1] | (state[0] > self.most)


def later_calls():
    trials, algorithm = 10_000, CompiledDoubling()
    alone = seconds_of_a_later_call(lambda table: qd.find_minimum(table, seed=0))
    batch = (cpu_seconds(lambda: qd.find_minimum(TABLES[0], trials=trials)) for _ in range(5))
    run = seconds_of_a_later_call(lambda table: qd.run(algorithm, table, seed=0))
    return {"alone": alone, "in_a_batch": median(batch) / trials, "run": run}


def smallest_on_many_sizes(k, count):
    """The time of the first call, and that of all `count` with it."""
    failed, find_smallest = [], qd.find_smallest

    def call(size):
        table = np.random.default_rng(size).permutation(size)
        failed.append(find_smallest(table, k, seed=size).value[-1] != k - 1)

    times = [cpu_seconds(functools.partial(call, size)) for size in sizes(count)]
    check_failures(failed)
    return {"first": times[0], "all": sum(times)}


def guarded_memory(name, precision, qubits):
    """The bytes that the guard demands and the most that the run takes, both with the table."""
    process, demands, require = psutil.Process(), [], memory.require
    call = functools.partial(getattr(qd, name), budget=6, engine=qd.Statevector(dtype=precision))

    def table(size):
        if name == "search":
            return np.full(size, False)
        return np.random.default_rng(0).random(size, dtype=precision)

    def noting(needed, *others, **options):
        demands.append(process.memory_info().rss + needed)
        require(needed, *others, **options)

    call(table(100))
    before = process.memory_info().rss
    with mock.patch.object(memory, "require", noting):
        call(table(2**qubits))
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"demanded": max(demands) - before, "peak": peak - before}


def skipping(name):
    """Clustering with the 2% cutoff, as it is and by the plain pass. The links must agree."""
    is_real = name == "Cover Type"
    points = (
        read_cover_type(cover_type_file()) if is_real else generate(f"{name},n=100000")
    ).points
    cutoff = qd.cluster(points, n_clusters=7, cutoff="2%").parameters.cutoff
    links = []

    def cluster():
        links.append(qd.cluster(points, n_clusters=7, cutoff=cutoff).nearest_higher)

    fast = cpu_seconds(cluster)
    with mock.patch.object(tiles, "_FEWEST_POINTS_TO_SKIP", np.inf):
        plain = min(cpu_seconds(cluster) for _ in range(2))  # the first compiles
    np.testing.assert_array_equal(links[0], links[1])
    return {"fast": fast, "plain": plain}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
