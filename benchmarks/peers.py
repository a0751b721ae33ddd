"""Grover iterations on the circuit simulators, in the fastest forms that we found for each.

`search(qubits, iterations)` marks the last index, for which the oracle is one controlled Z, and
gives a function that runs the circuit and returns the state. `marking(mask)` takes any mask, and
gives a function from a number of iterations to the probabilities, or to one shot.

Without a built-in reflection, the diffuser is a controlled Z between two layers of Y rotations,
which do the work of the usual H and X layers at once. It differs from ours by its sign.
"""

import math

import numpy as np

QUARTER_TURN = math.pi / 2  # takes |+⟩ to |1⟩


class Qulacs:
    """It has a reflection about any state as one gate, and gates with any number of controls."""

    precisions = ("float64",)
    forms = ("StateReflection",)

    def __init__(self, precision, form, threads):
        import qulacs

        self.qulacs, self._flips = qulacs, {}

    def search(self, qubits, iterations):
        evolve, oracle = self._evolving(qubits), [self._flip(2**qubits - 1, qubits)]
        return lambda: evolve(oracle, iterations).get_vector()

    def marking(self, mask):
        qubits = mask.size.bit_length() - 1
        if not hasattr(self, "_evolve"):
            self._evolve = self._evolving(qubits)
        if mask.sum() <= 32:  # then a gate for each entry is faster than one diagonal gate
            oracle = [self._flip(index, qubits) for index in np.flatnonzero(mask).tolist()]
        else:
            diagonal = np.where(mask, -1 + 0j, 1)
            oracle = [self.qulacs.gate.DiagonalMatrix(list(range(qubits)), diagonal)]

        def run(iterations, shot):
            state = self._evolve(oracle, iterations)
            return state.sampling(1, shot)[0] if shot else np.abs(state.get_vector()) ** 2

        return run

    def _flip(self, index, qubits):
        if index not in self._flips:
            gate = self.qulacs.gate.DenseMatrix(0, np.diag([1, -1] if index & 1 else [-1, 1]))
            for control in range(1, qubits):
                gate.add_control_qubit(control, index >> control & 1)
            self._flips[index] = gate
        return self._flips[index]

    def _evolving(self, qubits):
        uniform, state = self.qulacs.QuantumState(qubits), self.qulacs.QuantumState(qubits)
        uniform.load(np.full(2**qubits, 2 ** (-qubits / 2), complex))
        reflect = self.qulacs.gate.StateReflection(uniform).update_quantum_state

        def evolve(oracle, iterations):
            state.load(uniform)
            for _ in range(iterations):
                for gate in oracle:
                    gate.update_quantum_state(state)
                reflect(state)
            return state

        return evolve


class Aer:
    """The forms are the widths up to which it fuses gates."""

    precisions = ("float64", "float32")
    forms = ("fusion 1", "fusion 2", "fusion 3", "fusion 5")

    def __init__(self, precision, form, threads):
        from qiskit_aer import AerSimulator

        width = int(form[-1])
        self.simulator = AerSimulator(
            method="statevector",
            precision="double" if precision == "float64" else "single",
            fusion_enable=width > 1,
            fusion_max_qubit=width,
            max_parallel_threads=threads,
        )

    def search(self, qubits, iterations):
        from qiskit.circuit.library import MCPhaseGate

        circuit = self._circuit(qubits, MCPhaseGate(math.pi, qubits - 1), iterations)
        circuit.save_statevector()
        return lambda: np.asarray(self.simulator.run(circuit).result().get_statevector())

    def marking(self, mask):
        from qiskit.circuit.library import DiagonalGate

        oracle = DiagonalGate(np.where(mask, -1, 1).tolist())

        def run(iterations, shot):
            circuit = self._circuit(oracle.num_qubits, oracle, iterations)
            (circuit.measure_all if shot else circuit.save_probabilities)()
            data = self.simulator.run(circuit, shots=1, seed_simulator=shot).result().data()
            return int(*data["counts"], 16) if shot else data["probabilities"]

        return run

    def _circuit(self, qubits, oracle, iterations):
        from qiskit import QuantumCircuit

        circuit, everything = QuantumCircuit(qubits), range(qubits)
        circuit.h(everything)
        for _ in range(iterations):
            circuit.append(oracle, everything)
            circuit.ry(QUARTER_TURN, everything)
            circuit.mcp(math.pi, list(everything[1:]), 0)
            circuit.ry(-QUARTER_TURN, everything)
        return circuit


class Lightning:
    """Its device is called directly, without a QNode's overhead."""

    precisions = ("float64", "float32")
    forms = ("GroverOperator", "rotations")

    def __init__(self, precision, form, threads):
        import pennylane

        self.qml, self.form, self._devices = pennylane, form, {}
        self.dtype = np.complex128 if precision == "float64" else np.complex64

    def search(self, qubits, iterations):
        tape = self._tape(qubits, self._controlled_z(qubits), iterations, self.qml.state())
        return lambda: self._device(qubits).execute(tape)

    def marking(self, mask):
        qubits = mask.size.bit_length() - 1
        oracle = self.qml.DiagonalQubitUnitary(np.where(mask, -1.0, 1), range(qubits))

        def run(iterations, shot):
            tape = self._tape(qubits, oracle, iterations, self.qml.probs())
            weights = self._device(qubits).execute(tape)
            return np.random.default_rng(shot).choice(mask.size, p=weights) if shot else weights

        return run

    def _device(self, qubits):
        if qubits not in self._devices:
            self._devices[qubits] = self.qml.device("lightning.qubit", qubits, c_dtype=self.dtype)
        return self._devices[qubits]

    def _controlled_z(self, qubits):
        return self.qml.ctrl(self.qml.Z(0), range(1, qubits))

    def _tape(self, qubits, oracle, iterations, measurement):
        qml, wires = self.qml, range(qubits)
        if self.form == "GroverOperator":  # which Lightning runs as its decomposition
            diffuser = qml.GroverOperator(wires).decomposition()
        else:
            there, back = ([qml.RY(s * QUARTER_TURN, wire) for wire in wires] for s in (1, -1))
            diffuser = [*there, self._controlled_z(qubits), *back]
        gates = [*map(qml.Hadamard, wires), *[oracle, *diffuser] * iterations]
        return qml.tape.QuantumScript(gates, [measurement])


class Qsim:
    """Single precision only. Its gates act on six qubits at most, so it has no diagonal oracle."""

    precisions = ("float32",)
    forms = ("fusion 2", "fusion 3", "fusion 4", "fusion 5")

    def __init__(self, precision, form, threads):
        import qsimcirq

        options = qsimcirq.QSimOptions(int(form[-1]), threads, denormals_are_zeros=True)
        self.simulator = qsimcirq.QSimSimulator(options, circuit_memoization_size=2)

    def search(self, qubits, iterations):
        import cirq

        line = cirq.LineQubit.range(qubits)
        flip = cirq.ControlledOperation(line[1:], cirq.Z(line[0]))
        there, back = (cirq.ry(sign * QUARTER_TURN).on_each(line) for sign in (1, -1))
        circuit = cirq.Circuit(cirq.H.on_each(line), [flip, there, flip, back] * iterations)
        return lambda: self.simulator.simulate(circuit).final_state_vector


PEERS = {"Qulacs": Qulacs, "Aer": Aer, "Lightning": Lightning, "qsim": Qsim}
