"""One measurement of `bench_gpu.py`, in a process of its own: `name arguments`, to JSON.

The first argument is the device to name, or null. Each result is checked before it is timed.
"""

import contextlib
import json
import sys

import gpu_peers
import numpy as np
from measurements import (
    best,
    check_failures,
    check_search,
    our_search,
    read_cover_type,
    shuffled,
    useful_share,  # noqa: F401 (a measurement of both benchmarks)
    window_rates,
)

import qsim_dpc as qd
from qsim_dpc._base import devices


def with_device(work):
    """The result of `work`, and the kind of device on which it ran."""
    with devices.recording() as usage:
        result = work()
    return result, usage.device


def hardware():
    import jax

    found = devices.in_use()
    return {"card": found[0].device_kind, "count": len(found), "jax": jax.__version__}


def minimum(size, trials, window):
    table = shuffled(size)
    found, device = with_device(lambda: qd.find_minimum(table, trials=trials, seed=0))
    check_failures(found.value)

    def run():
        return np.size(qd.find_minimum(table, trials=trials, seed=0).index)

    return {"rate": max(window_rates(run, window)), "device": device}


def float32_failures(size, trials):
    """The count, and the two-sided binomial test of it against the law of minimum finding."""
    from scipy.stats import binomtest

    engine = qd.Statevector(dtype="float32")
    found = qd.find_minimum(shuffled(size), trials=trials, seed=0, engine=engine)
    failed = int(np.count_nonzero(found.value))
    chance = qd.minimum_cost(size).failure_probability(found.budget)
    test = binomtest(failed, trials, chance)
    return {"failed": failed, "expected": chance * trials, "p": test.pvalue}


def iteration(qubits, iterations):
    """The time that each further iteration adds, and that of the whole call."""
    short, long = (our_search(qubits, k, "float64") for k in (1, iterations + 1))
    state, device = with_device(long)
    check_search(state, qubits, iterations + 1, "float64")
    del state
    call = best(long)
    return {"steady": (call - best(short)) / iterations, "call": call, "device": device}


def peer_iteration(name, on_gpu, qubits, iterations, *form):
    """The time that each further iteration adds. The state is fetched only for the check."""
    if on_gpu:
        import cupy as xp

        wait, fetch = xp.cuda.Device().synchronize, xp.asnumpy
    else:
        xp, wait, fetch = np, lambda: None, np.asarray
    run = getattr(gpu_peers, name)(xp, qubits, *form)
    state = fetch(run(iterations + 1))
    if name == "one_pass":
        assert (state == (-1) ** (iterations + 1)).all()
    else:
        check_search(state, qubits, iterations + 1, "float64")
    short, long = (best(lambda k=k: (run(k), wait())) for k in (1, iterations + 1))
    return {"steady": (long - short) / iterations}


def decision(path, rows, pair, trials):
    """The oracle keeps its densities, so the clustering is not in the time."""
    oracle = qd.DistanceOracle(read_cover_type(path, sample=rows).points)
    clustering = qd.cluster(oracle, n_clusters=7)

    def run():
        return qd.decide(oracle, *pair, clustering.parameters, trials=trials, seed=0)

    found, device = with_device(run)
    first, second = clustering.labels[pair]
    check_failures(found.same_cluster != (first == second != -1))
    return {"call": best(run, 2), "device": device}


if __name__ == "__main__":
    kind, *arguments = json.loads(sys.argv[2])
    try:
        with qd.on_device(kind) if kind else contextlib.nullcontext():
            print(json.dumps(globals()[sys.argv[1]](*arguments)))
    except qd.InputError as error:
        sys.exit(str(error))
