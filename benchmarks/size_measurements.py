"""One measurement of `bench.py` on tables of many sizes: `name arguments`, to JSON.

Each needs a process in which nothing has been compiled. Importing is not timed.
"""

import functools
import json
import multiprocessing
import sys

import jax.numpy as jnp
import numpy as np
import psutil
from measurements import check_failures, check_search, seconds, shuffled

import qsim_dpc as qd
from qsim_dpc.quantum.laws import budgets
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.protocol import Conditions


class Doubling:
    """A user's algorithm, which looks for a 0 and doubles the iterations after each miss."""

    def init(self, key, size, dtype):
        return jnp.int32(1), jnp.bool_(False)

    def ask(self, state):
        return qd.Request(iterations=state[0])

    def marks(self, query, value, index):
        return value == 0

    def tell(self, state, outcome, ledger):
        return 2 * state[0], outcome.hit

    def done(self, state):
        return state[1] | (state[0] > 64)


def sizes(count):
    return np.linspace(100, 5000, count).round().astype(int).tolist()


def call_of(name, options):
    """A function of the size, which makes one call of `name` and tells whether it failed."""
    function = functools.partial(getattr(qd, name), **options)  # which imports it

    def amplify(size):
        state = function(np.arange(size) == size - 1, 3)
        check_search(state, np.log2(size), 3, "float64")
        return False

    return {
        "find_minimum": lambda size: function(shuffled(size), seed=size).value != 0,
        "search": lambda size: not function(shuffled(size) == 0, seed=size).found,
        "run": lambda size: function(Doubling(), shuffled(size), seed=size).ledger.calls == 0,
        "amplify": amplify,
    }[name]


def many_sizes(name, options, count):
    """The time of the first call, and that of all `count` with it."""
    call, failed = call_of(name, options), []
    times = [seconds(lambda size=size: failed.append(call(size))) for size in sizes(count)]
    check_failures(failed)
    return {"first": times[0], "all": sum(times)}


def memory(name, count):
    """The bytes gained over each half of the sizes. They are shuffled, so the halves are alike."""
    call, process = call_of(name, {}), psutil.Process()
    call(99)
    held, failed = [process.memory_info().rss], []
    for half in np.array_split(np.random.default_rng(0).permutation(sizes(count)), 2):
        failed += map(call, half.tolist())
        held.append(process.memory_info().rss)
    check_failures(failed)
    return {"growth": np.diff(held).tolist()}


def budget_seconds(kind, size, eps):
    given = budgets.checked_terms("tight", eps), Conditions(size, size, 1.0)
    if kind == "search":
        return seconds(lambda: budgets.search_budget(*given))
    return seconds(lambda: budgets.minimum_budget(*given, Goal()))


def cold_budgets(cases, repeats):
    """The median time of each case. Each budget has a fork of its own, so none helps another."""
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        times = [pool.starmap(budget_seconds, cases, chunksize=1) for _ in range(repeats)]
    return {"seconds": np.median(times, axis=0).tolist()}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
