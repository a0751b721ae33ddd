"""From the options of an algorithm to its arguments, and to the engine that runs it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, TypeVar

from qsim_dpc._base import checks, seeds
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Mask, Numbers
from qsim_dpc.cli import options
from qsim_dpc.decision.strategies import resolve_strategies, resolve_strategy
from qsim_dpc.decision.strategies.base import FullStrategy
from qsim_dpc.decision.trials import checked_decision
from qsim_dpc.experiments.comparison import checked_for_one_eps
from qsim_dpc.experiments.minimum_against_law import AgainstLaw
from qsim_dpc.experiments.search_against_law import ObservedSearch
from qsim_dpc.quantum.algorithms.bbht import search
from qsim_dpc.quantum.algorithms.durr_hoyer import find_maximum, find_minimum
from qsim_dpc.quantum.engines import (
    Engine,
    Statevector,
    conditions_of,
    fidelity_of,
    named_simulator,
    require_memory,
)
from qsim_dpc.quantum.engines.noise import Dephasing, FaultyOracle, Noise
from qsim_dpc.quantum.laws.budgets import NAMES, Terms, checked_terms
from qsim_dpc.quantum.schedules import (
    TUNED,
    FixedSchedule,
    RandomSchedule,
    Schedule,
    checked_schedule,
)

if TYPE_CHECKING:
    from qsim_dpc.cli.backends import OnBackend

Result = TypeVar("Result")
_NOISES: dict[str, Callable[[float], Noise]] = {
    "faulty-oracle": FaultyOracle,
    "dephasing": Dephasing,
}
_FOR_A_BACKEND = "instance journal synthesis idle_noise decoupling max_shots max_seconds"


def schedule_of(text: str | None) -> Schedule | str:
    """The schedule that `--schedule` spells."""
    if text in (None, "random", TUNED):
        return checked_schedule(text or "random")
    compact = re.sub(r"\s*([,=/])\s*", r"\1", str(text).strip("[] "))
    if re.fullmatch(r"[0-9]{1,12}([, ][0-9]{1,12})*,?", compact):
        return FixedSchedule(map(int, re.findall("[0-9]+", compact)))
    if growth := re.fullmatch(r"growth=([0-9]{1,9}(\.[0-9]{1,20}|/[1-9][0-9]{0,8})?)", compact):
        return RandomSchedule(float(Fraction(growth[1])))
    raise InputError(
        "--schedule must be random, tuned, a growth such as growth=4/3, or a list of iterations "
        f"such as 0,1,2; got {checks.shown(text)}"
    )


def terms_of(run: options.Run) -> Terms:
    """`--budget`, `--eps` and `--schedule`, once all options of a run are checked."""
    checks.error_probability(run.eps)
    seeds.trial_numbers(run.trials)
    seeds.resolve_seed(run.seed)
    schedule = schedule_of(run.schedule)
    if run.budget is None:
        return checked_terms("tight", run.eps, schedule)
    if not isinstance(schedule, RandomSchedule):
        raise InputError("a fixed or tuned schedule sets its own budget, so leave out --budget")
    try:
        budget: str | int = int(run.budget)
    except ValueError:
        budget = run.budget
    return checked_terms(budget, run.eps, schedule)


def decision_arguments(run: options.Run, strategy: str) -> options.Keywords:
    """The arguments for `decide`, checked in advance."""
    terms = checked_decision(*terms_of(run))
    return _run_arguments(terms, run) | {"strategy": resolve_strategy(strategy, terms)}


def comparison_arguments(run: options.Run, strategies: str | None) -> options.Keywords:
    """The arguments for `compare`, checked in advance. All keep one ε, so the budget is a name."""
    checks.choice("--budget", "tight" if run.budget is None else run.budget, NAMES)
    terms = terms_of(run)
    checked_for_one_eps(terms.schedule)
    named = options.parse_list(strategies)
    resolved = None if named is None else resolve_strategies(named)
    return _run_arguments(terms, run) | {"strategies": resolved}


def _run_arguments(terms: Terms, run: options.Run) -> options.Keywords:
    return {**terms._asdict(), "trials": run.trials, "seed": run.seed}


def walk_arguments(strategy: str | None, eps: float | None, seed: int | None) -> options.Keywords:
    """The arguments with which every new point walks to its root, with the defaults filled in."""
    eps, seed = checks.error_probability(eps), seeds.resolve_seed(seed)
    resolved = None if strategy is None else resolve_strategy(strategy)
    return {"strategy": resolved, "eps": eps, "seed": seed}


def simulator(simulation: options.Simulation) -> Engine:
    """The simulator that these options name."""
    name = "statevector" if simulation.engine is None else simulation.engine
    ideal = named_simulator(name, simulation.precision)
    if simulation.noise is None:
        fidelity = simulation.fidelity
        return ideal if fidelity is None else replace(ideal, fidelity=fidelity)
    if not isinstance(ideal, Statevector):
        raise InputError("--noise is for the statevector engine; subspace holds no state")
    if simulation.fidelity is not None:
        raise InputError("--noise and --fidelity are two models of noise; give only one")
    return replace(ideal, noise=_noise_of(simulation.noise))


def _noise_of(text: str) -> Noise:
    """The model of noise that `--noise` spells."""
    name, _, probability = (part.strip() for part in text.partition("="))
    try:
        model, p = _NOISES[name], float(probability)
    except (KeyError, ValueError):
        raise InputError(
            f"--noise must be faulty-oracle=P or dephasing=P, such as dephasing=0.01; "
            f"got {checks.shown(text)}"
        ) from None
    return model(p)


@dataclass(frozen=True)
class OnSimulator:
    """Runs a command's work on a simulator, as `OnBackend` does on circuits."""

    engine: Engine

    def check_size(self, size: int, table_bytes: int = 0) -> None:
        """Refuse a table that is too large for the memory, or unfit for the noise."""
        require_memory(self.engine, size, table_bytes)
        self.engine.padded_size(size)

    def check_strategy(self, strategy: FullStrategy) -> None:
        """Refuse a strategy that cannot run on this engine, or that its noise would not reach."""
        strategy.check_engine(self.engine)
        if fidelity_of(self.engine) is None and not strategy.is_quantum:
            raise InputError(
                f"{strategy.name} is classical, and has no rounds for --noise to disturb"
            )

    @property
    def is_ideal(self) -> bool:
        """Whether this is a simulator with no noise, on which every strategy runs."""
        return fidelity_of(self.engine) == 1

    def resumed(self) -> None:
        """A simulator has no journal to resume."""

    def run(self, work: Callable[[Engine], Result]) -> Result:
        return work(self.engine)


def choose(
    command: str, circuits: options.Circuits, simulation: options.Simulation | None = None
) -> "OnSimulator | OnBackend":
    """Where a command measures. This refuses all that can be refused without the data."""
    simulation = simulation or options.Simulation()
    if sum(each is not None for each in (simulation.engine, circuits.backend, circuits.replay)) > 1:
        raise InputError("give only one of --engine, --backend and --replay")
    for name in _FOR_A_BACKEND.split():
        if getattr(circuits, name) is not None and circuits.backend is None:
            raise InputError(f"--{name.replace('_', '-')} needs --backend")
    if circuits.backend is None and circuits.replay is None:
        return OnSimulator(simulator(simulation))
    if simulation.fidelity is not None:
        raise InputError("--fidelity is for --engine; a backend brings its own noise")
    if simulation.noise is not None:
        raise InputError("--noise is for the statevector engine; a backend brings its own noise")
    if simulation.precision is not None:
        raise InputError("--precision is for the statevector engine, not for a backend")
    if circuits.max_shots is not None:
        checks.integer("--max-shots", circuits.max_shots, 1)
    if circuits.max_seconds is not None:
        checks.positive("--max-seconds", circuits.max_seconds)
    from qsim_dpc.cli.backends import OnBackend

    return OnBackend(command, circuits)


def observed_search(
    choice: "OnSimulator | OnBackend", marked: Mask, terms: Terms, run: options.Run
) -> ObservedSearch:
    """Search, and set the result beside the truth."""
    arguments = _run_arguments(terms, run)
    result, engine = choice.run(lambda on: (search(marked, engine=on, **arguments), on))
    return ObservedSearch(marked, result, conditions_of(engine, len(marked)), terms)


def observed_minimum(
    choice: "OnSimulator | OnBackend",
    table: Numbers,
    terms: Terms,
    run: options.Run,
    optima: int,
    maximize: bool,
) -> AgainstLaw:
    """Find the best entry, and set the result beside the truth."""
    arguments = _run_arguments(terms, run)
    arguments["optima"] = checks.integer("--optima", optima, 1, len(table))
    find = find_maximum if maximize else find_minimum
    result, engine = choice.run(lambda on: (find(table, engine=on, **arguments), on))
    return AgainstLaw(table, result, conditions_of(engine, len(table)), terms, optima, maximize)
