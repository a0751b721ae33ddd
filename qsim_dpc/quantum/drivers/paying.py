"""Where one public call gets its ε and its seed, and who is charged for it."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import numpy as np

from qsim_dpc._base import checks, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.seeds import Trials
from qsim_dpc._base.types import Numbers
from qsim_dpc.quantum import account as accounts
from qsim_dpc.quantum import engines
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.laws.budgets import Terms, checked_terms
from qsim_dpc.quantum.ledger import Ledger, Price
from qsim_dpc.quantum.oracle import OracleLike, evaluation_of
from qsim_dpc.quantum.result import Result
from qsim_dpc.quantum.schedules import TUNED, FixedSchedule
from qsim_dpc.quantum.shares import Reservation

AnyResult = TypeVar("AnyResult", bound=Result)


def takes_rungs(engine: engines.Engine, schedule: object) -> bool:
    """Whether a call's share is rounded, so that a list is used again. Journals need exact ones."""
    return engines.is_simulator(engine) and isinstance(schedule, str) and schedule == TUNED


class Payer:
    """The caller's own `eps`, `seed` and `trials`, or an account in their place.

    Use it in a `with` statement. It reserves the account's next seed and share, so that no other
    thread gets them. A call that is refused or interrupted gives both back for the next call.
    """

    def __init__(
        self, account: Account | None, trials: Trials, seed: int | None, eps: float | None = None
    ) -> None:
        self._account, self.trials, self.seed, self._eps = account, trials, seed, eps
        self._number: int | None = None  # of this call in the program, until it is charged
        self._share: Reservation | None = None
        self._engine: engines.Engine | None = None
        self._call: Hashable = None
        if account is None:
            return
        if not isinstance(account, Account):
            raise InputError(f"account must be an Account, got {checks.shown(account)}")
        for name, value, advice in (
            ("eps", eps, "gives each call its share: set eps on the Account"),
            ("seed", seed, "gives each call its seed: set seed on the Account"),
            ("trials", trials, "serves one trial: for many, use experiments.growth or a loop"),
        ):
            if value is not None:
                raise InputError(f"leave out {name}={checks.shown(value)}, as an account {advice}")

    def __enter__(self) -> "Payer":
        if (account := self._account) is not None:
            self._number = accounts.program_of(account).reserve_number()
            self.seed = None if account.seed is None else seeds.derived(account.seed, self._number)
        return self

    def __exit__(self, *error: object) -> None:
        if self._account is not None and self._number is not None:
            accounts.program_of(self._account).give_back(self._number, self._share)

    def eps(
        self,
        tables: Numbers | None = None,
        budget: object = "tight",
        schedule: object = None,
        *,
        on_a_rung: bool = False,
    ) -> float | None:
        """The caller's ε, or the account's next share. Each of several `tables[..., N]` is a step.

        A number of calls or a fixed list leaves nothing for a share to choose, and gets none.
        `on_a_rung` asks for one of the few shares that calls have in common; see `shares`.
        """
        if self._account is None:
            return self._eps
        if not isinstance(budget, str) or isinstance(schedule, FixedSchedule):
            return None
        steps = 1 if tables is None else tables.size // tables.shape[-1]
        program = accounts.program_of(self._account)
        self._share = self._share or program.reserve_share(steps, on_a_rung)
        return self._share.eps / steps

    def terms(
        self,
        oracle: OracleLike,
        tables: Numbers,
        engine: engines.Engine,
        budget: object,
        schedule: object,
        min_weight: object,
    ) -> Terms:
        """The checked terms of a search or a minimum. A promised weight implies a tuned list."""
        is_nested = bool(evaluation_of(oracle).inner)  # its inner searches need a share in any case
        on_a_rung = not is_nested and takes_rungs(engine, schedule if min_weight is None else TUNED)
        eps = self.eps(tables, budget, None if is_nested else schedule, on_a_rung=on_a_rung)
        return checked_terms(budget, eps, schedule)

    @contextmanager
    def call(self, engine: engines.Engine, name: str, **settings: object) -> Iterator[int]:
        """Enclose the call's work on the engine, and give its seed."""
        with engines.one_call(engine, self.seed, name, **settings) as seed:
            self._engine, self._call = engine, (seed, name, repr(settings))
            yield seed

    @property
    def _journalled_as(self) -> Hashable:
        """The key that tells this call from others in its journal; `None` with no journal."""
        engine = self._engine
        journal = engine.resumable_journal() if isinstance(engine, engines.HostEngine) else None
        return None if journal is None else (journal, self._call)

    def settle(
        self,
        result: AnyResult,
        price: Price,
        classical_reads: Callable[[], float],
        fidelity: float | None = 1,
        taken_on_trust: tuple[str, ...] = (),
    ) -> AnyResult:
        """`result` with its price, once any account is charged for it.

        `classical_reads` gives the number of entries that the classical rival would read.
        """
        result = replace(result, _price=price, taken_on_trust=taken_on_trust)
        if price.split:  # the bound takes in the inner searches, if gates are ideal
            bound = nested.failure_of(price.split) if fidelity == 1 else None
            result = replace(result, failure_bound=bound)
        if price.prepares:  # its table may be a histogram, so N says nothing of the rival
            result = replace(result, _classical_samples=classical_reads())
        if self._account is not None:
            bound, rival = result.failure_bound, classical_reads()
            self.charge(price, result.ledger, bound, rival * price.classical_cost, taken_on_trust)
        return result

    def charge(
        self,
        price: Price,
        ledger: Ledger,
        bound: float | None,
        classical_queries: float,
        taken_on_trust: tuple[str, ...],
    ) -> None:
        """Post a finished call to the account, if there is one.

        A call that chose its own bound, by a list or a number of iterations, takes a share only if
        that covers it.
        """
        if (account := self._account) is None:
            return
        program, steps = accounts.program_of(account), int(np.size(ledger.iterations))
        if bound and self._share is None:
            share = program.reserve_share(steps)
            if steps * bound <= share.eps:
                self._share = share
            else:
                program.give_back(None, share)
        is_covered = bound == 0 or (bound is not None and self._share is not None)
        self._number = None
        accounts.post(
            account,
            price,
            program.not_yet_charged(self._journalled_as, ledger, is_finished=True),
            classical_queries=classical_queries,
            eps_granted=0.0 if self._share is None else self._share.eps,
            without_bound=int(not is_covered),
            taken_on_trust=taken_on_trust,
        )

    def charge_unfinished(self, price: Price, ledger: Ledger) -> None:
        """Post what a call had spent when it was refused or interrupted. It counts as no step."""
        if self._account is not None and np.any(price.queries(ledger)):
            program = accounts.program_of(self._account)
            unpaid = program.not_yet_charged(self._journalled_as, ledger, is_finished=False)
            accounts.post(self._account, price, unpaid, steps=0)
