"""`synthesis="auto"` beside Qiskit's best on FakeFez, for rounds of two iterations.

Qiskit gets several ways to write the round, each at optimisation level 3 with several seeds. Its
best is the one with the highest expected fidelity, by the same formula as ours. Run: python
benchmarks/circuits_against_qiskit.py [--shots N] [QUBITS ...] With --shots it also simulates the
rounds with one marked entry, idle noise included.
"""

import argparse
import itertools

import numpy as np
from qiskit import QuantumCircuit, synthesis
from qiskit.circuit.library import DiagonalGate, MCXGate
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_ibm_runtime.fake_provider import FakeFez

import qsim_dpc_hardware as hw
from qsim_dpc_hardware.noise import simulator_for
from qsim_dpc_hardware.synthesis.calibration import Calibration, used_qubits
from qsim_dpc_hardware.synthesis.transpiling import Transpiler

BACKEND, ITERATIONS = FakeFez(), 2
FORECAST = Calibration(BACKEND.target, idles=True).forecast
MANAGERS = [generate_preset_pass_manager(3, backend=BACKEND, seed_transpiler=s) for s in range(3)]
WITH_ANCILLAS = (
    synthesis.synth_mcx_n_clean_m15,
    synthesis.synth_mcx_1_clean_kg24,
    synthesis.synth_mcx_2_clean_kg24,
)


def masks_on(qubits):
    generator, size = np.random.default_rng(qubits), 2**qubits
    order = generator.permutation(size)
    return {"one": order < 1, "three": order < 3, "random": generator.random(size) < 0.5}


def flip(marked, controlled_not):
    """The sign flip by a controlled NOT for each marked state, or else as a diagonal gate."""
    qubits = len(marked).bit_length() - 1
    if controlled_not is None or marked.sum() > 3:
        return DiagonalGate(np.where(marked, -1, 1).tolist())
    circuit = QuantumCircuit(controlled_not.num_qubits)
    for state in np.flatnonzero(marked):
        zeros = [qubit for qubit in range(qubits) if not state >> qubit & 1]
        frame = QuantumCircuit(qubits)
        for qubit in zeros:
            frame.x(qubit)
        frame.h(qubits - 1)
        for part in (frame, controlled_not, frame.inverse()):
            circuit.compose(part, range(part.num_qubits), inplace=True)
    return circuit


def best_of(marked, forms):
    """The best transpiled round, where each form says how to write oracle and diffuser."""
    qubits, candidates = len(marked).bit_length() - 1, []
    for oracle, diffuser in dict.fromkeys(forms):
        parts = [
            flip(mask, form and form(qubits - 1))
            for mask, form in ((marked, oracle), (np.arange(len(marked)) == 0, diffuser))
        ]
        circuit = QuantumCircuit(max(part.num_qubits for part in parts), qubits)
        circuit.h(range(qubits))
        for part in parts * ITERATIONS:
            circuit.compose(part, range(part.num_qubits), inplace=True)
            circuit.h(range(qubits))
        circuit.measure(range(qubits), range(qubits))
        candidates += [manager.run(circuit) for manager in MANAGERS]
    return min(candidates, key=FORECAST)


def rivals(marked):
    """Qiskit's best without ancillas, and with them."""
    is_few = marked.sum() <= 3
    plain = itertools.product([None, MCXGate if is_few else None], [None, MCXGate])
    forms = WITH_ANCILLAS if len(marked) > 8 else WITH_ANCILLAS[:1]
    helped = [(oracle, form) for form in forms for oracle in (None, form if is_few else None)]
    return best_of(marked, plain), best_of(marked, helped)


def cell(circuit):
    return f"{circuit.count_ops()['cz'] / ITERATIONS:,.0f} / {FORECAST(circuit).fidelity:.3g}"


def success(circuit, outcome, shots):
    simulator = simulator_for(BACKEND.target, frozenset(used_qubits(circuit)))
    counts = simulator.run(circuit, shots=shots, seed_simulator=0).result().get_counts()
    return f"{counts.int_outcomes().get(outcome, 0) / shots:.3f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("qubits", type=int, nargs="*", default=range(3, 11))
    parser.add_argument("--shots", type=int)
    given = parser.parse_args()
    print("| Qubits | Marked | Ours | Qiskit, no ancillas | Qiskit, ancillas | Best |")
    for qubits in given.qubits:
        for kind, marked in masks_on(qubits).items():
            ours = hw.grover_circuit(marked, ITERATIONS, backend=BACKEND)
            circuits = [ours.circuit, *rivals(marked)]
            best = "ours" if min(circuits, key=FORECAST) is ours.circuit else "QISKIT"
            print("", qubits, kind, *map(cell, circuits), best, "", sep=" | ", flush=True)
            if given.shots and kind == "one":
                index, timed = int(marked.argmax()), Transpiler(BACKEND.target).scheduled
                rates = [success(ours.circuit, ours.decoding.tolist().index(index), given.shots)]
                rates += [success(timed(each, False), index, given.shots) for each in circuits[1:]]
                print("", qubits, "success", *rates, "", "", sep=" | ", flush=True)


if __name__ == "__main__":
    main()
