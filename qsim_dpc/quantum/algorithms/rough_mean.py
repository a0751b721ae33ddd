"""A rough mean of values from 0 to 1, by one amplitude estimation under a Kaiser window.

A flag qubit is turned by each value, so that its marked weight sin²θ is their mean (Brassard,
Høyer, Mosca and Tapp, quant-ph/0005055, section 4). The window makes gross errors rare, and a
random offset of the clock's grid takes out the bias. No bound is claimed: such an estimate may only
steer.
"""

import math

import numpy as np

from qsim_dpc._base.types import Floats
from qsim_dpc.quantum.drivers.clock import measure_turn
from qsim_dpc.quantum.engines import Simulator
from qsim_dpc.quantum.ledger import Ledger

_KAISER_BETA = 5


def rough_mean(
    values: Floats, register: int, engine: Simulator, outcomes: np.random.Generator
) -> tuple[float, Ledger]:
    """One estimate from a clock of `register` = M values, and its charge of 2M − 1 evaluations."""
    start = np.sqrt(np.concatenate([values, 1 - values]) / len(values))
    window = np.kaiser(register + 2, _KAISER_BETA)[1:-1]
    marked = np.arange(start.size) < len(values)
    turn, ledger = measure_turn(engine, marked, start, window, outcomes)
    return math.sin(math.pi * turn) ** 2, ledger
