"""A clock register that controls the powers of an operator, as in phase estimation."""

import numpy as np
from numpy import fft
from scipy.fft import next_fast_len

from qsim_dpc._base.types import Complexes, Floats


def lagged(window: Floats, overlaps: Complexes) -> Complexes:
    """The g_d for which ‖Σ_t window_t·e^{−itλ}·Uᵗψ‖² = Re Σ_d g_d·e^{−idλ}, for every λ.

    `overlaps` holds ⟨ψ|Uᵈ|ψ⟩. That is the overlap of two terms of the sum that are d apart.
    """
    length = next_fast_len(2 * len(window), real=True)
    pairs = fft.irfft(np.abs(fft.rfft(window, length)) ** 2, length)[: len(window)]
    pairs[1:] *= 2
    return np.asarray(pairs * overlaps)
