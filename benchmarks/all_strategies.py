"""A column of the table of all nine strategies, in units of n.

Run: python benchmarks/all_strategies.py DATA [STRATEGY ...]
DATA is `digits`, a generated set such as gaussians:n=8000,d=5, the Cover Type file, or a `.npy`
file of windows to be compared by dynamic time warping, which takes the package dtaidistance.
A STRATEGY is a name, or durr-hoyer:tuned.
The pairs and seeds are those of `qsim-dpc compare --seed 0 --engine subspace`.
"""

import sys

import numpy as np

import qsim_dpc as qd
from qsim_dpc.cli import inputs, options
from qsim_dpc.data import generated
from qsim_dpc.decision.strategies import BY_NAME


def data_and_clusters(name):
    if name == "digits":
        from sklearn.datasets import load_digits

        return qd.DistanceOracle(load_digits().data, metric="cosine"), 10
    if name.endswith(".npy"):
        from dtaidistance import dtw

        # Its window counts the diagonal, so this is a band of 4 on each side.
        matrix = dtw.distance_matrix_fast(np.load(name).astype(float), window=5)
        return qd.DistanceOracle.from_matrix(matrix), 7
    if generated.is_generated(name):
        dataset = generated.generate(name)
        return qd.DistanceOracle(dataset.points), dataset.defaults["n_clusters"]
    preparation = options.PointSet(sample=32_000, label_column="54", standardize=True, pca=10)
    return qd.DistanceOracle(inputs.load_points(name, preparation).points), 7


def main(source, *strategies):
    data, clusters = data_and_clusters(source)
    parameters = qd.cluster(data, n_clusters=clusters).parameters
    for strategy in strategies or [*BY_NAME, "durr-hoyer:tuned"]:
        name, _, schedule = strategy.partition(":")
        try:
            run = {"seed": 0, "engine": "subspace", "schedule": schedule or "random"}
            found = qd.experiments.compare(data, parameters, strategies=[name], **run)
        except qd.InputError as error:
            print(f"{strategy}: refused: {error}", flush=True)
            continue
        score = found.strategies[name]
        cost = score.mean_distance_queries / data.size
        print(f"{strategy}: {cost:,.1f}n, wrong {score.error_rate:g}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
