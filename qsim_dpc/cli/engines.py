"""From the options of an algorithm to its arguments, and to the engine that runs it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeVar

from qsim_dpc._base import checks, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc.cli import options
from qsim_dpc.decision.strategies import resolve_strategies, resolve_strategy
from qsim_dpc.quantum.engines import Engine, named_simulator, require_memory
from qsim_dpc.quantum.laws.budgets import NAMES, checked_terms

if TYPE_CHECKING:
    from qsim_dpc.cli.backends import OnBackend

Result = TypeVar("Result")


def run_arguments(run: options.Run, strategy: str | None = None) -> options.Keywords:
    """The arguments for `find_minimum`, or with a strategy for `decide`, checked in advance."""
    checks.error_probability(run.eps)
    seeds.trial_numbers(run.trials)
    seeds.resolve_seed(run.seed)
    try:
        given: str | int = int(run.budget)
    except ValueError:
        given = run.budget
    budget = (terms := checked_terms(given, run.eps)).budget
    chosen = {} if strategy is None else {"strategy": resolve_strategy(strategy, terms)}
    return {**vars(run), "budget": budget, **chosen}


def comparison_arguments(run: options.Run, strategies: str | None) -> options.Keywords:
    """The arguments for `compare`, checked in advance. All keep one ε, so the budget is a name."""
    checks.choice("--budget", run.budget, NAMES)
    return run_arguments(run) | {"strategies": resolve_strategies(options.parse_list(strategies))}


def walk_arguments(strategy: str | None, eps: float | None, seed: int | None) -> options.Keywords:
    """The arguments with which every new point walks to its root, with the defaults filled in."""
    eps, seed = checks.error_probability(eps), seeds.resolve_seed(seed)
    chosen = None if strategy is None else resolve_strategy(strategy)
    return {"strategy": chosen, "eps": eps, "seed": seed}


def simulator(given: options.Simulation) -> Engine:
    """The simulator that these options name."""
    ideal = named_simulator(
        "statevector" if given.engine is None else given.engine, given.precision
    )
    return ideal if given.fidelity is None else replace(ideal, fidelity=given.fidelity)


@dataclass(frozen=True)
class OnSimulator:
    """Runs a command's work on a simulator, as `OnBackend` does on circuits."""

    engine: Engine

    def check_size(self, size: int, table_bytes: int = 0) -> None:
        """Refuse a table that is too large for the memory."""
        require_memory(self.engine, size, table_bytes)

    def run(self, work: Callable[[Engine], Result]) -> Result:
        return work(self.engine)


def choose(
    command: str, circuits: options.Circuits, simulation: options.Simulation | None = None
) -> "OnSimulator | OnBackend":
    """Where a command measures. This refuses all that can be refused without the data."""
    simulation = simulation or options.Simulation()
    if sum(each is not None for each in (simulation.engine, circuits.backend, circuits.replay)) > 1:
        raise InputError("give only one of --engine, --backend and --replay")
    for name in ("journal", "synthesis", "max_shots"):
        if getattr(circuits, name) is not None and circuits.backend is None:
            raise InputError(f"--{name.replace('_', '-')} needs --backend")
    if circuits.backend is None and circuits.replay is None:
        return OnSimulator(simulator(simulation))
    if simulation.fidelity is not None:
        raise InputError("--fidelity is for --engine; a backend brings its own noise")
    if simulation.precision is not None:
        raise InputError("--precision is for the statevector engine, not for a backend")
    if circuits.max_shots is not None:
        checks.integer("--max-shots", circuits.max_shots, 1)
    from qsim_dpc.cli.backends import OnBackend

    return OnBackend(command, circuits)
