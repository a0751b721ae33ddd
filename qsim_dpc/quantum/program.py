"""What all parts of one account share: the numbers of its calls, and the shares of its ε.

Threads may use an account together, so every change to one is made under `LOCK`.
"""

import heapq
import threading
from collections.abc import Hashable
from dataclasses import dataclass, field

from qsim_dpc.quantum.ledger import Ledger, summed
from qsim_dpc.quantum.shares import Reservation, Shares

LOCK = threading.RLock()  # one for all accounts, so that an account can still be copied or pickled


@dataclass
class Program:
    """One run of a user's program. A call's number fixes its seed."""

    shares: Shares
    seed: int | None
    _numbers_issued: int = 0
    _numbers_given_back: list[int] = field(default_factory=list)  # a heap
    _unfinished: dict[Hashable, Ledger] = field(default_factory=dict)

    def reserve_number(self) -> int:
        """The lowest number that no other call has."""
        with LOCK:
            if self._numbers_given_back:
                return heapq.heappop(self._numbers_given_back)
            self._numbers_issued += 1
            return self._numbers_issued - 1

    def reserve_share(self, steps: int, on_a_rung: bool = False) -> Reservation:
        """The next share of ε, for a call of so many steps."""
        with LOCK:
            return self.shares.reserve(steps, on_a_rung)

    def give_back(self, number: int | None, share: Reservation | None) -> None:
        """Leave a call's number and share to the next call."""
        with LOCK:
            if number is not None:
                heapq.heappush(self._numbers_given_back, number)
            if share is not None:
                self.shares.give_back(share)

    def not_yet_charged(self, journalled_as: Hashable, ledger: Ledger, is_finished: bool) -> Ledger:
        """A call's ledger, less what was charged before a journal resumed that call.

        `journalled_as` tells one call of one journal from all others, or is `None`.
        """
        if journalled_as is None:
            return ledger
        with LOCK:
            charged = self._unfinished.pop(journalled_as, Ledger())
            counts = zip(vars(summed(ledger)).values(), vars(charged).values(), strict=True)
            unpaid = Ledger(*(max(now - before, 0) for now, before in counts))
            if not is_finished:
                self._unfinished[journalled_as] = charged + unpaid
            return unpaid
