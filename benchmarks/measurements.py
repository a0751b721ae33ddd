"""One measurement of `bench.py`, in a process of its own so that its peak memory is its own.

Each checks its result before it is timed, and prints its figures as JSON.
"""

import itertools
import json
import math
import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from peers import PEERS

CORES = len(os.sched_getaffinity(0))
BUDGET = 225  # the tight one for ε = 0.01
CUTOFF = 2.2  # about 2% of the distances between the normal points lie below it


def shuffled(size):
    """A table whose least value is 0, so that any other value found is a failure."""
    return np.random.default_rng(0).permutation(size)


TABLE = shuffled(1024)


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best(work, runs=5):
    return min(seconds(work) for _ in range(runs))


def window_rates(run, window=1.0, wait=lambda: None):
    """Runs a second in five windows, each of which lasts until the call in progress has ended.

    `run` returns the number of runs that it made. `wait` starts several processes' windows at once.
    """
    rates = []
    for _ in range(5):
        wait()
        runs, began = 0, time.perf_counter()
        while (elapsed := time.perf_counter() - began) < window:
            runs += run()
        rates.append(runs / elapsed)
    return rates


def closed_form(qubits, iterations):
    """The amplitudes of the one marked entry, and of each other."""
    angle = (2 * iterations + 1) * math.asin(2 ** (-qubits / 2))
    return math.sin(angle), math.cos(angle) / math.sqrt(2**qubits - 1)


def check_search(state, qubits, iterations, precision):
    """Up to a global phase, and a piece at a time, so as not to add to the peak memory."""
    marked, other = closed_form(qubits, iterations)
    phase = state[-1] / math.copysign(abs(state[-1]), marked)
    tolerance = 1e-9 if precision == "float64" else 1e-3
    np.testing.assert_allclose(abs(state[-1]), abs(marked), rtol=tolerance)
    for piece in np.array_split(state[:-1], max(len(state) >> 16, 1)):
        np.testing.assert_allclose(piece / phase, other, rtol=tolerance)


def our_search(qubits, iterations, precision):
    import qsim_dpc as qd

    marked = np.zeros(2**qubits, bool)
    marked[-1] = True
    return lambda: qd.amplify(marked, iterations, dtype=precision)


def iteration(name, form, precision, qubits, iterations):
    """The time that more iterations add, so that nobody pays for set-up or for a copy."""
    if name == "qsim-dpc":
        short, long = (our_search(qubits, k, precision) for k in (1, iterations + 1))
    else:
        peer = PEERS[name](precision, form, CORES)
        short, long = (peer.search(qubits, k) for k in (1, iterations + 1))
    first = seconds(short)
    check_search(long(), qubits, iterations + 1, precision)
    once = best(short)
    figures = {"first": first - once, "steady": (best(long) - once) / iterations}
    if name == "qsim-dpc":
        figures["limit"] = one_pass(2**qubits, precision, iterations)
    return figures


def one_pass(size, precision, passes):
    """The time to negate a vector in place. Each core has its own part, and waits for no other."""

    def negate(part):
        for _ in range(passes):
            np.negative(part, out=part)

    parts = np.array_split(np.ones(size, precision), CORES)
    with ThreadPoolExecutor(CORES) as pool:
        return best(lambda: list(pool.map(negate, parts))) / passes


def large_state(qubits, iterations):
    state = our_search(qubits, iterations, "float32")()
    check_search(state, qubits, iterations, "float32")
    return {"state": state.nbytes}


def drift(qubits):
    iterations = math.floor(math.pi / (4 * math.asin(2 ** (-qubits / 2))))
    state = our_search(qubits, iterations, "float32")().astype(float)
    marked, other = closed_form(qubits, iterations)
    exact = np.append(np.full(2**qubits - 1, other), marked)
    return {
        "iterations": iterations,
        "distance": np.linalg.norm(state - exact),
        "norm": np.linalg.norm(state) - 1,
        "success": state[-1] ** 2 / (state @ state) - marked**2,
    }


def durr_hoyer(peer, generator):
    """The algorithm of `qd.find_minimum`, with each round measured by a peer."""
    threshold, reach, calls = generator.integers(len(TABLE)), 1, 0
    measure = peer.marking(TABLE[threshold] > TABLE)
    while calls + (iterations := int(generator.random() * math.ceil(reach))) < BUDGET:
        calls += iterations + 1
        index = measure(iterations, shot=1 + int(generator.random() * 2**30))
        if TABLE[index] < TABLE[threshold]:
            threshold, reach, measure = index, 1, peer.marking(TABLE[index] > TABLE)
        else:
            reach = min(1.2 * reach, math.sqrt(len(TABLE)))
    return threshold


def peer_rates(name, form, seed, barrier):
    """Runs a second on one core, in each window."""
    peer, generator = PEERS[name]("float64", form, 1), np.random.default_rng(seed)
    for count in (10, 100):
        mask, angle = count > TABLE, 7 * math.asin(math.sqrt(count / len(TABLE)))
        exact = np.where(mask, math.sin(angle) ** 2 / count, math.cos(angle) ** 2 / (~mask).sum())
        np.testing.assert_allclose(peer.marking(mask)(3, shot=None), exact, rtol=1e-9)
    found = []

    def run():
        found.append(durr_hoyer(peer, generator))
        return 1

    rates = window_rates(run, wait=barrier.wait)
    check_failures(TABLE[found])
    return rates


def check_failures(errors):
    """No more entries are non-zero than ε = 0.01 allows."""
    expected = 0.01 * np.size(errors)
    assert np.count_nonzero(errors) <= 1 + expected + 5 * math.sqrt(expected)


def minimum(name, form):
    """Each side has all cores, and its best window counts.

    Threads do not pay on ten qubits, so a peer gets a process on each core.
    """
    if name != "qsim-dpc":
        os.environ["OMP_NUM_THREADS"] = "1"
        with multiprocessing.Manager() as manager, multiprocessing.Pool(CORES) as pool:
            barrier = manager.Barrier(CORES, timeout=300)
            rates = pool.starmap(peer_rates, [(name, form, seed, barrier) for seed in range(CORES)])
        return {"steady": 1 / np.sum(rates, axis=0).max()}
    from qsim_dpc import find_minimum

    seeds = itertools.count()

    def run(trials=10_000):
        check_failures(find_minimum(TABLE, budget=BUDGET, trials=trials, seed=next(seeds)).value)
        return trials

    first = seconds(lambda: run(2))
    run()
    return {"first": first, "steady": 1 / max(window_rates(run))}


def useful_share(size, trials):
    """The lane-iterations of ticks in Dürr–Høyer, with the tight budget and in float64."""
    from qsim_dpc import find_minimum
    from qsim_dpc._base import devices

    os.environ["QSIM_DPC_TICKS"] = "1"
    with devices.recording() as usage:
        found = find_minimum(shuffled(size), trials=trials, seed=0)
    check_failures(found.value)
    assert usage.asked == found.ledger.iterations.sum()
    return {"asked": int(usage.asked), "applied": int(usage.applied)}


def clustering(name):
    """pydpc's time ends with ρ, δ and the nearest-highers. Ours includes the labels."""
    points = np.random.default_rng(0).standard_normal((10_000, 10))
    if name == "qsim-dpc":
        from qsim_dpc import cluster

        def run():
            found = cluster(points, n_clusters=3, cutoff=CUTOFF)
            return found.density, found.nearest_higher
    else:
        from pydpc import Cluster

        def run():
            found = Cluster(points, kernel_size=CUTOFF, autoplot=False)
            return found.density, found.neighbour

    first = seconds(run)
    check_clustering(points, *run())
    steady = best(run)
    return {"first": first - steady, "steady": steady}


def check_clustering(points, density, higher):
    """Both programs are held to the definition, at every point."""
    for point in range(len(points)):
        distances = np.linalg.norm(points - points[point], axis=1)
        assert abs(np.exp(-((distances / CUTOFF) ** 2)).sum() - 1 - density[point]) < 1e-9
        if (denser := density > density[point]).any():
            assert np.where(denser, distances, np.inf).argmin() == higher[point]


def cover_type_file():
    """Its path, or else `None` and a note."""
    path = Path(os.environ.get("QSIM_DPC_REFERENCE_DATA", ""), "covertype_100k.csv.xz")
    if path.exists():
        return str(path)
    print(f"QSIM_DPC_REFERENCE_DATA names no folder with {path.name}", file=sys.stderr)
    return None


def read_cover_type(path, sample=None):
    """Standardised, with ten components."""
    from qsim_dpc.data import preprocess, readers
    from qsim_dpc.data.table import Reading

    dataset = readers.load(path, Reading(label_column="54"))
    return preprocess.prepare(dataset, sample=sample, standardize=True, pca=10)


def cover_type(path):
    """The cutoff is given, so that no fixed cost flatters."""
    import qsim_dpc as qd
    from qsim_dpc.data import preprocess

    whole = read_cover_type(path)
    few = preprocess.sampled(whole, 10_000, 0).points
    cutoff = qd.cluster(few, n_clusters=7).parameters.cutoff
    return {
        "few": best(lambda: qd.cluster(few, n_clusters=7, cutoff=cutoff)),
        "all": best(lambda: qd.cluster(whole.points, n_clusters=7, cutoff=cutoff), 2),
    }


if __name__ == "__main__":
    figures = globals()[sys.argv[1]](*json.loads(sys.argv[2]))
    users = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = 1024 * max(resource.getrusage(user).ru_maxrss for user in users)
    print(json.dumps(figures | {"peak": peak}))
