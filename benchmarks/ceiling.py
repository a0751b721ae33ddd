"""Dürr–Høyer beside the C loop of `ceiling.c`, for `bench.py`: `name arguments`, to JSON."""

import json
import math
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measurements import shuffled

import qsim_dpc as qd

FLAGS = ["-O3", "-march=native", "-ffast-math"]  # the last lets sums be vectorised
if platform.machine() == "x86_64":
    FLAGS.append("-mprefer-vector-width=512")  # compilers stop at 256 bits, even with AVX-512


def cpu_seconds(size, trials, trials_in_c, repeats):
    """Each side's median CPU time for a trial. They take turns, so a busy spell slows both."""
    table = shuffled(size)
    budget = qd.find_minimum(table, trials=trials, seed=repeats).budget  # which compiles

    def ours(seed):
        began = time.process_time()
        found = qd.find_minimum(table, budget=budget, trials=trials, seed=seed)
        return time.process_time() - began, np.count_nonzero(found.value)

    def in_c(seed):
        command = [program, *map(str, (size, budget, trials_in_c, seed))]
        return tuple(map(float, subprocess.check_output(command).split()))

    with tempfile.TemporaryDirectory() as folder:
        program, source = Path(folder, "ceiling"), Path(__file__).with_suffix(".c")
        subprocess.run(["cc", *FLAGS, source, "-o", program, "-lm"], check=True)
        our_runs, c_runs = zip(*((ours(seed), in_c(seed)) for seed in range(repeats)), strict=True)
    chance = qd.minimum_cost(size).failure_probability(budget)
    return {"ours": checked(our_runs, trials, chance), "c": checked(c_runs, trials_in_c, chance)}


def checked(runs, trials, chance):
    """The median time of a trial, once the failures are known to be as many as the law says."""
    times, failures = zip(*runs, strict=True)
    expected = chance * trials * len(runs)
    assert abs(sum(failures) - expected) <= 1 + 5 * math.sqrt(expected), (failures, expected)
    return statistics.median(times) / trials


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
