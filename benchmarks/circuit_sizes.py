"""Two-qubit gates of one measured Grover round on FakePerth, for each way to build the oracle.

Three qubits: all 254 masks that are not constant. Four and five: seeded random masks.
Run: python benchmarks/circuit_sizes.py
"""

import itertools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import DiagonalGate
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_ibm_runtime.fake_provider import FakePerth

import qsim_dpc_hardware as hw

BACKEND = FakePerth()
BEST_EFFORT = generate_preset_pass_manager(3, backend=BACKEND, seed_transpiler=0)
RANDOM_MASKS = 24


def masks_on(qubits):
    if qubits == 3:
        return np.array(list(itertools.product([False, True], repeat=8))[1:-1])
    return np.random.default_rng(qubits).random((RANDOM_MASKS, 2**qubits)) < 0.5


def with_diagonal_gates(marked):
    """The shortest of several ways to write the round, so that the rival has its best."""
    qubits = list(range(len(marked).bit_length() - 1))
    about_zero = np.arange(len(marked)) == 0
    multi_controlled = hw.oracle_circuit(about_zero, synthesis="multi-controlled")
    candidates = []
    for reflection in (diagonal(about_zero), multi_controlled):
        for order in (qubits, qubits[::-1]):
            circuit = QuantumCircuit(len(qubits), len(qubits))
            for block, on in ((diagonal(marked), qubits), (reflection, order)):
                circuit.h(qubits)
                circuit.append(block, on)
            circuit.h(qubits)
            circuit.measure(qubits, qubits)
            candidates.append(BEST_EFFORT.run(circuit))
    return min(candidates, key=two_qubit_gates)


def diagonal(marked):
    return DiagonalGate(np.where(marked, -1, 1).tolist())


def two_qubit_gates(circuit):
    return circuit.count_ops().get("cx", 0)


def ours(synthesis):
    return lambda marked: hw.grover_circuit(marked, 1, backend=BACKEND, synthesis=synthesis).circuit


def main():
    print("| Synthesis | 3 qubits | 4 qubits | 5 qubits |\n|---|---|---|---|")
    for name, build in {
        "`multi-controlled`": ours("multi-controlled"),
        "Qiskit's `DiagonalGate`": with_diagonal_gates,
        "`parity`": ours("parity"),
        "`auto`": ours("auto"),
    }.items():
        counts = [[two_qubit_gates(build(m)) for m in masks_on(q)] for q in (3, 4, 5)]
        print(f"| {name} |", *(f"{np.mean(each):.1f} / {max(each)} |" for each in counts))
    print("\nMean / most. The target on three qubits is 8.5 / 10.")


if __name__ == "__main__":
    main()
