"""Time one Grover iteration against one in-place pass over a vector of the same size.

Run it on an otherwise idle machine: python benchmarks/grover_iteration.py
"""

import timeit
from collections.abc import Callable

import numpy as np

import qsim_dpc as qd

SIZE = 2**20
ITERATIONS = 800
TARGET = 2.5


def best_seconds(work: Callable[[], object], runs: int) -> float:
    """The best of several runs, after one that compiles and warms the cache."""
    work()
    return min(timeit.repeat(work, number=1, repeat=runs))


def main() -> None:
    marked = np.arange(SIZE) == 12345
    vector = np.full(SIZE, SIZE**-0.5)

    expected = np.sin((2 * ITERATIONS + 1) * np.arcsin(SIZE**-0.5))
    np.testing.assert_allclose(qd.amplify(marked, ITERATIONS)[marked], expected, rtol=1e-9)

    iteration = best_seconds(lambda: qd.amplify(marked, ITERATIONS), runs=10) / ITERATIONS
    one_pass = best_seconds(lambda: np.negative(vector, out=vector), runs=200)
    print(f"N = {SIZE:,}, float64")
    print(f"amplify, per iteration  {iteration * 1e6:7.1f} µs")
    print(f"np.negative in place    {one_pass * 1e6:7.1f} µs")
    print(f"ratio                   {iteration / one_pass:7.2f} (target: at most {TARGET})")


if __name__ == "__main__":
    main()
