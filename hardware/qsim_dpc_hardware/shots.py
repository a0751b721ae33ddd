"""The supply of shots: what to put in each job, and handing out each shot once, in order.

Every round starts from a fresh state, so a shot of its circuit is as good whenever it was taken.
A job has a fixed cost of several thousand shots, and a wait in the queue. So each job also brings
shots that will probably be wanted later, in amounts that grow with what has been used.

The journal's jobs are always used before any new one is made, which is all that resuming and
replaying take.
"""

import hashlib
import math
import secrets
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from qsim_dpc._base import seeds
from qsim_dpc._base.errors import BackendError, InputError
from qsim_dpc._base.types import Indices, Mask
from qsim_dpc.quantum.protocol import Request
from qsim_dpc_hardware import circuits
from qsim_dpc_hardware.circuits import CircuitRound
from qsim_dpc_hardware.journal import Call, Job, Journal, Order, Setup

_MOST_SHOTS_IN_A_JOB = 10_000_000  # IBM's limit on circuits × shots
_MOST_SHOTS_OF_A_COPY = 100_000
_SMALLEST_WORTHWHILE_JOB = 2_000
_MOST_EXTRA_COPIES = 100
_MOST_CIRCUITS_AHEAD = 32
_FEWEST_SHOTS_AHEAD = 128


class Demand(NamedTuple):
    """What the next job is planned from. The counters hold shots by round.

    Attributes:
        wanted: The shots that are asked for now.
        stock: The shots that have been fetched and not used.
        used: The shots that this call has used so far.
        expected: The rounds that may be asked for next.
        ahead: Whether to fetch more than is wanted now.
    """

    wanted: Counter[CircuitRound]
    stock: Counter[CircuitRound]
    used: Counter[CircuitRound]
    expected: list[CircuitRound]
    ahead: bool


class Plan(NamedTuple):
    """Each round is run `shots` times for each of its copies."""

    shots: int
    copies: dict[CircuitRound, int]

    @property
    def executions(self) -> int:
        return self.shots * sum(self.copies.values())


def plan_job(demand: Demand, allowance: float) -> Plan:
    """A job of at most `allowance` shots. It meets the demand, or as much as one job can."""
    short = demand.wanted - demand.stock
    # Half of what is left is kept from guesses, until that would make jobs of next to nothing.
    room = max((allowance + short.total()) / 2, min(allowance, _SMALLEST_WORTHWHILE_JOB))
    room = min(room, _MOST_SHOTS_IN_A_JOB)
    extra = _ahead(demand) if demand.ahead else Counter()
    while extra:
        if (plan := _in_copies(short + extra)).executions <= room:
            return plan
        extra = +Counter({round_: count // 2 for round_, count in extra.items()})
    plan = _in_copies(short)
    if plan.executions <= min(allowance, _MOST_SHOTS_IN_A_JOB):
        return plan
    shots = min(*short.values(), _MOST_SHOTS_OF_A_COPY, _MOST_SHOTS_IN_A_JOB // len(short))
    return Plan(shots, dict.fromkeys(short, 1))


def _ahead(demand: Demand) -> Counter[CircuitRound]:
    """Shots beyond the present need, for the rounds whose stock is running low."""
    wanted, stock, used, expected, _ = demand
    # Trials in step will spread over the expected rounds, several times over.
    share = 4 * wanted.total() // len(expected) if expected else 0
    extra: Counter[CircuitRound] = Counter()
    for round_ in dict.fromkeys([*wanted, *expected]):
        target = max(used[round_] + wanted[round_], share, _FEWEST_SHOTS_AHEAD)
        left = max(stock[round_] - wanted[round_], 0)
        if 2 * left < target and (round_ in wanted or len(extra) < _MOST_CIRCUITS_AHEAD):
            extra[round_] = target - left
    return extra


def _in_copies(shots_of: Counter[CircuitRound]) -> Plan:
    """All circuits of a job get equally many shots, so one that needs more is repeated."""
    fewest = math.ceil(shots_of.total() / (len(shots_of) + _MOST_EXTRA_COPIES))
    shots = min(max(min(shots_of.values()), fewest), _MOST_SHOTS_OF_A_COPY)
    return Plan(shots, {round_: math.ceil(count / shots) for round_, count in shots_of.items()})


class Runner(Protocol):
    """Where new shots come from: a device, a local simulation, or a rehearsal."""

    def orders(self, copies: Mapping[CircuitRound, int]) -> list[Order]:
        """The circuits of a job that has this many copies of each round."""

    def submit(self, job: Job) -> None:
        """Start a job that has just been added to the journal."""

    def finish(self, job: Job, entropy: tuple[int, int]) -> None:
        """Record the job's outcomes, or its failure, in the journal.

        A simulation is seeded by `entropy`: the call's seed, and the job's number in that call.
        """


class ShotSupply:
    """An engine for the host driver, which answers each round with a shot of its circuit.

    With no `runner`, it hands out only the shots that the journal already holds.
    """

    def __init__(
        self, journal: Journal, setup: Setup, runner: Runner | None, max_shots: int | None = None
    ) -> None:
        self._journal, self._setup, self._runner = journal, setup, runner
        self._max_shots = math.inf if max_shots is None else max_shots
        self._stock: dict[CircuitRound, Indices] = defaultdict(lambda: np.zeros(0, np.int64))
        self._used: Counter[CircuitRound] = Counter()
        self._expected: list[CircuitRound] = []
        self._calls_taken = self._jobs_taken = self._first_job_of_call = 0
        self._seed, self._settings, self._call_is_recorded = 0, "", False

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

    def padded_size(self, size: int) -> int:
        """The entries of a table of this size, once it is padded to fill its qubits."""
        return circuits.padded_size(size)

    @contextmanager
    def call(self, seed: int | None, settings: str) -> Iterator[int]:
        """Enclose one call of an algorithm, and yield its seed: by default the journal's."""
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
        """Add a job that meets the demand to the journal, within what `max_shots` leaves."""
        runner = self._live_runner()
        left, short = max(self._max_shots - self.shots, 0), (demand.wanted - demand.stock).total()
        if short > left:
            resume = f" and run again with the journal {self.journal}" if self.journal else ""
            raise BackendError(
                f"the run needs {short:,} more shots, and max_shots leaves {left:,}; "
                f"raise it{resume}"
            )
        plan = plan_job(demand, left)
        orders = runner.orders(plan.copies)
        with self._journal.exclusively():
            tag = f"qsim-dpc-{secrets.token_hex(8)}"
            runner.submit(self._journal.record_plan(tag, plan.shots, orders))

    def _live_runner(self) -> Runner:
        if self._runner is None:
            raise InputError(
                f"the journal {self.journal} lacks shots that this run needs: it is of another "
                f"run, or of one that has to be resumed on {self.name} first"
            )
        return self._runner

    def _add_call(self, call: Call) -> None:
        if self._runner is None:
            raise InputError(
                f"all {len(self._journal.calls)} calls in the journal {self.journal} have been "
                "replayed; make a new Replay to begin again"
            )
        if self._journal.setup is None:
            self._journal.record_setup(self._setup)
        self._journal.record_call(call)

    def _take_next_job(self) -> None:
        job = self._journal.jobs[self._jobs_taken]
        if job.outcomes is None and job.failure is None:
            entropy = self._seed, self._jobs_taken - self._first_job_of_call
            self._live_runner().finish(job, entropy)
        for order, outcomes in zip(job.orders, job.outcomes or (), strict=False):
            decoded = np.array(order.decoding)[outcomes]
            self._stock[order.round] = np.concatenate([self._stock[order.round], decoded])
        self._jobs_taken += 1

    def _record_call(self, wanted: Mapping[CircuitRound, int]) -> None:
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


def _lanes_by_round(marked: Mask, requests: Request) -> dict[CircuitRound, list[int]]:
    known: dict[tuple[bytes, int, bytes], CircuitRound] = {}  # many lanes share each round
    lanes: dict[CircuitRound, list[int]] = defaultdict(list)
    for lane, iterations in enumerate(requests.iterations.tolist()):
        phases = None if requests.phases is None else np.asarray(requests.phases[lane])
        key = marked[lane].tobytes(), iterations, b"" if phases is None else phases.tobytes()
        if key not in known:
            known[key] = CircuitRound.of(marked[lane], iterations, phases)
        lanes[known[key]].append(lane)
    return lanes
