"""A rough mean of values from 0 to 1, by one amplitude estimation under a Kaiser window.

A flag qubit is turned by each value, so that its marked weight sin²θ is their mean (Brassard,
Høyer, Mosca and Tapp, quant-ph/0005055, section 4). The window makes gross errors rare, and a
random offset of the clock's grid takes out the bias. No bound is claimed: such an estimate may only
steer.
"""

import math

import numpy as np
from numpy import fft

from qsim_dpc._base.types import Floats
from qsim_dpc.quantum.drivers.clock import overlaps_of_iteration
from qsim_dpc.quantum.engines import Simulator, clock

_KAISER_BETA = 5


def evaluations(register: int) -> int:
    """One to prepare the state, and two for each of the M − 1 iterations that M values control."""
    return 2 * register - 1


def rough_mean(
    values: Floats, register: int, engine: Simulator, chance: np.random.Generator
) -> float:
    """One estimate, from a clock of `register` values."""
    start = np.sqrt(np.concatenate([values, 1 - values]) / len(values))
    overlaps = overlaps_of_iteration(engine, np.arange(start.size) < len(values), start, register)
    window, offset = np.kaiser(register + 2, _KAISER_BETA)[1:-1], chance.random()
    shift = np.exp(-2j * np.pi * offset * np.arange(register) / register)
    weights = np.maximum(fft.fft(clock.lagged(window, overlaps * shift)).real, 0)
    measured = chance.choice(register, p=weights / weights.sum())
    return math.sin(math.pi * (measured + offset) / register) ** 2
