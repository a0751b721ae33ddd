"""Strategies: ways to find a point's nearest-higher, one to a file."""

from collections.abc import Sequence

from qsim_dpc._base import checks
from qsim_dpc._base.errors import InputError
from qsim_dpc.clustering.definitions import Kernel
from qsim_dpc.clustering.metrics import Geometry
from qsim_dpc.decision.strategies.all_pairs import AllPairs
from qsim_dpc.decision.strategies.base import FullStrategy, Strategy, UsersStrategy
from qsim_dpc.decision.strategies.durr_hoyer import PaperStrategy
from qsim_dpc.decision.strategies.nearest_first import NearestFirst
from qsim_dpc.decision.strategies.pivots import PivotsStrategy
from qsim_dpc.decision.strategies.quantum_nearest_first import QuantumNearestFirst
from qsim_dpc.decision.strategies.quantum_sign import QuantumSign
from qsim_dpc.decision.strategies.quantum_verify import QuantumVerify
from qsim_dpc.decision.strategies.sampling import Sampling
from qsim_dpc.decision.strategies.trilateration import Trilateration
from qsim_dpc.quantum.engines import Engine, fidelity_of
from qsim_dpc.quantum.laws.budgets import Terms

BY_NAME: dict[str, FullStrategy] = {
    strategy.name: strategy
    for strategy in (
        PaperStrategy(),
        AllPairs(),
        NearestFirst(),
        Sampling(),
        QuantumNearestFirst(),
        QuantumSign(),
        QuantumVerify(),
        PivotsStrategy(),
        Trilateration(),
    )
}


def resolve_strategy(strategy: object, terms: Terms | None = None) -> FullStrategy:
    """The strategy with this name, or the given object, if it can work on these terms."""
    if not isinstance(strategy, Strategy):
        strategy = BY_NAME[checks.choice("strategy", strategy, BY_NAME)]
    elif not isinstance(strategy, FullStrategy):
        strategy = UsersStrategy(strategy)
    if strategy.needs_eps and terms is not None and terms.eps is None:
        terms_given = (
            f"budget={terms.budget}" if isinstance(terms.budget, int) else "a fixed schedule"
        )
        raise InputError(f"{strategy.name} takes an eps, and no number of calls; got {terms_given}")
    return strategy


def strategies_for(engine: Engine, kernel: Kernel, geometry: Geometry) -> list[str]:
    """The built-in strategies that are sure to take this engine and kernel, and trust nothing."""
    is_ideal = fidelity_of(engine) == 1 and isinstance(kernel, str)
    return [
        name
        for name, strategy in BY_NAME.items()
        if (is_ideal or not isinstance(strategy, QuantumSign))
        and not strategy.taken_on_trust(geometry, kernel)
    ]


def resolve_strategies(strategies: Sequence[object]) -> list[FullStrategy]:
    """Several strategies with distinct names."""
    if isinstance(strategies, str):
        strategies = [strategies]
    resolved = list(map(resolve_strategy, strategies))
    if not resolved or len({strategy.name for strategy in resolved}) < len(resolved):
        names = [strategy.name for strategy in resolved]
        raise InputError(f"strategies must be one or more with distinct names, got {names}")
    return resolved
