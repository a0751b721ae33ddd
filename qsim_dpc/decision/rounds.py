"""The simulator's side of rounds on f_i, whose entries each take a whole density.

Each function here sees the data, and gives what was measured with the driver's ledger. Those that
take a sequence serve many trials in one batch.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qsim_dpc._base.types import Indices, Numbers
from qsim_dpc.clustering import definitions
from qsim_dpc.decision.problem import OneTrial, paper_table
from qsim_dpc.quantum.algorithms.durr_hoyer import minimise
from qsim_dpc.quantum.algorithms.subsets import measure_within
from qsim_dpc.quantum.drivers.batch import Batch, stream
from qsim_dpc.quantum.drivers.run import MOST_STEPS, Patron, RunResult, run_users
from qsim_dpc.quantum.engines import conditions_of
from qsim_dpc.quantum.laws.budgets import Terms, minimum_budget
from qsim_dpc.quantum.laws.cells import Goal
from qsim_dpc.quantum.ledger import Ledger, separated
from qsim_dpc.quantum.protocol import Phases


class TableRun(NamedTuple):
    """A run of one trial on a table of `point`. Each `use` has random numbers of its own."""

    trial: OneTrial
    point: int
    use: int


def pooled(runs: Sequence[TableRun], table_at: Callable[[int], Numbers]) -> Batch:
    """One trial for each run, on the table of its point."""
    distinct, table_of = np.unique([run.point for run in runs], return_inverse=True)
    streams = [stream(trial.problem.seed, trial.number, use) for trial, _, use in runs]
    tables = np.stack(list(map(table_at, distinct.tolist())))
    return Batch.pooled(tables, table_of, streams, runs[0].trial.problem.seed)


def find_minima(steps: Sequence[tuple[TableRun, float | None]]) -> list[tuple[int, float, Ledger]]:
    """Dürr–Høyer on each f_i, all with the same ε: the index and the value that it ends with."""
    runs, (eps, *_) = zip(*steps, strict=True)
    problem = runs[0].trial.problem
    terms = Terms(problem.budget, eps, problem.schedule)
    budget = minimum_budget(terms, conditions_of(problem.engine, problem.size), Goal())
    batch = pooled(runs, functools.partial(paper_table, problem.densities))
    result = minimise(batch, budget, problem.engine)
    indices, values = (np.asarray(column).tolist() for column in (result.index, result.value))
    return list(zip(indices, values, separated(result.ledger), strict=True))


def amplify_denser(rounds: Sequence[tuple[TableRun, Indices, Phases]]) -> list[tuple[int, Ledger]]:
    """One round among some points that marks the denser ones: the point measured, or −1."""
    runs, candidates, phases = zip(*rounds, strict=True)
    problem = runs[0].trial.problem
    batch = pooled(runs, functools.partial(definitions.denser_than, problem.densities.densities))
    measured, ledger = measure_within(batch, candidates, phases, problem.engine)
    return list(zip(measured, separated(ledger), strict=True))


def run_algorithm(algorithm: object, run: TableRun, patron: Patron) -> tuple[RunResult, list[int]]:
    """A user's algorithm on f_i, and the entries that it checked or read."""
    problem = run.trial.problem
    batch = pooled([run], functools.partial(paper_table, problem.densities))
    batch = replace(batch, shape=(), max_steps=MOST_STEPS)
    return run_users(algorithm, problem.engine, batch, patron)
