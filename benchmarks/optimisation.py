"""Tuned schedules, the subspace engine and tabulation. Run: python benchmarks/optimisation.py

Times are CPU seconds of all threads together, so they depend little on what else is running.
"""

import time

import jax
import numpy as np
from reporting import print_header, print_result

import qsim_dpc as qd

CALLS_TO_BEAT = {64: (32, 64), 1024: (111, 210), 32768: (615, 980), 10**6: (None, None)}
SECONDS_TO_BEAT = {32768: 3, 10**6: 60}


def timed(function, *arguments, **options):
    began = time.process_time()
    result = function(*arguments, **options)
    return result, time.process_time() - began


def schedules():
    for size, targets in CALLS_TO_BEAT.items():
        for eps, most in zip((0.01, 1e-6), targets, strict=True):
            schedule, seconds = timed(qd.tuned_schedule, size, eps)
            name = f"Tuned, N = {size:,}, ε = {eps:g}"
            print_result(f"{name}: calls", schedule.calls, "≤", most)
            print_result(f"{name}: seconds to design", seconds, "≤", SECONDS_TO_BEAT.get(size))


def schedules_on_cells():
    """Each over the time of the list for 1,024 entries. That is the median of five other sizes."""
    usual = np.median([timed(qd.tuned_schedule, size)[1] for size in range(1025, 1030)])
    search = {"algorithm": "search"}
    for name, size, options, most in (
        ("a promise of 1/1,024", 2, {"min_weight": 1 / 1024}, 137),
        ("a promise of 10⁻⁹", 2, {"min_weight": 1e-9}, 125_000),
        ("search, N = 1,024", 1024, search, 61),
        ("search, N = 1,024, ε = 10⁻⁶", 1024, search | {"eps": 1e-6}, 145),
        ("N = 2³⁰", 2**30, {}, 114_688),
        ("N = 2⁴⁰", 2**40, {}, None),
    ):
        schedule, seconds = timed(qd.tuned_schedule, size, **options)
        print_result(f"Tuned, {name}: calls", schedule.calls, "≤", most)
        print_result(f"Tuned, {name}: time over that for 1,024 entries", seconds / usual, "≤", 20)


def subspace(size=2**20, trials=2000, scanned_trials=8):
    """`qd.core` cannot order a table that it may not see, so it scans the mask in every round."""
    values, budget = np.random.default_rng(0).permutation(size), qd.minimum_cost(size).budget()
    oracle = qd.Oracle(values.astype(np.int32))

    def ordered(count):
        return qd.find_minimum(values, budget=budget, engine="subspace", trials=count, seed=0).value

    def scanning(count):
        keys = jax.random.split(jax.random.key(0), count)
        return np.array([int(one_trial(key, oracle)) for key in keys])

    @jax.jit
    def one_trial(key, oracle):
        return qd.core.find_minimum(key, oracle, budget=budget, engine="subspace").value

    rates = []
    for run, count in ((ordered, trials), (scanning, scanned_trials)):
        run(1)  # compiles
        found, seconds = timed(run, count)
        assert np.mean(found == 0) > 0.7
        rates.append(count / seconds)
        print_result(f"subspace, 2²⁰, {run.__name__}, {count:,} trials: trials a second", rates[-1])
    print_result("subspace, 2²⁰: ordered over scanning", rates[0] / rates[1], "≥", 100)


def tabulation(vertices=24, sample=20_000):
    """MaxCut on a ring with its diameters. A loop in Python is timed on the first entries alone."""
    edges = [(v, (v + 1) % vertices) for v in range(vertices)]
    edges += [(v, v + vertices // 2) for v in range(vertices // 2)]

    def cut(sides):
        return sum((sides >> u ^ sides >> v) & 1 for u, v in edges)

    oracle, seconds = timed(qd.Oracle.from_function, cut, 2**vertices, vectorized=True)
    looped, loop_seconds = timed(qd.Oracle.from_function, cut, sample)
    assert np.array_equal(oracle.values[:sample], looped.values)
    name = f"MaxCut, {vertices} variables, {len(edges)} edges"
    print_result(f"{name}: seconds to tabulate", seconds)
    print_result(f"{name}: seconds in a loop, extrapolated", loop_seconds * oracle.size / sample)


if __name__ == "__main__":
    qd.tuned_schedule(2)  # imports
    print_header("Measure", "Result", "Target", "")
    schedules()
    schedules_on_cells()
    subspace()
    tabulation()
