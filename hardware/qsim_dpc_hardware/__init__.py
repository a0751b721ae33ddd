"""The simulator's oracle tables as Qiskit circuits, and its algorithms on IBM backends.

Needs the `hardware` extra. Nothing here has been run on a real device.
"""

from qsim_dpc._base import extras

extras.require("hardware", "qiskit", "qiskit_aer", "qiskit_ibm_runtime", "filelock")

from qsim_dpc._base.errors import BackendError
from qsim_dpc_hardware.circuits import grover_circuit, oracle_circuit
from qsim_dpc_hardware.cross_check import crosscheck
from qsim_dpc_hardware.engine import QiskitEngine, Replay
from qsim_dpc_hardware.marking import mask_of
from qsim_dpc_hardware.reversible import reversible_oracle
from qsim_dpc_hardware.whole_runs import crosscheck_minimum

__all__ = [
    "BackendError",
    "QiskitEngine",
    "Replay",
    "crosscheck",
    "crosscheck_minimum",
    "grover_circuit",
    "mask_of",
    "oracle_circuit",
    "reversible_oracle",
]
