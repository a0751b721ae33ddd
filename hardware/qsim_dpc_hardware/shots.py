"""The supply of shots: fetching them within the limits, and handing out each once, in order.

The journal's jobs are always used before any new one is made, which is all that resuming and
replaying take.
"""

import hashlib
import math
import secrets
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol, runtime_checkable

import numpy as np

from qsim_dpc._base import seeds
from qsim_dpc._base.errors import BackendError, InputError
from qsim_dpc._base.types import Indices, Mask
from qsim_dpc.quantum.engines.interface import HostEngine, RecordedCall
from qsim_dpc.quantum.protocol import Request
from qsim_dpc_hardware import circuits, timing
from qsim_dpc_hardware.circuits import CircuitRound
from qsim_dpc_hardware.journal import PARAMETER_NUMBERS, Call, Job, Journal, Order, Record, Setup
from qsim_dpc_hardware.planning import Demand, JobPlan, plan_job


class Runner(Protocol):
    """Where new shots come from: a device, a local simulation, or a rehearsal."""

    instance: str | None  # the digest of a device's instance

    def orders(self, copies: Mapping[CircuitRound, int]) -> list[Order]:
        """The circuits of a job that has this many copies of each round."""

    def seconds(self, plan: JobPlan) -> float:
        """The device time that this job is expected to take."""

    def instructions(self, plan: JobPlan) -> int:
        """The instructions of this job for its busiest qubit, if they are limited, or else 0."""

    def submit(self, job: Job, seconds_left: float) -> None:
        """Start a job that has just been added to the journal. It may take at most this long."""

    def finish(self, job: Job, entropy: tuple[int, int]) -> None:
        """Record the job's outcomes, or its failure, in the journal.

        A simulation is seeded by `entropy`: the call's seed, and the job's number in that call.
        """


@runtime_checkable
class Billed(Protocol):
    """A runner whose jobs are billed, perhaps some time after they end."""

    def collect_bill(self, job: Job) -> None:
        """Record the job's bill, if the journal lacks it and it is final by now."""

    def wait_for_bills(self, is_enough: Callable[[], bool]) -> None:
        """Collect pending bills until `is_enough()`, none is pending, or a timeout."""


class ShotSupply(HostEngine):
    """An engine for the host driver, which answers each round with a shot of its circuit.

    With no `runner`, it hands out only the shots that the journal already holds.

    Attributes:
        max_seconds: The most device time over all jobs in the journal, if that is limited.
    """

    def __init__(
        self, journal: Journal, setup: Setup, runner: Runner | None, max_shots: int | None = None
    ) -> None:
        self._journal, self._setup, self._runner = journal, setup, runner
        self._max_shots = math.inf if max_shots is None else max_shots
        self.max_seconds: float | None = None
        self._stock: dict[CircuitRound, Indices] = defaultdict(lambda: np.zeros(0, np.int64))
        self._used: Counter[CircuitRound] = Counter()
        self._expected: list[CircuitRound] = []
        self._calls_taken = self._jobs_taken = self._first_job_of_call = 0
        self._seed, self._settings, self._call_is_recorded = 0, "", False
        self._parameters: Record | None = None

    @property
    def name(self) -> str:
        """The name of the backend that measured."""
        return self._setup.backend

    @property
    def noiseless(self) -> bool:
        """Whether the backend is free of noise, so that the bounds on failure hold."""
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
        """The shots of all jobs. Only the ones that an algorithm used are in its ledger."""
        return sum(job.executions for job in self._journal.jobs)

    @property
    def seconds(self) -> float:
        """The device time of all jobs: as billed, or their limits until then, or as estimated."""
        return sum(job.seconds for job in self._journal.jobs)

    def padded_size(self, size: int) -> int:
        """The entries of a table of this size, once it is padded to fill its qubits."""
        return circuits.padded_size(size)

    @contextmanager
    def call(self, seed: int | None, settings: str) -> Iterator[int]:
        """Enclose one call of an algorithm, and yield its seed: by default the journal's."""
        recorded = self._journal.calls[self._calls_taken :]
        self._seed = recorded[0].seed if recorded and seed is None else seeds.resolve_seed(seed)
        self._settings, self._parameters, self._call_is_recorded = settings, None, False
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

    @property
    def journal_version(self) -> int:
        """The format version of the journal."""
        return self._journal.format_version

    def resumable_journal(self) -> Path | None:
        return self.journal if self.jobs else None

    def next_recorded_call(self) -> RecordedCall | None:
        if self._calls_taken == len(self._journal.calls):
            return None
        return RecordedCall(self._journal.calls[self._calls_taken].parameters)

    def record_parameters(self, parameters: Record) -> None:
        self._parameters = parameters

    def expect(self, marked: Mask, iterations: Sequence[int]) -> None:
        """Note which rounds may be asked for next, so that a job can bring their shots too."""
        self._expected = [CircuitRound.of(mask, count) for mask in marked for count in iterations]

    def measure_rounds(self, marked: Mask, requests: Request) -> Indices:
        """The measured index of each lane, whose mask is a row of `marked`."""
        if requests.initial is not None:
            raise InputError("circuits start from the uniform state, so initial must be None")
        lanes_of = _lanes_by_round(marked, requests)
        shots = self.take({round_: len(lanes) for round_, lanes in lanes_of.items()}, ahead=True)
        measured = np.zeros(len(marked), np.int64)
        for round_, lanes in lanes_of.items():
            measured[lanes] = shots[round_]
        return measured

    def take(
        self, wanted: Mapping[CircuitRound, int], *, ahead: bool
    ) -> dict[CircuitRound, Indices]:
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

    def _submit(self, demand: Demand) -> None:
        """Add a job that meets the demand to the journal, within what both limits leave."""
        runner, short = self._live_runner(), demand.short
        shots_left = max(self._max_shots - self.shots, 0)
        if short.total() > shots_left:
            raise self._over_limit_error(
                f"{short.total():,} more shots", f"max_shots leaves {shots_left:,};"
            )
        self._wait_for_pending_bills(runner, demand, shots_left)
        seconds_left = self._seconds_left()
        if (needed := runner.seconds(JobPlan(1, short))) > seconds_left:
            raise self._over_limit_error(f"{needed:,.1f} s more", self._seconds_left_in_words())
        plan = plan_job(demand, shots_left, seconds_left, runner.seconds, runner.instructions)
        orders, seconds = runner.orders(plan.copies), runner.seconds(plan)
        with self._journal.exclusively():
            tag = f"qsim-dpc-{secrets.token_hex(8)}"
            job = self._journal.record_plan(tag, plan.shots, orders, seconds, runner.instance)
            runner.submit(job, seconds_left)

    def _wait_for_pending_bills(self, runner: Runner, demand: Demand, shots_left: float) -> None:
        """Wait for the pending bills that would shorten the next job's limit, and so risk it."""
        if isinstance(runner, Billed) and self._journal.pending:
            plan = plan_job(demand, shots_left, math.inf, runner.seconds, runner.instructions)
            limit = timing.job_limit(runner.seconds(plan))
            runner.wait_for_bills(lambda: self._seconds_left() >= limit)

    def _seconds_left(self) -> float:
        return max((self.max_seconds or math.inf) - self.seconds, 0)

    def _seconds_left_in_words(self) -> str:
        held = sum(job.seconds for job in self._journal.pending)
        bills = f" while IBM's pending bills hold {held:,.0f} s; wait for them, or"
        return f"max_seconds leaves {self._seconds_left():,.1f}{bills if held else ';'}"

    def _over_limit_error(self, needed: str, left: str) -> BackendError:
        resume = f" and run again with the journal {self.journal}" if self.journal else ""
        return BackendError(f"the run needs {needed}, and {left} raise it{resume}")

    def _live_runner(self) -> Runner:
        """The runner that makes new shots. A replay has none, so its run is refused."""
        if self._runner is None:
            raise InputError(
                f"the journal {self.journal} lacks shots that this run needs: it is of another "
                f"run, or of one that has to be resumed on {self.name} first"
            )
        return self._runner

    def _append_call_to_journal(self, call: Call) -> None:
        if self._runner is None:
            raise InputError(
                f"all {len(self._journal.calls)} calls in the journal {self.journal} have been "
                "replayed; make a new Replay to begin again"
            )
        if self._journal.setup is None:
            self._journal.record_setup(self._setup)
        self._journal.record_call(call)

    def _take_next_job(self) -> None:
        """Add the shots of the journal's next job to the stock, finishing the job if need be."""
        job = self._journal.jobs[self._jobs_taken]
        if not job.has_ended:
            entropy = self._seed, self._jobs_taken - self._first_job_of_call
            self._live_runner().finish(job, entropy)
        elif isinstance(self._runner, Billed):
            self._runner.collect_bill(job)
        for order, outcomes in zip(job.orders, job.outcomes or (), strict=False):
            decoded = np.array(order.decoding)[outcomes]
            self._stock[order.round] = np.concatenate([self._stock[order.round], decoded])
        self._jobs_taken += 1

    def _record_call(self, wanted: Mapping[CircuitRound, int]) -> None:
        """Add the current call to the journal, or check it against the call that it resumes.

        Only a call that asks for shots is recorded, so one that was refused leaves no trace.
        """
        if self._call_is_recorded:
            return
        asked = repr((sorted(wanted.items()), sorted({each.marked for each in self._expected})))
        digest = hashlib.sha256(asked.encode()).hexdigest()[:16]
        call = Call(self._seed, self._settings, digest, self._parameters)
        if self._calls_taken == len(self._journal.calls):
            self._append_call_to_journal(call)
        elif other_run := _other_run_in_words(self._journal.calls[self._calls_taken], call):
            raise InputError(
                f"the journal {self.journal} holds another run: {other_run}; "
                "repeat that run as it was, or use a new journal"
            )
        self._calls_taken, self._call_is_recorded = self._calls_taken + 1, True


def _other_run_in_words(recorded: Call, call: Call) -> str | None:
    """The recorded call in words, unless `call` repeats it."""
    words = f"{recorded.settings} with seed {recorded.seed}"
    if call[:2] != recorded[:2]:
        return words
    if recorded.parameters and call.parameters:
        names = (*PARAMETER_NUMBERS, "kernel", "followers")
        if not all(_agree(recorded.parameters[name], call.parameters[name]) for name in names):
            listed = ", ".join(f"{name}={recorded.parameters[name]}" for name in names)
            return f"{words}, on other data or with other parameters ({listed})"
    return None if call.digest == recorded.digest else f"{words} on other data"


def _agree(recorded: float | str, value: float | str) -> bool:
    """Whether two values of a parameter are equal, but for the rounding of another machine."""
    if isinstance(recorded, float) and isinstance(value, float):
        return math.isclose(recorded, value, rel_tol=1e-8)
    return recorded == value


def _lanes_by_round(marked: Mask, requests: Request) -> dict[CircuitRound, list[int]]:
    """Each distinct round that is requested, with the lanes that ask for it."""
    known: dict[tuple[bytes, int, bytes], CircuitRound] = {}  # many lanes share each round
    lanes: dict[CircuitRound, list[int]] = defaultdict(list)
    for lane, iterations in enumerate(requests.iterations.tolist()):
        phases = None if requests.phases is None else requests.phases[lane]
        key = marked[lane].tobytes(), iterations, b"" if phases is None else phases.tobytes()
        if key not in known:
            known[key] = CircuitRound.of(marked[lane], iterations, phases)
        lanes[known[key]].append(lane)
    return lanes
