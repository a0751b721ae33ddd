"""Finding a backend by name, and telling a device from a simulation of one."""

import difflib

from qiskit.providers import BackendV2
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService, fake_provider
from qiskit_ibm_runtime.accounts import AccountNotFoundError
from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

from qsim_dpc._base import checks
from qsim_dpc._base.errors import BackendError, InputError
from qsim_dpc_hardware import connection

LEAST_BUSY = "least-busy"


def resolve_backend(backend: BackendV2 | str) -> BackendV2:
    """The backend with this name, or the given object. Only a device's name contacts IBM."""
    if isinstance(backend, BackendV2):
        return backend
    if backend == "aer":
        return AerSimulator()
    if names_a_device(backend):
        return _device(backend)
    fakes = _fake_backends()
    if isinstance(backend, str) and backend in fakes:
        return fakes[backend]()
    similar = difflib.get_close_matches(str(backend), fakes, n=1)
    raise InputError(
        f"backend must be aer, a fake backend such as {[*similar, 'fake_perth'][0]}, a device "
        f"such as ibm_fez, or {LEAST_BUSY}; got {checks.shown(backend)}"
    )


def names_a_device(backend: object) -> bool:
    return isinstance(backend, str) and (backend == LEAST_BUSY or backend.startswith("ibm_"))


def is_device(backend: object) -> bool:
    """Whether jobs on this backend, or on the one with this name, go to IBM and may cost money."""
    return names_a_device(backend) or isinstance(backend, IBMBackend)


def refuse_foreign(backend: BackendV2) -> None:
    """Refuse other vendors.

    The Sampler would simulate anyone else's device with Aer, under that device's name.
    """
    if not isinstance(backend, IBMBackend | AerSimulator | FakeBackendV2 | GenericBackendV2):
        raise InputError(
            "backend must be an IBM device, a fake backend or an AerSimulator; "
            f"got {type(backend).__name__}"
        )


def is_noiseless(backend: BackendV2) -> bool:
    if not isinstance(backend, AerSimulator):
        return False
    return backend.options.noise_model is None or bool(backend.options.noise_model.is_ideal())


def name_of(backend: BackendV2) -> str:
    return "aer" if is_noiseless(backend) else str(backend.name)


def _fake_backends() -> dict[str, type[FakeBackendV2]]:
    """The classes of the fake backends, by name. The provider's own list would load them all."""
    classes = vars(fake_provider).values()
    return {each.backend_name: each for each in classes if hasattr(each, "backend_name")}


def connect() -> QiskitRuntimeService:
    """Log in with the user's saved account, or QISKIT_IBM_TOKEN."""
    return QiskitRuntimeService()


def _device(name: str) -> BackendV2:
    with connection.reporting("cannot reach IBM Quantum", None, "try again"):
        try:
            service = connect()
        except AccountNotFoundError:
            raise InputError(
                f"{name} needs an IBM Quantum account, and none is saved; save one with "
                "QiskitRuntimeService.save_account(token=..., instance=...), or try fake_perth"
            ) from None
    connection.bound_requests(service)
    with connection.reporting("cannot reach IBM Quantum", service, "try again"):
        try:
            if name == LEAST_BUSY:
                return service.least_busy(operational=True, simulator=False)
            return service.backend(name)
        except QiskitBackendNotFoundError:  # which the client says after any error
            raise _not_found(name, connection.listed_devices(service)) from None


def _not_found(name: str, is_online: dict[str, bool]) -> Exception:
    """Why there is no such device, given those that IBM lists for the account."""
    if name == LEAST_BUSY and is_online and not any(is_online.values()):
        return BackendError("none of your IBM Quantum devices is online; try again later")
    if name in is_online or (name == LEAST_BUSY and is_online):
        return BackendError(f"IBM Quantum offers {name}, but failed to describe it; try again")
    offered = ", ".join(sorted(is_online)) or "none"
    return InputError(f"your IBM Quantum account has no device {name}; it has {offered}")
