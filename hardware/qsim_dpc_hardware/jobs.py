"""Running a job's circuits: on this computer through Aer, or on an IBM device.

On a device, each step is recorded in the journal, so that no job is lost or paid for twice.
"""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import PrimitiveResult
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors, basic_device_readout_errors
from qiskit_ibm_runtime import IBMBackend, RuntimeJobV2, Sampler
from qiskit_ibm_runtime import exceptions as ibm

from qsim_dpc._base import progress
from qsim_dpc._base.errors import BackendError, InputError
from qsim_dpc._base.types import Indices
from qsim_dpc_hardware.backends import without_tokens
from qsim_dpc_hardware.circuits import REGISTER, CircuitRound, GroverCircuit, build
from qsim_dpc_hardware.journal import Job, Journal, Order
from qsim_dpc_hardware.synthesis.transpiling import Transpiler, part_of

_log = logging.getLogger(__name__)

_SECONDS_BETWEEN_POLLS = 2.0
_FINAL_FAILURES = {
    ibm.RuntimeJobMaxTimeoutError: "ran for longer than IBM allows",
    ibm.RuntimeInvalidStateError: "was cancelled",
    ibm.RuntimeJobFailureError: "failed",
}


class _CircuitJobs:
    """The jobs of one journal on one backend. Each round's circuit is built only once."""

    def __init__(self, backend: BackendV2, journal: Journal, synthesis: str) -> None:
        self._backend, self._journal, self._synthesis = backend, journal, synthesis
        self.transpiler = Transpiler(backend.target)
        self._circuits: dict[CircuitRound, GroverCircuit] = {}

    def orders(self, copies: Mapping[CircuitRound, int]) -> list[Order]:
        """Build the circuits of a job that has this many copies of each round."""
        orders = []
        with progress.task("Building circuits", len(copies)) as advance:
            for round_, count in copies.items():
                orders.append(Order(round_, count, self._built(round_).decoding.tolist()))
                advance(1)
        return orders

    def _built(self, round_: CircuitRound) -> GroverCircuit:
        if round_ not in self._circuits:
            self._circuits[round_] = build(round_, self._synthesis, self.transpiler)
        return self._circuits[round_]


class LocalJobs(_CircuitJobs):
    """Jobs on an Aer simulator, or on the noise model of a fake backend."""

    def __init__(self, backend: BackendV2, journal: Journal, synthesis: str) -> None:
        super().__init__(backend, journal, synthesis)
        self._simulators: dict[frozenset[int], AerSimulator] = {}

    def submit(self, job: Job) -> None:
        """There is no queue: the circuits are simulated when their outcomes are needed."""

    def finish(self, job: Job, entropy: tuple[int, int]) -> None:
        """Simulate the job, and record its outcomes.

        The Sampler would give one seed to all circuits of a call, and so correlate their shots.
        Each circuit therefore gets a call and a seed of its own.
        """
        if any(each.decoding != self._built(each.round).decoding.tolist() for each in job.orders):
            self._journal.record_failure(job, "it was planned by a release with other circuits")
            return
        seeds = np.random.SeedSequence(entropy).generate_state(len(job.orders), np.uint64) >> 2
        outcomes = []
        with progress.task("Simulating circuits", len(job.orders)) as advance:
            for order, seed in zip(job.orders, seeds.tolist(), strict=True):
                circuit = self._built(order.round).circuit
                sampler = Sampler(mode=self._simulator_for(circuit))
                sampler.options.simulator.seed_simulator = seed
                result = sampler.run([circuit], shots=job.shots * order.copies).result()
                outcomes += _measured_integers(result)
                advance(1)
        self._journal.record_outcomes(job, outcomes)

    def _simulator_for(self, circuit: QuantumCircuit) -> AerSimulator:
        if isinstance(self._backend, AerSimulator):
            return self._backend
        used = {qubit for gate in circuit.data for qubit in gate.qubits}
        qubits = frozenset(circuit.find_bit(qubit).index for qubit in used)
        if qubits not in self._simulators:
            noise = noise_on(self._backend.target, qubits)
            self._simulators[qubits] = AerSimulator(noise_model=noise)
        return self._simulators[qubits]


def _measured_integers(result: PrimitiveResult) -> list[Indices]:
    """For each circuit of a Sampler's result, its shots in order."""
    bits = (each.data[REGISTER].to_bool_array(order="little") for each in result)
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


class DeviceJobs(_CircuitJobs):
    """Jobs on an IBM device. `timeout` limits the wait for each, in seconds."""

    def __init__(
        self, backend: IBMBackend, journal: Journal, synthesis: str, timeout: float | None
    ) -> None:
        super().__init__(backend, journal, synthesis)
        self._timeout = timeout
        self._submitted: dict[str, RuntimeJobV2] = {}

    def submit(self, job: Job) -> None:
        """Submit a job that is in the journal. Its tag finds it if its id never gets there."""
        sampler = Sampler(mode=self._backend)
        sampler.options.environment.job_tags = [job.tag]
        copies = [self._built(o.round).circuit for o in job.orders for _ in range(o.copies)]
        with self._reporting("submitting a job"):
            self._submitted[job.tag] = sampler.run(copies, shots=job.shots)
        self._journal.record_submission(job, self._submitted[job.tag].job_id())

    def finish(self, job: Job, entropy: tuple[int, int]) -> None:
        """Wait for the job, and record its outcomes or that it will never have any."""
        remote = self._submitted.pop(job.tag, None) or self._find(job)
        if remote is None:
            self._journal.record_failure(job, "it never reached the device")
            return
        with self._reporting(f"waiting for job {job.id}"):
            self._wait(remote)
            try:
                result = remote.result()
            except tuple(_FINAL_FAILURES) as error:
                raise self._failed(job, error) from None
            self._journal.record_outcomes(job, _by_order(job, _measured_integers(result)))

    def _find(self, job: Job) -> RuntimeJobV2 | None:
        service = self._backend.service
        if job.id is not None:
            with self._reporting(f"looking for job {job.id}, under the account that submitted it,"):
                return service.job(job.id)
        with self._journal.exclusively():  # another run may be in the middle of submitting it
            # The account's instance that is billed. IBM's client has no public name for it.
            instance = getattr(self._backend, "_instance", None)
            with self._reporting("looking for an interrupted submission"):
                found = service.jobs(job_tags=[job.tag], instance=instance)
            if len(found) > 1:  # IBM's client repeats a request that met a gateway error
                _log.warning("%d jobs have the tag %s; only one is used", len(found), job.tag)
            if found:
                self._journal.record_submission(job, found[0].job_id())
        return found[0] if found else None

    def _wait(self, remote: RuntimeJobV2) -> None:
        began = time.monotonic()
        with progress.task(f"Waiting for job {remote.job_id()}", None) as advance:
            while not remote.in_final_state():
                if self._timeout is not None and time.monotonic() - began >= self._timeout:
                    raise BackendError(
                        f"job {remote.job_id()} is still queued or running after "
                        f"{self._timeout:g} s; {self._again()} to go on waiting for it"
                    )
                time.sleep(min(_SECONDS_BETWEEN_POLLS, self._timeout or _SECONDS_BETWEEN_POLLS))
                advance(0)

    def _failed(self, job: Job, error: Exception) -> BackendError:
        what = next(text for kind, text in _FINAL_FAILURES.items() if isinstance(error, kind))
        reason = f"{what} ({without_tokens(error, self._backend.service)})"
        self._journal.record_failure(job, reason)
        return BackendError(f"job {job.id} {reason}; {self._again()} to replace just this job")

    @contextmanager
    def _reporting(self, doing: str) -> Iterator[None]:
        """After any other error the job may still exist, so the journal keeps it open."""
        try:
            yield
        except (BackendError, InputError):
            raise
        except Exception as error:  # the client passes on those of several HTTP libraries
            text = without_tokens(error, self._backend.service)
            raise BackendError(
                f"{doing} went wrong ({text}); {self._again()}, which looks for the job first"
            ) from None

    def _again(self) -> str:
        return f"run again with the journal {self._journal.path}"


def _by_order(job: Job, by_copy: list[Indices]) -> list[Indices]:
    ends = np.cumsum([order.copies for order in job.orders]).tolist()
    if len(by_copy) != ends[-1]:
        raise ValueError(f"it returned {len(by_copy)} circuits in place of {ends[-1]}")
    return [np.concatenate(by_copy[a:b]) for a, b in zip([0, *ends], ends, strict=False)]
