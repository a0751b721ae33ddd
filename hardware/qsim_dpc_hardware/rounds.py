"""One round of Grover iterations, as a circuit has to know it: what is marked, and the phases."""

import math
from typing import Any, NamedTuple

import numpy as np

from qsim_dpc._base.errors import InputError
from qsim_dpc.quantum.oracle import mask_of
from qsim_dpc_hardware.synthesis import Mask

MAX_QUBITS = 10
_MOST_ENTRIES_TIMES_ITERATIONS = 2**17  # a circuit has two to four CX gates for each


class Round(NamedTuple):
    """Equal rounds have the same circuit, so they draw on the same shots.

    Attributes:
        marked: The padded mask as zeros and ones, index 0 first.
        phases: (φ, χ) for each iteration.
    """

    marked: str
    phases: tuple[tuple[float, float], ...]

    @classmethod
    def of(cls, marked: Mask, iterations: int, phases: Any = None) -> "Round":
        """`phases` is `None` for sign flips, one pair, or at least a pair for each iteration."""
        mask = padded(marked)
        if iterations > (most := _MOST_ENTRIES_TIMES_ITERATIONS // len(mask)):
            raise InputError(
                f"a circuit on {len(mask)} entries takes at most {most:,} iterations, "
                f"got {iterations:,}"
            )
        angles = np.asarray(math.pi if phases is None else phases, float)
        pairs = angles[:iterations] if angles.ndim == 2 else np.full((iterations, 2), angles)
        # Without iterations the oracle is not used, and one circuit serves every mask.
        bits = "".join("01"[bit and iterations > 0] for bit in mask.tolist())
        return cls(bits, tuple((phi, chi) for phi, chi in pairs.tolist()))

    @property
    def mask(self) -> Mask:
        return np.array([bit == "1" for bit in self.marked])


def checked_mask(marked: Any) -> Mask:
    """One mask that fits a circuit, from an `Oracle` or an array."""
    mask = np.asarray(mask_of("marked", marked))
    if mask.ndim != 1:
        raise InputError(f"marked must be one mask, got shape {mask.shape}")
    padded_size(len(mask))
    return mask


def padded_size(size: int) -> int:
    """The next power of two, and at least one qubit's worth."""
    qubits = max(1, (size - 1).bit_length())
    if qubits > MAX_QUBITS:
        raise InputError(
            f"a table of {size:,} entries needs {qubits} qubits, and circuits are limited to "
            f"{MAX_QUBITS} ({2**MAX_QUBITS:,} entries); use a smaller one, or a simulator engine"
        )
    return 1 << qubits


def padded(marked: Mask) -> Mask:
    """The mask, filled up with entries that are never marked."""
    return np.pad(marked, (0, padded_size(len(marked)) - len(marked)))
