"""Finding a backend by name, and telling a device from a simulation of one."""

import contextlib
import difflib
import math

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
from qsim_dpc_hardware.instances import Instance, allowed_instances, digest_of

LEAST_BUSY = "least-busy"


def resolve_backend(
    backend: BackendV2 | str, instance: str | None = None, recorded: str | None = None
) -> BackendV2:
    """The backend with this name, or the given object. Only a device's name contacts IBM.

    A device is taken from the `instance` that the user names, or that a journal has `recorded`.
    """
    if instance is not None and not names_a_device(backend):
        raise InputError("an instance goes with the name of a real device, or with least-busy")
    if isinstance(backend, IBMBackend) and recorded not in (
        None,
        digest_of(connection.instance_of(backend)),
    ):
        raise InputError(
            "the journal is of a run on another instance than this backend's; take the backend "
            "from that instance, or use a new journal"
        )
    if isinstance(backend, BackendV2):
        return backend
    if backend == "aer":
        return AerSimulator()
    if names_a_device(backend):
        return _device(backend, instance, recorded)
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


def _device(name: str, instance: str | None, recorded: str | None) -> BackendV2:
    """The device of this name, or the least busy one, on an instance that may be used."""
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
        device, crn = _offer(service, name, allowed_instances(service, instance, recorded))
        with contextlib.suppress(QiskitBackendNotFoundError):  # raised after any kind of error
            backend = service.backend(device, instance=crn)
            if connection.instance_of(backend) == crn:
                return backend
    raise BackendError(f"IBM Quantum offers {device}, but failed to describe it; try again")


def _offer(service: QiskitRuntimeService, name: str, allowed: list[Instance]) -> tuple[str, str]:
    """The device that `name` stands for, and the CRN of the first instance that offers it."""
    queues = {
        (device, instance.crn): queue
        for instance in allowed
        for device, queue in connection.queues_of(service, instance.crn).items()
    }
    offers = [offer for offer in queues if name in (offer[0], LEAST_BUSY)]
    if not offers:
        where = " and ".join(instance.in_words() for instance in allowed)
        offered = ", ".join(sorted({device for device, _ in queues})) or "none"
        raise InputError(
            f"your instance {where} has no device {name}; it has {offered}. To use another "
            "instance, name it with --instance or instance="
        )
    best = min(offers, key=queues.__getitem__)
    if name == LEAST_BUSY and queues[best] == math.inf:
        raise BackendError("none of your IBM Quantum devices is online; try again later")
    return best
