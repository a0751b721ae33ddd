"""Tabulating a QUBO beside dimod, and the memory of `minimum`. Run: python benchmarks/problems.py

Times are CPU seconds of all threads together, so they depend little on what else is running.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import dimod
import numpy as np
from reporting import print_header, print_result

import qsim_dpc as qd


def timed(function):
    began = time.process_time()
    return function(), time.process_time() - began


def dense(variables):
    """Floats with all their digits, which take the widest table."""
    return np.triu(np.random.default_rng(0).normal(size=(variables, variables)))


def tabulation(variables=20):
    matrix, name = dense(variables), f"Dense QUBO, {variables} variables"
    model = dimod.BQM(matrix, "BINARY")
    runs = [timed(lambda: qd.BinaryProblem.from_dimod(model).oracle.values) for _ in range(3)]
    table, ours = runs[0][0], np.median([seconds for _, seconds in runs])
    samples, theirs = timed(lambda: dimod.ExactSolver().sample(model))
    indices = samples.record.sample @ (1 << np.array(samples.variables))
    assert np.allclose(table[indices], samples.record.energy, rtol=0, atol=1e-10)
    print_result(f"{name}: seconds to tabulate", ours)
    print_result(f"{name}: seconds of dimod's ExactSolver", theirs)
    print_result(f"{name}: times as fast", theirs / ours, "≥", 20)


def whole_command(variables=26):
    matrix, name = dense(variables), f"`minimum --engine subspace`, {variables} variables"
    pairs = list(itertools.combinations_with_replacement(range(variables), 2))
    lines = [f"p qubo 0 {variables} {variables} {len(pairs) - variables}"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "dense.qubo")
        path.write_text("\n".join(lines + [f"{i} {j} {matrix[i, j]}" for i, j in pairs]))
        command = [sys.executable, "-m", "qsim_dpc", "minimum", path, "--engine", "subspace"]
        with subprocess.Popen([*command, "--seed", "0", "--json"], stdout=subprocess.PIPE) as run:
            result, usage = json.load(run.stdout), os.wait4(run.pid, 0)[2]
    assert result["correct"]
    print_result(f"{name}: seconds", usage.ru_utime + usage.ru_stime)
    print_result(f"{name}: peak GB", usage.ru_maxrss * 1024 / 1e9, "≤", 4)  # Linux counts KiB


if __name__ == "__main__":
    qd.BinaryProblem.from_qubo([[1]])  # imports
    print_header("Measure", "Result", "Target", "")
    tabulation()
    whole_command()
