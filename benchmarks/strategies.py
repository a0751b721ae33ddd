"""How the ranking of the strategies moves with `delta_min` and the cutoff.

Costs are in units of n. Run: python benchmarks/strategies.py
"""

from dataclasses import replace

import qsim_dpc as qd
from qsim_dpc.data.generated import gaussians

NAMES = ["nearest-first", "sampling", "quantum-nearest-first", "quantum-sign"]
DATA = qd.DistanceOracle(gaussians(n=4000, d=5).points)


def print_row(setting, parameters):
    result = qd.experiments.compare(DATA, parameters, strategies=NAMES, seed=0, engine="subspace")
    costs = (f"{result.strategies[name].mean_distance_queries / DATA.size:,.1f}" for name in NAMES)
    print("", setting, *costs, result.winner, "", sep=" | ", flush=True)


def main():
    usual = qd.cluster(DATA, n_clusters=10).parameters
    print(usual)
    print("", "Setting", *NAMES, "Winner", "", sep=" | ")
    for delta_min in (1, 2, 4, usual.delta_min, 60):
        print_row(f"delta_min {delta_min:.3g}", replace(usual, delta_min=delta_min))
    for divisor in (2, 4, 8):
        narrow = qd.cluster(DATA, n_clusters=10, cutoff=usual.cutoff / divisor).parameters
        print_row(f"cutoff / {divisor}", narrow)


if __name__ == "__main__":
    main()
