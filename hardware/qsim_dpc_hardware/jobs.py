"""A job's circuits, and running them on this computer through Aer."""

from collections.abc import Collection, Mapping

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import PrimitiveResult
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import Sampler

from qsim_dpc._base import progress
from qsim_dpc._base.types import Indices
from qsim_dpc_hardware import noise, timing
from qsim_dpc_hardware.circuits import REGISTER, CircuitBuilder, CircuitRound, GroverCircuit
from qsim_dpc_hardware.journal import Job, Journal, Order, Setup
from qsim_dpc_hardware.planning import JobPlan
from qsim_dpc_hardware.synthesis.calibration import used_qubits


class CircuitJobs:
    """The jobs of one journal on one backend."""

    instance: str | None = None

    def __init__(self, backend: BackendV2, journal: Journal, setup: Setup) -> None:
        self._backend, self._journal = backend, journal
        self._rep_delay = timing.rep_delay(backend)
        self.builder = CircuitBuilder(
            backend.target, setup.synthesis, scheduled=setup.idle_noise, decoupling=setup.decoupling
        )

    def orders(self, copies: Mapping[CircuitRound, int]) -> list[Order]:
        """The circuits of a job that has this many copies of each round."""
        return [
            Order(
                round_,
                copies[round_],
                built.decoding.tolist(),
                used_qubits(built.circuit),
                self.builder.digest(round_),
            )
            for round_, built in self._build_all(copies).items()
        ]

    def seconds(self, plan: JobPlan) -> float:
        """The time that this job would take on the device, or on the one that is modelled."""
        lengths = {round_: self.builder.seconds(round_) for round_ in self._build_all(plan.copies)}
        circuits = [(plan.shots * plan.copies[round_], lengths[round_]) for round_ in lengths]
        return timing.job_seconds(self._rep_delay, circuits)

    def instructions(self, plan: JobPlan) -> int:
        """A simulation has no limit on instructions."""
        return 0

    def _build_all(self, rounds: Collection[CircuitRound]) -> dict[CircuitRound, GroverCircuit]:
        built = {}
        with progress.task("Building circuits", len(rounds)) as advance:
            for round_ in rounds:
                built[round_] = self.builder.build(round_)
                advance(1)
        return built


class LocalJobs(CircuitJobs):
    """Jobs on an Aer simulator, or on the noise model of a fake backend."""

    def __init__(self, backend: BackendV2, journal: Journal, setup: Setup) -> None:
        super().__init__(backend, journal, setup)
        self._simulators: dict[frozenset[int], AerSimulator] = {}

    def submit(self, job: Job, seconds_left: float) -> None:
        """There is no queue: the circuits are simulated when their outcomes are needed."""

    def finish(self, job: Job, entropy: tuple[int, int]) -> None:
        """Simulate the job, and record its outcomes.

        The Sampler would give one seed to all circuits of a call, and so correlate their shots.
        Each circuit therefore gets a call and a seed of its own.
        """
        built = self._build_all([order.round for order in job.orders])
        if any(order.decoding != built[order.round].decoding.tolist() for order in job.orders):
            self._journal.record_failure(job, "it was planned by a release with other circuits")
            return
        seeds = np.random.SeedSequence(entropy).generate_state(len(job.orders), np.uint64) >> 2
        outcomes = []
        with progress.task("Simulating circuits", len(job.orders)) as advance:
            for order, seed in zip(job.orders, seeds.tolist(), strict=True):
                circuit = built[order.round].circuit
                sampler = Sampler(mode=self._simulator_for(circuit))
                sampler.options.simulator.seed_simulator = seed
                result = sampler.run([circuit], shots=job.shots * order.copies).result()
                outcomes += measured_integers(result)
                advance(1)
        self._journal.record_outcomes(job, outcomes)

    def _simulator_for(self, circuit: QuantumCircuit) -> AerSimulator:
        if isinstance(self._backend, AerSimulator):
            return self._backend
        qubits = frozenset(used_qubits(circuit))
        if qubits not in self._simulators:
            self._simulators[qubits] = noise.simulator_for(self._backend.target, qubits)
        return self._simulators[qubits]


def measured_integers(result: PrimitiveResult) -> list[Indices]:
    """For each circuit of a Sampler's result, its shots in order."""
    bits = (each.data[REGISTER].to_bool_array(order="little") for each in result)
    return [shots @ (1 << np.arange(shots.shape[-1])) for shots in bits]
