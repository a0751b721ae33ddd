"""Which of an account's instances a run may use. One that costs money has to be named.

Left alone, IBM's client pools all instances, and moves on to the next after any error. So the
instance is settled here, and every later request names it.
"""

import hashlib
from typing import NamedTuple

from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc_hardware import connection

_FREE_OF_CHARGE = ("free", "trial")


class Instance(NamedTuple):
    """One instance, as IBM lists it. `crn` is its Cloud Resource Name."""

    crn: str
    name: str
    plan: str
    pricing_type: str

    @property
    def is_free(self) -> bool:
        """Whether this instance is known to cost nothing."""
        return self.pricing_type in _FREE_OF_CHARGE

    def in_words(self) -> str:
        """The instance's name, its plan, and whether it may be billed."""
        price = "free" if self.is_free else "its time is billed"
        return f"{self.name} ({self.plan} plan, {price})"


def digest_of(crn: str) -> str:
    """The hash that a journal keeps in place of a CRN, which holds the user's account number."""
    return hashlib.sha256(crn.encode()).hexdigest()[:16]


def all_instances(service: QiskitRuntimeService) -> list[Instance]:
    """Every instance of the account."""
    return [Instance(*(entry[key] for key in Instance._fields)) for entry in service.instances()]


def instance_in_words(backend: IBMBackend) -> str:
    """The instance that a device's jobs go to, with its plan."""
    with connection.reporting("cannot reach IBM Quantum", backend.service, "try again"):
        return _instance_named(
            all_instances(backend.service), connection.instance_of(backend)
        ).in_words()


def allowed_instances(
    service: QiskitRuntimeService, named: str | None, recorded: str | None
) -> list[Instance]:
    """The instances to look for a device on.

    That is the one whose digest a journal has `recorded`, or else the one that the caller or the
    saved account has `named`, or else the free ones.
    """
    instances = all_instances(service)
    wanted = named or (service.active_account() or {}).get("instance")
    named_instance = None if wanted is None else _instance_named(instances, wanted)
    if recorded is not None:
        resumed = _instance_with_digest(instances, recorded)
        if resumed != named_instance and (named is not None or not resumed.is_free):
            raise InputError(
                f"the journal is of a run on the instance {resumed.in_words()}; to resume it, "
                "name that one with --instance or instance=, or use a new journal"
            )
        return [resumed]
    if named_instance is not None:
        return [named_instance]
    free = [
        each for each in instances if each.is_free and connection.is_preferred(service, each.crn)
    ]
    if not free:
        raise InputError(
            "your IBM Quantum account offers no free instance; to use another, name it with "
            f"--instance or instance=. It has {_instances_in_words(instances)}"
        )
    return free


def _instance_named(instances: list[Instance], wanted: str) -> Instance:
    """The one instance that has this name or CRN."""
    matches = [each for each in instances if wanted in (each.crn, each.name)]
    if len(matches) > 1:
        raise InputError(f"{len(matches)} instances are called {wanted}; give the CRN of one")
    if not matches:
        raise InputError(
            f"your IBM Quantum account has no instance {checks.shown(wanted)}; "
            f"it has {_instances_in_words(instances)}"
        )
    return matches[0]


def _instance_with_digest(instances: list[Instance], digest: str) -> Instance:
    """The instance that a journal knows by this digest."""
    for instance in instances:
        if digest_of(instance.crn) == digest:
            return instance
    raise InputError(
        "the journal is of a run on an instance that this IBM Quantum account does not have; "
        "log in as that run did, or use a new journal"
    )


def _instances_in_words(instances: list[Instance]) -> str:
    return ", ".join(each.in_words() for each in instances) or "none"
