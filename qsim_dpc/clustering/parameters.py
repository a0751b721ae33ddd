"""Pickles written by release 0.1.0 look for `Parameters` under this module's name."""

from qsim_dpc.clustering.definitions import Parameters as Parameters
