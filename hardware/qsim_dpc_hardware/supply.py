"""What every circuit engine does: hand out shots, each once and in the order measured.

Every round starts from a fresh state, so a shot of its circuit is as good whenever it was taken.
Shots are therefore fetched ahead. The journal's jobs are always used before any new one is made,
which is all that resuming and replaying take.
"""

import abc
import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qsim_dpc._base import seeds
from qsim_dpc._base.errors import BackendError, InputError
from qsim_dpc.quantum.protocol import Request
from qsim_dpc_hardware import rounds
from qsim_dpc_hardware.journal import Call, Job, Journal, Setup
from qsim_dpc_hardware.planning import Demand, Plan, plan_job
from qsim_dpc_hardware.rounds import Round
from qsim_dpc_hardware.synthesis import Indices, Mask

_NO_SHOTS: Indices = np.zeros(0, np.int64)


class ShotSupply(abc.ABC):
    """An engine for the host driver. Subclasses say where new shots come from."""

    def __init__(self, journal: Journal, setup: Setup) -> None:
        self._journal, self._setup = journal, setup
        self._stock: dict[Round, Indices] = defaultdict(lambda: _NO_SHOTS)
        self._used: Counter[Round] = Counter()
        self._expected: list[Round] = []
        self._calls_taken = self._jobs_taken = self._first_job_of_call = 0
        self._seed, self._settings, self._call_is_recorded = 0, "", False

    @property
    def name(self) -> str:
        """The backend that measured."""
        return self._setup.backend

    @property
    def noiseless(self) -> bool:
        """Whether the bounds on failure hold."""
        return self._setup.noiseless

    @property
    def journal(self) -> Path | None:
        """The journal's file, if it has one."""
        return self._journal.path

    @property
    def jobs(self) -> int:
        """The jobs in the journal, including those of a run that was resumed."""
        return sum(job.executions > 0 for job in self._journal.jobs)

    @property
    def shots(self) -> int:
        """The shots of those jobs. Only the ones that an algorithm used are in its ledger."""
        return sum(job.executions for job in self._journal.jobs)

    def padded_size(self, size: int) -> int:
        return rounds.padded_size(size)

    @contextmanager
    def call(self, seed: int | None, settings: str) -> Iterator[int]:
        recorded = self._journal.calls[self._calls_taken :]
        self._seed = recorded[0].seed if recorded and seed is None else seeds.resolve_seed(seed)
        self._settings, self._call_is_recorded = settings, False
        self._first_job_of_call, self._expected = self._jobs_taken, []
        self._used.clear()
        if self._setup.simulated:  # so that a seed repeats a call; paid shots are kept
            self._stock.clear()
        before = self._stock.copy(), self._calls_taken, self._jobs_taken
        try:
            yield self._seed
        except BaseException:
            if self.journal is None:
                self._jobs_taken = len(self._journal.jobs)
            else:  # trying again on this engine resumes the call, as a new engine would
                self._stock, self._calls_taken, self._jobs_taken = before
            raise

    def expect(self, marked: NDArray[np.bool_], iterations: range) -> None:
        self._expected = [Round.of(mask, count) for mask in marked for count in iterations]

    def measure_rounds(self, marked: NDArray[np.bool_], requests: Request) -> Indices:
        if requests.initial is not None:
            raise InputError("circuits start from the uniform state, so initial must be None")
        lanes_of = _lanes_by_round(marked, requests)
        shots = self.take({round_: len(lanes) for round_, lanes in lanes_of.items()}, ahead=True)
        measured = np.zeros(len(marked), np.int64)
        for round_, lanes in lanes_of.items():
            measured[lanes] = shots[round_]
        return measured

    def take(self, wanted: Mapping[Round, int], *, ahead: bool) -> dict[Round, Indices]:
        """The next shots of each round, as table indices. `ahead` allows fetching more."""
        self._record_call(wanted)
        while any(len(self._stock[round_]) < count for round_, count in wanted.items()):
            if self._jobs_taken == len(self._journal.jobs):
                stock = Counter({round_: len(shots) for round_, shots in self._stock.items()})
                self._submit(Demand(Counter(wanted), stock, self._used, self._expected, ahead))
            self._take_next_job()
        taken = {}
        for round_, count in wanted.items():
            taken[round_], self._stock[round_] = np.split(self._stock[round_], [count])
        self._used.update(wanted)
        return taken

    def _plan(self, demand: Demand, max_shots: float) -> Plan:
        """The next job, within what `max_shots` leaves."""
        left, short = max(max_shots - self.shots, 0), (demand.wanted - demand.stock).total()
        if short > left:
            resume = f" and run again with the journal {self.journal}" if self.journal else ""
            raise BackendError(
                f"the run needs {short:,} more shots, and max_shots leaves {left:,}; "
                f"raise it{resume}"
            )
        return plan_job(demand, left)

    @abc.abstractmethod
    def _submit(self, demand: Demand) -> None:
        """Add a job that meets the demand to the journal."""

    @abc.abstractmethod
    def _finish(self, job: Job) -> None:
        """Record the outcomes, or the failure, of a job that has neither."""

    @abc.abstractmethod
    def _add_call(self, call: Call) -> None:
        """Record a call that the journal does not hold yet."""

    def _take_next_job(self) -> None:
        job = self._journal.jobs[self._jobs_taken]
        if job.outcomes is None and job.failure is None:
            self._finish(job)
        for order, outcomes in zip(job.orders, job.outcomes or (), strict=False):
            decoded = np.array(order.decoding)[outcomes]
            self._stock[order.round] = np.concatenate([self._stock[order.round], decoded])
        self._jobs_taken += 1

    def _record_call(self, wanted: Mapping[Round, int]) -> None:
        """Only a call that asks for shots is recorded, so one that was refused leaves no trace."""
        if self._call_is_recorded:
            return
        asked = repr((sorted(wanted.items()), sorted({each.marked for each in self._expected})))
        call = Call(self._seed, self._settings, hashlib.sha256(asked.encode()).hexdigest()[:16])
        if self._calls_taken == len(self._journal.calls):
            self._add_call(call)
        elif call != (recorded := self._journal.calls[self._calls_taken]):
            data = " on other data" if call[:2] == recorded[:2] else ""
            raise InputError(
                f"the journal {self.journal} holds another run: {recorded.settings} with seed "
                f"{recorded.seed}{data}; repeat that run as it was, or use a new journal"
            )
        self._calls_taken, self._call_is_recorded = self._calls_taken + 1, True


def _lanes_by_round(marked: Mask, requests: Request) -> dict[Round, list[int]]:
    phases: Any = [None] * len(marked) if requests.phases is None else requests.phases
    known: dict[tuple[bytes, int, bytes], Round] = {}  # thousands of lanes share a few rounds
    lanes: dict[Round, list[int]] = defaultdict(list)
    for lane, iterations in enumerate(requests.iterations.tolist()):
        key = (
            marked[lane].tobytes(),
            iterations,
            b"" if phases[lane] is None else phases[lane].tobytes(),
        )
        if key not in known:
            known[key] = Round.of(marked[lane], iterations, phases[lane])
        lanes[known[key]].append(lane)
    return lanes
