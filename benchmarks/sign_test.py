"""`quantum-sign` against `sampling`, in units of n, with the quantum cost by part.

Run: python benchmarks/sign_test.py DATA CLUSTERS [--trials T] [--without-separation]
DATA is a generated set such as gaussians:n=8000,d=5, or the Cover Type file with --sample N.
The pairs and seeds are those of `qsim-dpc compare --seed 0 --engine subspace`.
"""

import argparse

import qsim_dpc as qd
from qsim_dpc.cli import inputs, options
from qsim_dpc.decision.strategies.quantum_sign import QuantumSign


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data")
    parser.add_argument("clusters", type=int)
    parser.add_argument("--sample", type=int)
    parser.add_argument("--trials", type=int, default=1)
    parser.add_argument("--without-separation", action="store_true")
    given = parser.parse_args()

    cover_type = {"sample": given.sample, "label_column": "54", "standardize": True, "pca": 10}
    preparation = options.PointSet(**cover_type) if given.sample else options.PointSet()
    data = qd.DistanceOracle(inputs.load_points(given.data, preparation).points)
    parameters = qd.cluster(data, n_clusters=given.clusters).parameters
    strategies = [QuantumSign(separation=not given.without_separation), "sampling"]
    settings = {"strategies": strategies, "trials": given.trials, "engine": "subspace", "seed": 0}
    result = qd.experiments.compare(data, parameters, **settings)
    for name, score in result.strategies.items():
        print(f"{name}: {score.mean_distance_queries / data.size:.1f}n, wrong {score.error_rate:g}")
    for name, ratio in result.ratios.items():
        print(
            f"{name} over {result.winner}: {ratio.value:.2f} ({ratio.low:.2f} to {ratio.high:.2f})"
        )
    for name, queries in result.strategies["quantum-sign"].parts.items():
        print(f"  {name}: {queries / data.size:.1f}n")


if __name__ == "__main__":
    main()
