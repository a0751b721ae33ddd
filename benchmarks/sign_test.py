"""`quantum-sign` against `sampling`, in units of n, with the quantum cost by part.

Run: python benchmarks/sign_test.py DATA CLUSTERS [--trials T] [--without-separation]
DATA is a generated set such as gaussians:n=8000,d=5, or the Cover Type file with --sample N.
The pairs and seeds are those of `qsim-dpc compare --seed 0 --engine subspace`.
"""

import argparse
import collections
import inspect

import qsim_dpc as qd
from qsim_dpc.cli import inputs, options
from qsim_dpc.decision.inquiry import Inquiry
from qsim_dpc.decision.strategies.quantum_sign import QuantumSign

PARTS = {
    "sign_test": "sign tests",
    "search_nearer": "neighbour searches",
    "rough_density": "rough densities",
    "search_crossing": "separation test",
    "search_crossing_surely": "separation test",
}


def count_lookups(method, part, spent):
    """The method, which now also adds the lookups that it charges to `spent`."""

    def counted(inquiry, *arguments):
        before = inquiry.ledger.lookups
        result = method(inquiry, *arguments)
        spent[part] += inquiry.ledger.lookups - before
        return result

    def counted_when_done(inquiry, *arguments):
        before = inquiry.ledger.lookups
        result = yield from method(inquiry, *arguments)
        spent[part] += inquiry.ledger.lookups - before
        return result

    return counted_when_done if inspect.isgeneratorfunction(method) else counted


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
    spent = collections.Counter()
    for name, part in PARTS.items():
        setattr(Inquiry, name, count_lookups(getattr(Inquiry, name), part, spent))

    strategies = [QuantumSign(separation=not given.without_separation), "sampling"]
    settings = {"strategies": strategies, "trials": given.trials, "engine": "subspace", "seed": 0}
    result = qd.experiments.compare(data, parameters, **settings)
    for name, score in result.strategies.items():
        print(f"{name}: {score.mean_distance_queries / data.size:.1f}n, wrong {score.error_rate:g}")
    for name, ratio in result.ratios.items():
        print(
            f"{name} over {result.winner}: {ratio.value:.2f} ({ratio.low:.2f} to {ratio.high:.2f})"
        )
    costs = result.strategies["quantum-sign"].distance_queries
    spent["rows and single reads"] = costs.sum() - spent.total()
    print(", ".join(f"{part} {n / costs.size / data.size:.1f}n" for part, n in spent.items()))


if __name__ == "__main__":
    main()
