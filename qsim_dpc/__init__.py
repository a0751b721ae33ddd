"""Count the queries of Grover-type algorithms and of quantum density peak clustering.

Names are resolved on first use, so that importing the package, or asking the command line for help,
does not wait for JAX.
"""

import importlib
from typing import TYPE_CHECKING, Any

from qsim_dpc._base.version import __version__ as __version__

if TYPE_CHECKING:
    from qsim_dpc import core as core
    from qsim_dpc import experiments as experiments
    from qsim_dpc._base.devices import on_device as on_device
    from qsim_dpc._base.errors import InputError as InputError
    from qsim_dpc.clustering.definitions import Parameters as Parameters
    from qsim_dpc.clustering.distance_oracle import DistanceOracle as DistanceOracle
    from qsim_dpc.clustering.forest import cluster as cluster
    from qsim_dpc.decision.decide import decide as decide
    from qsim_dpc.decision.new_point import assign as assign
    from qsim_dpc.decision.new_point import find_root as find_root
    from qsim_dpc.decision.step import nearest_higher as nearest_higher
    from qsim_dpc.decision.step import nearest_higher_oracle as nearest_higher_oracle
    from qsim_dpc.decision.subset import cluster_subset as cluster_subset
    from qsim_dpc.estimator import DensityPeaks as DensityPeaks
    from qsim_dpc.problems.binary import BinaryProblem as BinaryProblem
    from qsim_dpc.quantum.account import Account as Account
    from qsim_dpc.quantum.algorithms.amplify import amplify as amplify
    from qsim_dpc.quantum.algorithms.bbht import search as search
    from qsim_dpc.quantum.algorithms.durr_hoyer import find_maximum as find_maximum
    from qsim_dpc.quantum.algorithms.durr_hoyer import find_minimum as find_minimum
    from qsim_dpc.quantum.algorithms.estimation import count_marked as count_marked
    from qsim_dpc.quantum.algorithms.estimation import estimate_amplitude as estimate_amplitude
    from qsim_dpc.quantum.algorithms.exact_search import exact_search as exact_search
    from qsim_dpc.quantum.algorithms.fixed_point import fixed_point_search as fixed_point_search
    from qsim_dpc.quantum.algorithms.iterative_estimation import estimate_mean as estimate_mean
    from qsim_dpc.quantum.algorithms.k_smallest import find_smallest as find_smallest
    from qsim_dpc.quantum.algorithms.sign_test import compare_sums as compare_sums
    from qsim_dpc.quantum.drivers.run import run as run
    from qsim_dpc.quantum.engines.statevector import Statevector as Statevector
    from qsim_dpc.quantum.engines.subspace import Subspace as Subspace
    from qsim_dpc.quantum.laws.minimum import minimum_cost as minimum_cost
    from qsim_dpc.quantum.laws.search import search_cost as search_cost
    from qsim_dpc.quantum.laws.tuning import tuned_schedule as tuned_schedule
    from qsim_dpc.quantum.ledger import Ledger as Ledger
    from qsim_dpc.quantum.oracle import Oracle as Oracle
    from qsim_dpc.quantum.protocol import Request as Request
    from qsim_dpc.quantum.schedules import FixedSchedule as FixedSchedule
    from qsim_dpc.quantum.schedules import RandomSchedule as RandomSchedule
    from qsim_dpc.resources.estimate import estimate_resources as estimate_resources

_SUBMODULES = ("core", "experiments")
_HOMES = {
    "Account": "quantum.account",
    "BinaryProblem": "problems.binary",
    "DensityPeaks": "estimator",
    "DistanceOracle": "clustering.distance_oracle",
    "FixedSchedule": "quantum.schedules",
    "InputError": "_base.errors",
    "Ledger": "quantum.ledger",
    "Oracle": "quantum.oracle",
    "Parameters": "clustering.definitions",
    "RandomSchedule": "quantum.schedules",
    "Request": "quantum.protocol",
    "Statevector": "quantum.engines.statevector",
    "Subspace": "quantum.engines.subspace",
    "amplify": "quantum.algorithms.amplify",
    "assign": "decision.new_point",
    "cluster": "clustering.forest",
    "cluster_subset": "decision.subset",
    "compare_sums": "quantum.algorithms.sign_test",
    "count_marked": "quantum.algorithms.estimation",
    "decide": "decision.decide",
    "estimate_amplitude": "quantum.algorithms.estimation",
    "estimate_mean": "quantum.algorithms.iterative_estimation",
    "estimate_resources": "resources.estimate",
    "exact_search": "quantum.algorithms.exact_search",
    "find_maximum": "quantum.algorithms.durr_hoyer",
    "find_minimum": "quantum.algorithms.durr_hoyer",
    "find_root": "decision.new_point",
    "find_smallest": "quantum.algorithms.k_smallest",
    "fixed_point_search": "quantum.algorithms.fixed_point",
    "minimum_cost": "quantum.laws.minimum",
    "nearest_higher": "decision.step",
    "nearest_higher_oracle": "decision.step",
    "on_device": "_base.devices",
    "run": "quantum.drivers.run",
    "search": "quantum.algorithms.bbht",
    "search_cost": "quantum.laws.search",
    "tuned_schedule": "quantum.laws.tuning",
}

# The estimator is left out, so that `import *` works without scikit-learn.
__all__ = [name for name in (*_HOMES, *_SUBMODULES) if name != "DensityPeaks"]


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
