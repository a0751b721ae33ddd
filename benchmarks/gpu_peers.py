"""Grover iterations in CuPy and in cuStateVec, and one pass over memory, all in 64 bits.

Each function gives `run(iterations)`, which returns the state where it lies, with its work still
queued. `xp` is CuPy, or NumPy in a rehearsal. As in `peers.py`, the last index is marked.
"""

import functools
import math

import numpy as np

FUSION_WIDTHS = (2, 3, 4, 5, 6)


def one_pass(xp, qubits):
    """Reads and writes each amplitude once in each iteration, and is no search."""
    state = xp.ones(2**qubits)

    def run(iterations):
        for _ in range(iterations):
            xp.negative(state, out=state)
        return state

    return run


def plain_loop(xp, qubits):
    """Real amplitudes, in place, with no wait for the host. The oracle touches one entry."""
    state = xp.empty(2**qubits)
    marked = state[-1:]

    def run(iterations):
        state.fill(2 ** (-qubits / 2))
        for _ in range(iterations):
            xp.negative(marked, out=marked)
            xp.subtract(state.sum() * (2 / state.size), state, out=state)
        return state

    return run


def gates_of_an_iteration(qubits, width):
    """Each gate's matrix, targets and controls.

    The oracle is a controlled Z, and the diffuser another between two layers of Y rotations, which
    are fused into gates on `width` qubits.
    """
    quarter_turn = np.array([[1, -1], [1, 1]]) / math.sqrt(2)  # takes |+⟩ to |1⟩
    groups = [list(range(qubits))[first : first + width] for first in range(0, qubits, width)]
    there = [(functools.reduce(np.kron, [quarter_turn] * len(on)), on, []) for on in groups]
    back = [(matrix.T, on, []) for matrix, on, _ in there]
    flip = (np.diag([1, -1]), [0], list(range(1, qubits)))
    return [flip, *there, flip, *back]


def custatevec(xp, qubits, width):
    """Complex amplitudes. Matrices, workspace and arguments are all made ready beforehand."""
    from cuquantum import ComputeType, cudaDataType
    from cuquantum.bindings import custatevec as library

    handle, state = library.create(), xp.empty(2**qubits, complex)
    kind, compute = cudaDataType.CUDA_C_64F, ComputeType.COMPUTE_64F

    def prepared(matrix, targets, controls):
        matrix = xp.asarray(np.ascontiguousarray(matrix, complex))
        gate = (matrix.data.ptr, kind, library.MatrixLayout.ROW, 0)  # 0: not its adjoint
        needed = library.apply_matrix_get_workspace_size(
            handle, kind, qubits, *gate, len(targets), len(controls), compute
        )
        workspace = xp.empty(needed, np.uint8)
        wires = (targets, len(targets), controls, [1] * len(controls), len(controls))
        arguments = (handle, state.data.ptr, kind, qubits, *gate, *wires, compute)
        return (*arguments, workspace.data.ptr, needed), (matrix, workspace)

    gates = [prepared(*gate) for gate in gates_of_an_iteration(qubits, width)]

    def run(iterations):
        state.fill(2 ** (-qubits / 2))
        for _ in range(iterations):
            for arguments, _kept_alive in gates:
                library.apply_matrix(*arguments)
        return state

    return run
