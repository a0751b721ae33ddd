"""The paper's experiments. Each returns its data, with a method `plot(ax=None)`."""

from qsim_dpc.experiments.comparison import compare
from qsim_dpc.experiments.eight_points import toy

__all__ = ["compare", "toy"]
