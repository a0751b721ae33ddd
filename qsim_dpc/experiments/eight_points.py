"""The eight-point experiment of Magano, Buffoni and Omar, arXiv:2207.10559, section VI.

It is a benchmark and not an algorithm: a run stops when it holds the known answer. Each step is one
Grover iteration on the entries of f_i strictly below the threshold. The run moves to the measured
index if that is smaller, and otherwise draws a new threshold from all eight.
"""

from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import DTypeLike

from qsim_dpc._base import checks
from qsim_dpc._base.precision import in_64_bits
from qsim_dpc._base.reports import Report, Reported, table
from qsim_dpc.clustering.forest import cluster, trees_of
from qsim_dpc.data import generated
from qsim_dpc.decision.step import nearest_higher_oracle
from qsim_dpc.experiments.statistics import Estimate, mean_of
from qsim_dpc.quantum.drivers.batch import Batch
from qsim_dpc.quantum.drivers.run import run_batch
from qsim_dpc.quantum.engines import Engine, Statevector, one_call, resolve_engine
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.protocol import Outcome, Request

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SIZE = 8


@dataclass(frozen=True, eq=False)
class Cost:
    """Oracle calls until the nearest-higher is held, as means with 95% intervals.

    Attributes:
        paper: The paper's count: iterations alone, or classically all draws but the first.
        with_checks: Also each check of a measured index, and each new threshold. As in the
            classical count, only the first draw is free.
    """

    paper: Estimate
    with_checks: Estimate


@dataclass(frozen=True, eq=False)
class PointCosts:
    """One point, the number of points denser than it, and what finding the nearest of them took.

    Attributes:
        point: Its number.
        denser: How many points are denser.
        classical: By sampling without replacement.
        ideal: On the simulator, without noise.
        backend: On the backend, if any.
    """

    point: int
    denser: int
    classical: Cost
    ideal: Cost
    backend: Cost | None


@dataclass(frozen=True, eq=False)
class Toy(Reported):
    """The experiment's results for every point but the densest.

    Attributes:
        points: The costs of each point.
        runs: How many runs were made for each point.
        engine: The name of the backend, if any.
        seed: Repeats the run.
    """

    points: list[PointCosts]
    runs: int
    engine: str | None
    seed: int

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A bar chart of the mean calls for each point, with their intervals."""
        from qsim_dpc.plots.eight_points import draw_bars

        series = {
            "classical": np.array([astuple(p.classical) for p in self.points]),
            "ideal": np.array([astuple(p.ideal) for p in self.points]),
        }
        if measured := [astuple(p.backend) for p in self.points if p.backend]:
            series[f"on {self.engine}"] = np.array(measured)
        return draw_bars(ax, series, [f"{p.point}\n({p.denser})" for p in self.points], self.runs)

    def _report(self) -> Report:
        classical = [point.classical.paper for point in self.points]
        quantum = {"Ideal": [point.ideal for point in self.points]}
        if self.engine is not None:
            quantum[self.engine] = [point.backend for point in self.points if point.backend]
        columns = {"Classical": classical}
        columns |= {name: [cost.paper for cost in costs] for name, costs in quantum.items()}
        columns |= {f"{n} + checks": [c.with_checks for c in costs] for n, costs in quantum.items()}
        rows = [
            [str(point.point), str(point.denser), *(mean.with_margin(2) for mean in means)]
            for point, *means in zip(self.points, *columns.values(), strict=True)
        ]

        def classical_wins(column: str) -> int:
            return sum(a.value < b.value for a, b in zip(classical, columns[column], strict=True))

        notes = [
            "The paper counts iterations alone. '+ checks' also charges each measured index and",
            "each new threshold. As in the classical count, only the first draw is free.",
            *(
                f"{name}: classical wins at {classical_wins(name)} of {len(rows)} points; "
                f"with checks, at {classical_wins(f'{name} + checks')}."
                for name in quantum
            ),
            "The coordinates are ours, since the paper gives none.",
        ]
        title = f"Mean oracle calls to find the nearest-higher, over {self.runs:,} runs (± 95%)"
        means_table = table(["Point", "Denser", *columns], rows)
        return Report([title, means_table, "\n".join(notes)], [], self.seed)


def draw_paper(figure: "Figure", result: Toy) -> None:
    """The paper's figure: the forest of the eight points, beside the bar chart."""
    from qsim_dpc.plots.forest import draw_forest

    figure.set_size_inches(12, 4.5)
    left, right = figure.subplots(1, 2, width_ratios=[2, 3])
    data = generated.toy()
    draw_forest(left, data.points, trees_of(cluster(data.points, **data.defaults)))
    left.set_title("The eight points (our coordinates)")
    result.plot(right)


@in_64_bits
def toy(*, engine: str | Engine | None = None, runs: int = 1000, seed: int | None = None) -> Toy:
    """The paper's experiment on eight points: what finding each nearest-higher takes.

    Args:
        engine: A backend to set beside the classical and the ideal search, if any.
        runs: How many runs were made for each point.
        seed: `None` draws a fresh one.

    Returns:
        A `Toy`: the mean calls for each point but the densest, and `plot()`.

    >>> sorted(each.denser for each in toy(runs=10, seed=0).points)
    [1, 2, 3, 4, 5, 6, 7]
    """
    runs = checks.integer("runs", runs, 2)
    backend = None if engine is None else resolve_engine(engine)
    data = generated.toy()
    clustering = cluster(data.points, **data.defaults)
    points = np.flatnonzero(clustering.nearest_higher >= 0).tolist()
    tables = np.array(
        [nearest_higher_oracle(data.points, i, clustering.parameters).values for i in points]
    )
    # With the known answer shifted to 0, a run can recognise it.
    shifted = tables - tables.min(axis=1, keepdims=True)
    with one_call(backend or Statevector(), seed, "toy", runs=runs) as seed:
        batch = Batch.of(shifted, runs, seed)
        measured = [None] * len(points) if backend is None else _quantum_costs(batch, backend)
    reads = batch.shaped(run_batch(_RandomOrder(), Statevector(), batch).ledger.reads)
    columns = zip(
        points,
        np.isfinite(tables).sum(axis=1).tolist(),
        [Cost(mean, mean) for mean in map(mean_of, reads - 1)],
        _quantum_costs(batch, Statevector()),
        measured,
        strict=True,
    )
    name = None if backend is None else backend.name
    return Toy([PointCosts(*column) for column in columns], runs, name, batch.seed)


def _quantum_costs(batch: Batch, engine: Engine) -> list[Cost]:
    """For each table of the batch, the mean cost of the paper's search on this engine."""
    ledger = batch.shaped(run_batch(_OneIterationSteps(), engine, batch).ledger)
    charged = ledger.iterations + ledger.checks + ledger.reads - 1
    return list(map(Cost, map(mean_of, ledger.iterations), map(mean_of, charged)))


class _Steps(NamedTuple):
    key: Array
    threshold: Array  # NaN while a new one has to be drawn


@jax.tree_util.register_static
@dataclass(frozen=True)
class _OneIterationSteps:
    """The paper's search: rounds of one iteration, with a new random threshold after a miss."""

    def init(self, key: Array, size: int, dtype: DTypeLike) -> _Steps:
        return _Steps(key, jnp.full((), jnp.nan, dtype))

    def ask(self, state: _Steps) -> Request:
        drawn = jax.random.randint(jax.random.fold_in(state.key, 0), (), 0, _SIZE)
        read = jnp.where(jnp.isnan(state.threshold), drawn, -1)
        return Request(query=state.threshold, iterations=1, read=read)

    def marks(self, query: Array, value: Array, index: Array) -> Array:
        return value < query

    def tell(self, state: _Steps, outcome: Outcome, ledger: Ledger) -> _Steps:
        moves = jnp.isnan(state.threshold) | outcome.hit
        return _Steps(jax.random.fold_in(state.key, 1), jnp.where(moves, outcome.value, jnp.nan))

    def done(self, state: _Steps) -> Array:
        return state.threshold == 0


class _Draws(NamedTuple):
    order: Array
    found: Array


@jax.tree_util.register_static
@dataclass(frozen=True)
class _RandomOrder:
    """The classical rival: sampling without replacement."""

    def init(self, key: Array, size: int, dtype: DTypeLike) -> _Draws:
        return _Draws(jax.random.permutation(key, size), jnp.bool_(False))

    def ask(self, state: _Draws) -> Request:
        return Request(read=state.order[0])

    def marks(self, query: None, value: Array, index: Array) -> Array:
        return value == 0

    def tell(self, state: _Draws, outcome: Outcome, ledger: Ledger) -> _Draws:
        return _Draws(jnp.roll(state.order, -1), outcome.hit)

    def done(self, state: _Draws) -> Array:
        return state.found
