"""Where one public call gets its ε and its seed, and who is charged for it."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.seeds import Trials
from qsim_dpc._base.types import Numbers
from qsim_dpc.quantum import account as accounts
from qsim_dpc.quantum.account import Account
from qsim_dpc.quantum.laws import nested
from qsim_dpc.quantum.ledger import Charged, Ledger, Price
from qsim_dpc.quantum.schedules import FixedSchedule

Result = TypeVar("Result", bound=Charged)


class Payer:
    """The caller's own `eps`, `seed` and `trials`, or an account in their place.

    The account changes only in `charge`. So a call that is refused or interrupted takes nothing,
    and gets the same share and seed when it is made again.
    """

    def __init__(
        self, account: Account | None, trials: Trials, seed: int | None, eps: float | None = None
    ) -> None:
        self._account, self.trials, self.seed, self._eps = account, trials, seed, eps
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
        self.seed, self._number = accounts.next_seed(account), accounts.calls_of(account)

    def eps(
        self, tables: Numbers | None = None, budget: object = "tight", schedule: object = None
    ) -> float | None:
        """The caller's, or the account's next share. Each of several `tables[..., N]` is a step.

        A number of calls or a fixed list leaves nothing for a share to choose, and gets none.
        """
        if self._account is None:
            return self._eps
        if not isinstance(budget, str) or isinstance(schedule, FixedSchedule):
            return None
        steps = 1 if tables is None else tables.size // tables.shape[-1]
        self._eps = accounts.shares_of(self._account).next(steps) / steps
        return self._eps

    def settle(
        self,
        result: Result,
        price: Price,
        classical_reads: Callable[[], float],
        fidelity: float | None = 1,
    ) -> Result:
        """The result at its price, and charged. Its rival reads so many entries of the table."""
        result = nested.priced(result, price, fidelity)
        if price.prepares:  # its table may be a histogram, so N says nothing of the rival
            result = replace(result, _classical_samples=classical_reads())
        if self._account is not None:
            bound, rival = getattr(result, "failure_bound", None), classical_reads()
            self.charge(price, result.ledger, bound, rival * price.classical_cost)
        return result

    def charge(
        self, price: Price, ledger: Ledger, bound: float | None, classical_queries: float
    ) -> None:
        """Post a finished call to the account, if there is one.

        A call that chose its own bound, by a list or a number of iterations, takes a share only if
        that covers it. So must a call during which another one took the share that it was offered.
        """
        if (account := self._account) is None:
            return
        shares, steps = accounts.shares_of(account), int(np.size(ledger.iterations))
        was_offered = self._eps is not None and accounts.calls_of(account) == self._number
        is_covered = bound is not None and (was_offered or steps * bound <= shares.next(steps))
        granted = shares.take(steps) if was_offered or (bound and is_covered) else 0.0
        accounts.end_call(account)
        accounts.post(
            account,
            price,
            ledger,
            classical_queries=classical_queries,
            eps_granted=granted,
            without_bound=int(not is_covered),
        )
