"""Experiments, each returning its data with a method `plot(ax=None)`, and sweeps."""

from qsim_dpc.experiments.comparison import compare
from qsim_dpc.experiments.decision_scaling import scaling
from qsim_dpc.experiments.eight_points import toy
from qsim_dpc.experiments.minimum_growth import minimum_scaling
from qsim_dpc.experiments.program_growth import growth
from qsim_dpc.experiments.sweeps.store import read_store
from qsim_dpc.experiments.sweeps.sweep import sweep
from qsim_dpc.experiments.tree_heights import heights

__all__ = [
    "compare",
    "growth",
    "heights",
    "minimum_scaling",
    "read_store",
    "scaling",
    "sweep",
    "toy",
]
