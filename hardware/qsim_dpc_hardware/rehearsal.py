"""Foreseeing the jobs, shots and seconds of a run, by running it on the JAX simulator first."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.errors import BackendError, InputError
from qsim_dpc_hardware import timing
from qsim_dpc_hardware.circuits import CircuitRound
from qsim_dpc_hardware.distributions import ideal_distribution
from qsim_dpc_hardware.engine import QiskitEngine
from qsim_dpc_hardware.journal import Job, Journal, Order, Setup
from qsim_dpc_hardware.planning import JobPlan
from qsim_dpc_hardware.shots import ShotSupply

_MARGIN_OVER_ESTIMATE = 2


class Rehearsal(NamedTuple):
    """What a run is expected to take on a device.

    Attributes:
        shot_limit: Where to stop the real run: at the `max_shots` given, or at twice `shots`.
        plans: The jobs of the rehearsal without noise, and of the one with pure noise.
    """

    jobs: int
    shots: int
    shot_limit: int
    plans: list[list[JobPlan]]


def rehearse(work: Callable[[ShotSupply], object], max_shots: int | None) -> Rehearsal:
    """The larger of two rehearsals of `work(engine)`: with no noise, and with nothing but noise.

    An algorithm chooses its rounds by what it measures, so the real run will differ somewhat.
    """
    runners = [_SampledJobs(noiseless) for noiseless in (True, False)]
    engines = [runner.engine(max_shots) for runner in runners]
    try:
        for engine in engines:
            work(engine)
    except BackendError:
        raise InputError(
            f"a rehearsal of this run did not finish within {max_shots:,} shots; raise "
            "--max-shots, or leave it out to see the estimate. Nothing was submitted"
        ) from None
    jobs, shots = max(each.jobs for each in engines), max(each.shots for each in engines)
    limit = max_shots or max(_MARGIN_OVER_ESTIMATE * shots, 1)
    return Rehearsal(jobs, shots, limit, [runner.plans for runner in runners])


def limit_seconds(rehearsal: Rehearsal, engine: QiskitEngine) -> tuple[float, float]:
    """The run's expected seconds on this engine's device: without noise, and at most.

    An engine without `max_seconds` gets a limit with a margin over them.
    """
    noiseless, noisy = map(engine.estimate_seconds, rehearsal.plans)
    seconds = max(noiseless, noisy)
    if engine.max_seconds is None:
        engine.max_seconds = math.ceil(timing.with_margin(seconds))
    elif seconds > engine.max_seconds:
        raise InputError(
            f"a rehearsal of this run takes {seconds:,.1f} seconds on {engine.name}; raise "
            "--max-seconds, or make the run smaller. Nothing was submitted"
        )
    return noiseless, seconds


class _SampledJobs:
    """Jobs with no circuits. Their shots follow the ideal distribution, or the uniform one."""

    instance: str | None = None

    def __init__(self, noiseless: bool) -> None:
        self._journal, self._noiseless = Journal(), noiseless
        self.plans: list[JobPlan] = []

    def engine(self, max_shots: int | None) -> ShotSupply:
        """An engine that plans its jobs as for a device."""
        setup = Setup("a rehearsal", "auto", simulated=False, noiseless=self._noiseless)
        return ShotSupply(self._journal, setup, self, max_shots)

    def orders(self, copies: Mapping[CircuitRound, int]) -> list[Order]:
        return [Order(each, copies[each], list(range(len(each.marked))), []) for each in copies]

    def seconds(self, plan: JobPlan) -> float:
        """Times depend on the device, which is contacted only after the rehearsal."""
        return 0.0

    def instructions(self, plan: JobPlan) -> int:
        """A rehearsal has no circuits."""
        return 0

    def submit(self, job: Job, seconds_left: float) -> None:
        """Keep the job's plan. Nothing is sent anywhere."""
        self.plans.append(JobPlan(job.shots, {order.round: order.copies for order in job.orders}))

    def finish(self, job: Job, entropy: tuple[int, int]) -> None:
        generator = np.random.default_rng([entropy[0], len(self._journal.jobs)])
        outcomes = []
        for round_, copies, decoding, *_ in job.orders:
            ideal = ideal_distribution(round_) if self._noiseless else None
            outcomes.append(generator.choice(len(decoding), job.shots * copies, p=ideal))
        self._journal.record_outcomes(job, outcomes)
