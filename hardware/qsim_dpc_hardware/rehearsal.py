"""Foreseeing the jobs and shots of a run, by running it on the JAX simulator first."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.errors import BackendError, InputError
from qsim_dpc_hardware.circuits import CircuitRound
from qsim_dpc_hardware.cross_check import ideal_distribution
from qsim_dpc_hardware.journal import Job, Journal, Order, Setup
from qsim_dpc_hardware.shots import ShotSupply

# Second-hand figures for IBM's billed time. They were not measured here.
_SECONDS_PER_JOB = 2.0
_SECONDS_PER_SHOT = 0.35e-3

_MARGIN_OVER_ESTIMATE = 2


class Rehearsal(NamedTuple):
    """What a run is expected to take on a device.

    Attributes:
        seconds: Roughly the device time that IBM bills.
        shot_limit: Where to stop the real run: at the `max_shots` given, or at twice `shots`.
    """

    jobs: int
    shots: int
    seconds: float
    shot_limit: int


def rehearse(work: Callable[[ShotSupply], object], max_shots: int | None) -> Rehearsal:
    """The larger of two rehearsals of `work(engine)`: with no noise, and with nothing but noise.

    An algorithm chooses its rounds by what it measures, so the real run will differ somewhat.
    """
    engines = [_engine(noiseless, max_shots) for noiseless in (True, False)]
    try:
        for engine in engines:
            work(engine)
    except BackendError:
        raise InputError(
            f"a rehearsal of this run did not finish within {max_shots:,} shots; raise "
            "--max-shots, or leave it out to see the estimate. Nothing was submitted"
        ) from None
    jobs, shots = max(each.jobs for each in engines), max(each.shots for each in engines)
    seconds = jobs * _SECONDS_PER_JOB + shots * _SECONDS_PER_SHOT
    return Rehearsal(jobs, shots, seconds, max_shots or max(_MARGIN_OVER_ESTIMATE * shots, 1))


def _engine(noiseless: bool, max_shots: int | None) -> ShotSupply:
    """An engine that plans its jobs as for a device."""
    journal, setup = Journal(), Setup("a rehearsal", "parity", simulated=False, noiseless=noiseless)
    return ShotSupply(journal, setup, _SampledJobs(journal, noiseless), max_shots)


class _SampledJobs:
    """Jobs with no circuits. Their shots follow the ideal distribution, or the uniform one."""

    def __init__(self, journal: Journal, noiseless: bool) -> None:
        self._journal, self._noiseless = journal, noiseless

    def orders(self, copies: Mapping[CircuitRound, int]) -> list[Order]:
        return [Order(each, copies[each], list(range(len(each.marked)))) for each in copies]

    def submit(self, job: Job) -> None:
        """Nothing is sent anywhere."""

    def finish(self, job: Job, entropy: tuple[int, int]) -> None:
        generator = np.random.default_rng([entropy[0], len(self._journal.jobs)])
        outcomes = []
        for round_, copies, decoding in job.orders:
            ideal = ideal_distribution(round_) if self._noiseless else None
            outcomes.append(generator.choice(len(decoding), job.shots * copies, p=ideal))
        self._journal.record_outcomes(job, outcomes)
