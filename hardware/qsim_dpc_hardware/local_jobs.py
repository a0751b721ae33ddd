"""Running a job's circuits on this computer, through the runtime's Sampler and Aer."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors
from qiskit_ibm_runtime import Sampler

from qsim_dpc._base import progress
from qsim_dpc_hardware.circuits import REGISTER
from qsim_dpc_hardware.synthesis import Indices
from qsim_dpc_hardware.transpiling import part_of


class LocalSampler:
    """Samples an Aer simulator, or the noise model of a fake backend."""

    def __init__(self, backend: BackendV2) -> None:
        self._backend = backend
        self._simulators: dict[frozenset[int], AerSimulator] = {}

    def sample(
        self, circuits: Sequence[QuantumCircuit], shots: Sequence[int], entropy: Sequence[int]
    ) -> list[Indices]:
        """Each circuit's outcomes.

        The Sampler would give one seed to all circuits of a call, and so correlate their shots.
        Each circuit therefore gets a call and a seed of its own.
        """
        seeds = (
            np.random.SeedSequence(entropy).generate_state(len(circuits), np.uint64) >> 2
        ).tolist()
        outcomes = []
        with progress.task("Simulating circuits", len(circuits)) as advance:
            for circuit, count, seed in zip(circuits, shots, seeds, strict=True):
                sampler = Sampler(mode=self._simulator_for(circuit))
                sampler.options.simulator.seed_simulator = seed
                outcomes += measured_integers(sampler.run([circuit], shots=count).result())
                advance(1)
        return outcomes

    def _simulator_for(self, circuit: QuantumCircuit) -> AerSimulator:
        if isinstance(self._backend, AerSimulator):
            return self._backend
        used = {qubit for gate in circuit.data for qubit in gate.qubits}
        qubits = frozenset(circuit.find_bit(qubit).index for qubit in used)
        if qubits not in self._simulators:
            noise = noise_on(self._backend.target, qubits)
            self._simulators[qubits] = AerSimulator(noise_model=noise)
        return self._simulators[qubits]


def measured_integers(result: Sequence[object]) -> list[Indices]:
    """For each circuit of a Sampler's result, its shots in order."""
    bits = (getattr(each, "data")[REGISTER].to_bool_array(order="little") for each in result)  # noqa: B009
    return [shots @ (1 << np.arange(shots.shape[-1])) for shots in bits]


def noise_on(target: Target, qubits: frozenset[int]) -> NoiseModel:
    """Aer's model of the backend, for these qubits alone. A whole large one takes many seconds."""
    part = part_of(target, lambda _, on: qubits.issuperset(on))
    noise = NoiseModel(basis_gates=list(part.operation_names))
    for on, error in basic_device_readout_errors(target=part):
        noise.add_readout_error(error, on)
    for name, on, error in basic_device_gate_errors(target=part):
        noise.add_quantum_error(error, name, on)
    return noise
