"""Foreseeing the jobs and shots of a run, by running it on the JAX simulator first."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.errors import BackendError, InputError
from qsim_dpc_hardware.comparison import ideal_distribution
from qsim_dpc_hardware.journal import Call, Job, Journal, Order, Setup
from qsim_dpc_hardware.planning import Demand, estimated_seconds
from qsim_dpc_hardware.supply import ShotSupply


class Estimate(NamedTuple):
    jobs: int
    shots: int
    seconds: float


def estimate(work: Callable[[ShotSupply], object], max_shots: int | None) -> Estimate:
    """The larger of two rehearsals of `work(engine)`: with no noise, and with nothing but noise.

    An algorithm chooses its rounds by what it measures, so the real run will differ somewhat.
    """
    rehearsals = [_Rehearsal(noiseless, max_shots or np.inf) for noiseless in (True, False)]
    try:
        for rehearsal in rehearsals:
            work(rehearsal)
    except BackendError:
        raise InputError(
            f"a rehearsal of this run did not finish within {max_shots:,} shots; raise "
            "--max-shots, or leave it out to see the estimate. Nothing was submitted"
        ) from None
    jobs, shots = max(each.jobs for each in rehearsals), max(each.shots for each in rehearsals)
    return Estimate(jobs, shots, estimated_seconds(jobs, shots))


class _Rehearsal(ShotSupply):
    """Plans jobs as for a device, and makes up their shots."""

    def __init__(self, noiseless: bool, max_shots: float) -> None:
        setup = Setup("a rehearsal", "parity", simulated=False, noiseless=noiseless)
        super().__init__(Journal(setup=setup), setup)
        self._max_shots = max_shots

    def _add_call(self, call: Call) -> None:
        self._journal.record_call(call)

    def _submit(self, demand: Demand) -> None:
        shots, copies = self._plan(demand, self._max_shots)
        orders = [Order(each, copies[each], list(range(len(each.marked)))) for each in copies]
        self._journal.record_plan(str(self.jobs), shots, orders)

    def _finish(self, job: Job) -> None:
        generator = np.random.default_rng([self._seed, self.jobs])
        outcomes = [
            generator.choice(
                len(order.decoding),
                job.shots * order.copies,
                p=ideal_distribution(order.round) if self.noiseless else None,
            )
            for order in job.orders
        ]
        self._journal.record_outcomes(job, outcomes)
