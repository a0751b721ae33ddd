"""One measurement of `bench.py` on the calls of a program: `name arguments`, to JSON.

All times are CPU seconds of all threads together. Importing is not timed.
"""

import json
import sys
import time
from statistics import median
from typing import NamedTuple

import numpy as np
from measurements import check_failures
from size_measurements import Doubling

import qsim_dpc as qd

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

    times = [cpu_seconds(lambda: call(int(size))) for size in np.linspace(100, 5000, count)]  # noqa: B023
    check_failures(failed)
    return {"first": times[0], "all": sum(times)}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
