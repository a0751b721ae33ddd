"""Plain functions beside NumPy, and the price of noise. Run: python benchmarks/own_algorithms.py

Each ratio is of the best times of five, taken in turns. Qulacs is included if it is installed.
"""

import importlib.util
import subprocess
import sys
import time

import numpy as np
from reporting import print_header, print_result

import qsim_dpc as qd

LIST = qd.FixedSchedule([0, 0, 0, 0, 1, 1, 1, 2, 2, 3, 4, 6, 9]).iterations
QUBITS, ITERATIONS, DEPHASING = 20, 200, 0.01


def lowest(rounds):
    def algorithm(box, random):
        at = random.integers(box.size)
        best = box.read(at)
        for iterations in rounds:
            seen = box.round(lambda value, index, best=best: value < best, iterations)
            if seen.hit:
                at, best = seen.index, seen.value
        return at

    return algorithm


def lowest_in_numpy(table, rounds, random):
    at = random.integers(len(table))
    for iterations in rounds:
        signs, state = np.where(table < table[at], -1.0, 1.0), np.ones(len(table))
        for _ in range(iterations):
            state *= signs
            np.subtract(2 * state.sum() / len(state), state, out=state)
        running = (state * state).cumsum()
        index = running.searchsorted(random.random() * running[-1])
        at = index if table[index] < table[at] else at
    return at


def best_times(*works):
    times = np.zeros((6, len(works)))
    for turn, k in np.ndindex(times.shape):
        began = time.perf_counter()
        works[k]()
        times[turn, k] = time.perf_counter() - began
    return times[1:].min(axis=0)  # the first turn compiles


def against_numpy(size, trials=300):
    table, random = np.random.default_rng(0).random(size), np.random.default_rng(1)
    rounds = qd.tuned_schedule(size).iterations
    ours, bare = best_times(
        lambda: qd.run(lowest(rounds), table, trials=trials, seed=0),
        lambda: [lowest_in_numpy(table, rounds, random) for _ in range(trials)],
    )
    print_result(f"Minimum of {size:,}: ms a trial", 1000 * ours / trials)
    print_result(f"Minimum of {size:,}: time over bare NumPy's", ours / bare, "≤", 4)


def hundred_sizes():
    ends = [time.perf_counter()]
    for size in np.linspace(100, 5000, 100).astype(int):
        qd.run(lowest(LIST), np.random.default_rng(0).random(size), seed=0)
        ends.append(time.perf_counter())
    print(ends[1] - ends[0], ends[-1] - ends[0])


def qulacs_trajectory():
    """A controlled Z as the oracle, a noisy gate on each qubit, and the reflection as one gate."""
    import qulacs
    from qulacs import gate

    state, uniform = qulacs.QuantumState(QUBITS), qulacs.QuantumState(QUBITS)
    uniform.load(np.full(2**QUBITS, 2 ** (-QUBITS / 2), complex))
    oracle = gate.to_matrix_gate(gate.Z(0))
    for qubit in range(1, QUBITS):
        oracle.add_control_qubit(qubit, 1)
    noises = [gate.DephasingNoise(qubit, DEPHASING) for qubit in range(QUBITS)]
    gates = [oracle, *noises, gate.StateReflection(uniform)]

    def run():
        state.load(uniform)
        for each in gates * ITERATIONS:
            each.update_quantum_state(state)

    return run


def long_rounds():
    marked = np.arange(2**QUBITS) == 2**QUBITS - 1

    def one_round(noise):
        engine = qd.Statevector(noise=noise)
        return lambda: qd.run(
            lambda box, _: box.round(lambda value, index: value, ITERATIONS), marked, engine=engine
        )

    works = [lambda: qd.amplify(marked, ITERATIONS)]
    works += map(one_round, (None, qd.Dephasing(DEPHASING), qd.FaultyOracle(DEPHASING)))
    works += [qulacs_trajectory()] if importlib.util.find_spec("qulacs") else []
    amplify, plain, dephased, faulty, *peers = best_times(*works)
    print_result("A round at 2²⁰: time over that of `amplify`", plain / amplify, "≤", 1.3)
    print_result("With dephasing: time over that without", dephased / plain, "≤", 2.5)
    print_result("With a faulty oracle: time over that without", faulty / plain)
    for peer in peers:
        print_result("With dephasing: times the speed of Qulacs", peer / dephased)


def main():
    print_header("Measure", "Result", "Target", "")
    for size in (64, 1024):
        against_numpy(size)
    first, every = map(float, subprocess.check_output([sys.executable, __file__, "sizes"]).split())
    print_result("The first call of a process: s", first)
    print_result("100 sizes: time over that of the first", every / first, "≤", 2)
    long_rounds()


if __name__ == "__main__":
    hundred_sizes() if sys.argv[1:] == ["sizes"] else main()
