"""`Replay`: the shots of a finished run again, with no account and no backend."""

import os
from typing import NoReturn

from qsim_dpc._base.errors import InputError
from qsim_dpc_hardware.journal import Call, Job, Journal
from qsim_dpc_hardware.planning import Demand
from qsim_dpc_hardware.supply import ShotSupply


class Replay(ShotSupply):
    """An `engine=` that hands out a journal's shots, and never writes to it.

    Make the same calls, in the same order, as the run that wrote the journal. Their seeds come from
    the journal, and their results and ledgers are those of that run.
    """

    def __init__(self, journal: str | os.PathLike[str]) -> None:
        records = Journal.open(journal)
        if records.setup is None:
            raise InputError(f"there is no journal to replay at {journal}")
        super().__init__(records, records.setup)

    def _add_call(self, call: Call) -> None:
        raise InputError(
            f"all {len(self._journal.calls)} calls in the journal {self.journal} have been "
            "replayed; make a new Replay to begin again"
        )

    def _submit(self, demand: Demand) -> None:
        self._refuse()

    def _finish(self, job: Job) -> None:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise InputError(
            f"the journal {self.journal} lacks shots that this run needs: it is of another run, "
            f"or of one that has to be resumed on {self.name} first"
        )
