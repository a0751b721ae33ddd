"""Simulating a fake backend's noise."""

from qiskit.providers import BackendV2, Options
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from qsim_dpc_hardware.synthesis.transpiling import part_of

_MOST_QUBITS_IN_A_STATEVECTOR = 10


class _TargetBackend(BackendV2):  # type: ignore[misc]  # Qiskit has no types
    """A target in the form from which Aer makes a noise model."""

    max_circuits = None

    def __init__(self, target: Target) -> None:
        super().__init__()
        self._target = target

    @property
    def target(self) -> Target:
        return self._target

    @classmethod
    def _default_options(cls) -> Options:
        return Options()

    def run(self, *_: object, **__: object) -> None:
        raise NotImplementedError("only its calibration is used")


def simulator_for(target: Target, qubits: frozenset[int]) -> AerSimulator:
    """Aer's noise for gates, readout and delays, on these qubits alone: all would take seconds.

    Ancillas hold little entanglement, so many qubits are faster as a matrix product state, which is
    not truncated and so is as exact.
    """
    noise = NoiseModel.from_backend(
        _TargetBackend(part_of(target, lambda _, on: qubits.issuperset(on)))
    )
    is_wide = len(qubits) > _MOST_QUBITS_IN_A_STATEVECTOR
    return AerSimulator(
        noise_model=noise, method="matrix_product_state" if is_wide else "automatic"
    )
