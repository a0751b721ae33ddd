"""How well `cluster` does with no arguments, beside scikit-learn's HDBSCAN with none.

Run: python benchmarks/defaults.py FOLDER
FOLDER holds `.npz` files with `points` and published `labels`, in which −1 is noise. With no
folder, the script times the default cutoff instead.
"""

import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
from reporting import print_header, print_result, print_row
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score

import qsim_dpc as qd
from qsim_dpc.clustering.distance_oracle import cutoff_of
from qsim_dpc.data.generated import gaussians

METHODS = {
    "qsim-dpc": lambda points: qd.cluster(points).labels,
    "HDBSCAN": lambda points: HDBSCAN(copy=True).fit_predict(points),
}


def scores(published, labels):
    """The adjusted Rand index, the share of the label −1, and whether K is right.

    A point that a method labels −1 is a cluster of its own, as it is for `decide`. Published noise
    counts as one more class.
    """
    alone = np.where(labels < 0, -1 - np.arange(len(labels)), labels)
    index = adjusted_rand_score(published, alone)
    return index, np.mean(labels < 0), labels.max() + 1 == len(set(published) - {-1})


def quality(folder):
    print_header("Set", *(f"{name}: index" for name in METHODS))
    results = []
    for path in sorted(Path(folder).glob("*.npz")):
        with np.load(path) as data:
            points, published = data["points"].astype(float), data["labels"]
        results.append([scores(published, method(points)) for method in METHODS.values()])
        print_row(path.stem, *(f"{index:.2f}" for index, _, _ in results[-1]))
    print_header(f"Over {len(results)} sets", "Mean index", "Points labelled −1", "K is right")
    for name, (index, left_out, right) in zip(METHODS, np.mean(results, axis=0), strict=True):
        print_row(name, f"{index:.3f}", f"{left_out:.1%}", f"{right * len(results):.0f}")


def clustering_seconds(points, cutoff):
    began = time.perf_counter()
    qd.cluster(points, n_clusters=10, cutoff=cutoff)
    return time.perf_counter() - began


def cost_of_the_cutoff():
    print_header("Measure", "Result", "Target", "")
    for dimension in (2, 10, 54):
        points = gaussians(n=32_000, d=dimension).points
        turns = [[clustering_seconds(points, rule) for rule in (None, "2%")] for _ in range(7)]
        default, two_percent = np.min(turns, axis=0)
        name = f"32,000 points, d = {dimension}: time over that with the 2% cutoff"
        print_result(name, default / two_percent, "≤", 1.1)
    for size in (32_000, 320_000):
        oracle = qd.DistanceOracle(gaussians(n=size, d=10).points)
        tracemalloc.start()
        cutoff_of(oracle, None)
        print_result(f"{size:,} points, d = 10: peak MB", tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()


if __name__ == "__main__":
    quality(*sys.argv[1:]) if sys.argv[1:] else cost_of_the_cutoff()
