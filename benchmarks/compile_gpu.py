"""What the kernels would do on an H100, compiled with no card: `make compile-gpu`, on Linux.

It counts the launches, waits of the host and MB in a turn of each loop. These are counts and not
times. The exit code is 1 if one is over its limit. Name rows as arguments to compile only those.
"""

import sys

import h100
import numpy as np
from reporting import command_line, print_header, print_row

import qsim_dpc as qd

MOST_WAITS = 1  # for the loop's own condition, so no turn may hold a conditional


def minimum(size, trials):
    table = np.random.default_rng(0).random(size)
    work = f"Dürr–Høyer, N = {size:,}, " + (f"{trials:,} lanes" if trials else "one trial")
    return work, lambda: qd.find_minimum(table, budget=10_000, trials=trials, seed=0)


def noisy(noise, name):
    table, engine = np.random.default_rng(0).random(2**15), qd.Statevector(noise=noise)
    work = f"Dürr–Høyer, N = 32,768, 2,048 lanes, {name}"
    return work, lambda: qd.find_minimum(table, budget=10_000, trials=2048, seed=0, engine=engine)


def smallest(k):
    table = np.random.default_rng(0).random(2**15)
    work = f"The {k} smallest, N = 32,768, 2,048 lanes"
    return work, lambda: qd.find_smallest(table, k, budget=10_000, trials=2048, seed=0)


def one_state(qubits):
    return f"One state, {qubits} qubits", lambda: qd.amplify(np.zeros(2**qubits, bool), 10_000)


def sign_tests(size, trials):
    first, second = np.random.default_rng(0).random((2, size))
    work = f"Sign tests, N = {size:,}, {trials:,} lanes"
    return work, lambda: qd.compare_sums(first, second, trials=trials, seed=0)


# The work, and the most launches and MB in a turn of its main loop, the one that moves most bytes.
ROWS = {
    "small": (*minimum(2**10, 32_768), 36, 1185),
    "medium": (*minimum(2**15, 2048), 45, 3274),
    "large": (*minimum(2**20, 64), 50, 5422),
    "uneven": (*minimum(20_000, 1024), None, 1030),  # a further pass over the states is 164 MB
    "faulty_oracle": (*noisy(qd.FaultyOracle(0.1), "faulty oracle"), 48, 3275),
    "dephasing": (*noisy(qd.Dephasing(0.01), "dephasing"), 53, 3275),
    "smallest": (*smallest(16), None, 4500),
    "one_trial": (*minimum(2**20, None), None, None),
    "state": (*one_state(20), 30, 93),
    "large_state": (*one_state(28), None, 21_477),
    "sign_tests": (*sign_tests(20_000, 256), 30, 1505),
}


def print_turn(work, loop, turn, most_launches=None, most_mb=None):
    """It tells whether the turn keeps its limits."""
    counts = turn.launches, turn.waits, round(turn.bytes / 1e6, 1)
    pairs = list(zip(counts, (most_launches, MOST_WAITS, most_mb), strict=True))
    kept = all(most is None or count <= most for count, most in pairs)
    cells = ("" if number is None else f"{number:,}" for pair in pairs for number in pair)
    print_row(work, loop, *cells, "met" if kept else "**missed**")
    return kept


def print_launches(turn):
    for name, shape, moved, times in turn.kernels:
        print(f"{times:8,} × {moved / 1e6:10,.3f} MB  {name}  {shape}")


def main():
    named, listed = command_line(__doc__, ROWS, "--launches", "list each launch with its bytes")
    print_header("Work", "Loop", "Launches", "Limit", "Waits", "Limit", "MB", "Limit", "")
    kept = True
    for work, call, *limits in named or ROWS.values():
        turns = h100.turns_of(call)
        heaviest = max(turns, key=lambda turn: turn.bytes)
        for turn in sorted(turns, key=lambda turn: turn is not heaviest):
            if turn is heaviest:
                kept &= print_turn(work, "main", turn, *limits)
            else:
                kept &= print_turn("", "outer" if turn.depth < heaviest.depth else "other", turn)
            if listed:
                print_launches(turn)
    sys.exit(0 if kept else 1)


if __name__ == "__main__":
    main()
