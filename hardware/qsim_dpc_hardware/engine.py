"""`QiskitEngine` measures rounds on a Qiskit backend, and `Replay` repeats a journal's run."""

import logging
import os
import secrets
from collections.abc import Iterable, Mapping
from typing import Any

from qiskit.providers import BackendV2

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Indices
from qsim_dpc_hardware import backends
from qsim_dpc_hardware.circuits import CircuitRound, checked_synthesis
from qsim_dpc_hardware.custom import CUSTOM, Synthesis
from qsim_dpc_hardware.device_jobs import DeviceJobs
from qsim_dpc_hardware.jobs import LocalJobs
from qsim_dpc_hardware.journal import Journal, Setup
from qsim_dpc_hardware.planning import JobPlan
from qsim_dpc_hardware.shots import ShotSupply

_log = logging.getLogger(__name__)


class QiskitEngine(ShotSupply):
    """An `engine=` for `search`, `find_minimum`, `decide` and `run`, which measures circuits.

    Each round is charged to the ledger exactly as it is on the JAX simulator.

    Args:
        backend: `"aer"`, a fake backend such as `"fake_perth"`, a device's name, `"least-busy"`,
            or a backend object.
        journal: A file that records every job. If it exists, the run in it is resumed. A device
            always has one: by default a new file in the working directory, named by `.journal`.
        max_shots: The most shots over all jobs in the journal. Required for a device.
        max_seconds: The most device time over all jobs in the journal.
        synthesis: `"auto"` for the best expected fidelity on this backend, `"parity"`, or
            `"multi-controlled"` for the paper's construction. Or a function from a padded mask to
            an oracle circuit, which may mark that mask or its complement. `mask_of` checks each
            circuit before it is submitted, and rounds with other phases than π are refused.
        idle_noise: Whether qubits of a noise model also decay while they wait. By default they do.
        decoupling: Whether to add dynamical decoupling. By default only a real device gets it.
        timeout: Seconds to wait for one job on a device, or for pending bills, before giving up.
            The job goes on.
        instance: The name or CRN of the IBM instance to run on. By default it is that of the saved
            account, or else a free one. An instance that costs money is never chosen for you.

    Left at their defaults, `synthesis`, `idle_noise` and `decoupling` follow a resumed journal.
    A function has to be given again, and must give the same circuits.

    >>> from qsim_dpc import search
    >>> search([False, False, True, False], engine=QiskitEngine("aer"), seed=0).index
    2
    """

    def __init__(
        self,
        backend: BackendV2 | str,
        *,
        journal: str | os.PathLike[str] | None = None,
        max_shots: int | None = None,
        max_seconds: float | None = None,
        synthesis: str | Synthesis = "auto",
        idle_noise: bool | None = None,
        decoupling: bool | None = None,
        timeout: float | None = None,
        instance: str | None = None,
    ) -> None:
        synthesis, oracles = checked_synthesis(synthesis)
        timeout = None if timeout is None else checks.positive("timeout", timeout)
        max_seconds = None if max_seconds is None else checks.positive("max_seconds", max_seconds)
        on_device = backends.is_device(backend)
        explicit = _explicit_settings(synthesis, idle_noise, decoupling, on_device)
        if on_device and max_shots is None:
            raise InputError("a device costs money, so max_shots must say how many shots to allow")
        max_shots = None if max_shots is None else checks.integer("max_shots", max_shots, 1)
        if on_device and journal is None:
            journal = f"qsim-dpc-{secrets.token_hex(6)}.jsonl"
            _log.warning(
                "jobs will be recorded in %s; to resume them, pass it as journal=", journal
            )
        records = Journal() if journal is None else Journal.open(journal)
        if backend == backends.LEAST_BUSY and records.setup and not records.setup.simulated:
            backend = records.setup.backend  # another device may be the least busy by now

        self.backend = backends.resolve_backend(backend, instance, records.instance)
        backends.refuse_foreign(self.backend)
        name, noiseless = backends.name_of(self.backend), backends.is_noiseless(self.backend)
        usual = Setup(name, "auto", not on_device, noiseless, idle_noise=True, decoupling=on_device)
        setup = (records.setup or usual)._replace(
            backend=name, simulated=not on_device, noiseless=noiseless, **explicit
        )
        if records.setup is not None and records.setup != setup:
            raise InputError(
                f"the journal {journal} is of a run on {_in_words(records.setup)}; "
                "use those settings again, or a new journal"
            )
        self._jobs = (
            DeviceJobs(self.backend, records, setup, timeout)
            if on_device
            else LocalJobs(self.backend, records, setup)
        )
        self._jobs.builder.oracles = oracles
        super().__init__(records, setup, self._jobs, max_shots)
        self.max_seconds = max_seconds
        if setup.synthesis == CUSTOM:
            self._refuse_other_oracles()

    def take(
        self, wanted: Mapping[CircuitRound, int], *, ahead: bool
    ) -> dict[CircuitRound, Indices]:
        """The next shots of each round. A user's circuits are checked before anything is kept."""
        for round_ in wanted:
            self._jobs.builder.digest(round_)
        return super().take(wanted, ahead=ahead)

    def padded_size(self, size: int) -> int:
        """The padded size of a table. One that needs more qubits than there are is refused."""
        padded = super().padded_size(size)
        self._jobs.builder.check_width(padded.bit_length() - 1)
        return padded

    def estimate_seconds(self, plans: Iterable[JobPlan]) -> float:
        """The device time that these jobs would take. Their circuits are built, and none is run."""
        return sum(map(self._jobs.seconds, plans))

    def _refuse_other_oracles(self) -> None:
        """Refuse a journal that has another circuit for some mask: their shots must not mix."""
        if self._jobs.builder.oracles is None:
            raise InputError(
                f"the journal {self.journal} is of a run with a synthesis function; to resume it, "
                "pass that function as synthesis=. A replay needs none"
            )
        for order in (order for job in self._journal.jobs for order in job.orders):
            if order.digest != self._jobs.builder.digest(order.round):
                marked = checks.shown(order.round.mask.nonzero()[0].tolist())
                raise InputError(
                    f"the journal {self.journal} is of a run with another circuit for the mask "
                    f"that marks {marked}; use that synthesis function again, or a new journal"
                )


def _explicit_settings(
    synthesis: str, idle_noise: bool | None, decoupling: bool | None, on_device: bool
) -> dict[str, Any]:
    """The fields of `Setup` that the user has chosen, and not left to a default or a journal."""
    switches = {"idle_noise": idle_noise, "decoupling": decoupling}
    for name, on in switches.items():
        if not isinstance(on, bool | None):
            raise InputError(f"{name} must be True, False or None, got {checks.shown(on)}")
    explicit = {name: on for name, on in switches.items() if on is not None}
    if idle_noise is False and on_device:
        raise InputError("idle noise can be turned off only in a simulation, and not on a device")
    if idle_noise is False and decoupling:
        raise InputError("decoupling fills the idle times, so it needs idle noise to be on")
    return explicit if synthesis == "auto" else {**explicit, "synthesis": synthesis}


def _in_words(setup: Setup) -> str:
    idle, decoupling = ("with" if on else "without" for on in (setup.idle_noise, setup.decoupling))
    return (
        f"{setup.backend} with {setup.synthesis} synthesis, {idle} idle noise and "
        f"{decoupling} decoupling"
    )


class Replay(ShotSupply):
    """An `engine=` that hands out a journal's shots, and never writes to it.

    Make the same calls, in the same order, as the run that wrote the journal. Their seeds come from
    the journal, and their results and ledgers are those of that run.

    Args:
        journal: The file that a `QiskitEngine` wrote. No account or backend is needed.

    >>> import tempfile, qsim_dpc as qd
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     journal = f"{folder}/run.jsonl"
    ...     first = qd.search([0, 0, 1, 0], engine=QiskitEngine("aer", journal=journal))
    ...     qd.search([0, 0, 1, 0], engine=Replay(journal)).ledger == first.ledger
    True
    """

    def __init__(self, journal: str | os.PathLike[str]) -> None:
        records = Journal.open(journal)
        if records.setup is None:
            raise InputError(f"there is no journal to replay at {journal}")
        super().__init__(records, records.setup, runner=None)
