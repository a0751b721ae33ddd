"""Reference amplitudes from dense matrices, which share no code with the simulator."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def dense_amplitudes(
    marked: ArrayLike,
    iterations: int,
    *,
    initial: ArrayLike | None = None,
    phases: ArrayLike | None = None,
) -> NDArray[np.complex128]:
    """What `qsim_dpc.amplify` must return, by multiplying N × N matrices.

    Args:
        marked: A boolean array of N entries.
        iterations: The Grover iterations.
        initial: The start state ψ: N amplitudes of norm 1. By default it is uniform.
        phases: A pair (φ, χ), or one pair for each iteration, as in `qsim_dpc.amplify`.

    Returns:
        The N complex amplitudes.

    >>> abs(dense_amplitudes([False, False, True, False], 1)).round(12).tolist()
    [0.0, 0.0, 1.0, 0.0]
    """
    mask = np.asarray(marked, bool)
    start = np.full(mask.size, mask.size**-0.5) if initial is None else np.asarray(initial)
    state = start.astype(np.complex128)
    for phi, chi in np.broadcast_to(np.pi if phases is None else phases, (iterations, 2)):
        oracle = np.diag(np.where(mask, np.exp(1j * phi), 1))
        diffuser = (1 - np.exp(1j * chi)) * np.outer(start, start.conj()) - np.eye(mask.size)
        state = diffuser @ oracle @ state
    return state
