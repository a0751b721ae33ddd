"""The counting oracle: a table that is paid for entry by entry, or iteration by iteration.

Below it are the checks of a table, and the way to hand one to JAX without changing its order.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike, NDArray

from qsim_dpc._base import checks, memory
from qsim_dpc._base.errors import InputError
from qsim_dpc._base.types import Mask, Numbers
from qsim_dpc.quantum.ledger import Ledger
from qsim_dpc.quantum.tabulation import tabulated

Table = Numbers | jax.Array


class InnerSearch(NamedTuple):
    """A search over `size` entries, which each evaluation of an outer entry runs."""

    method: Literal["minimum", "maximum", "any"]
    size: int


class Evaluation(NamedTuple):
    """What evaluating one entry takes: searches within each other, and at last `cost` queries."""

    inner: tuple[InnerSearch, ...] = ()
    cost: int = 1


@jax.tree_util.register_pytree_node_class
class Oracle:
    """A table of values, or a boolean mask, behind a query interface.

    It is an immutable pytree, and holds no count of its own: each use takes a ledger and returns a
    new one.

    Args:
        values: The table. Leading axes, as in `values[..., N]`, hold independent tables.
        cost: The queries that one evaluation takes, by which a result's `queries` are multiplied.
            By default 1, or that of an `Oracle` given as `values`.

    >>> value, ledger = Oracle([5, 3, 1]).read(1, Ledger())
    >>> int(value), ledger.reads
    (3, 1)
    """

    __slots__ = ("_evaluation", "_ranks", "_values")
    _evaluation: Evaluation
    _values: Table
    _ranks: Table | None

    def __init__(self, values: Any, *, cost: int | None = None) -> None:
        table, self._evaluation = table_of("values", values), evaluation_of(values)
        if cost is not None:
            self._evaluation = Evaluation(cost=checks.integer("cost", cost, 1))
        if isinstance(table, np.ndarray):
            # Kept as NumPy, because JAX may narrow it to 32 bits.
            table = table.copy()
            table.flags.writeable = False
        self._values, self._ranks = table, None

    @classmethod
    def from_function(
        cls, function: Callable[[Any], Any], size: int, *, vectorized: bool = False, cost: int = 1
    ) -> "Oracle":
        """The table of `function(0)` to `function(size - 1)`.

        Building it is the simulator's work, and is charged to no algorithm. It is kept in memory.

        Args:
            function: From an index to its value.
            size: The number of entries, N.
            vectorized: Whether `function` is pure, and maps an array of up to 2¹⁸ 64-bit indices to
                their values. If JAX can trace it, it is compiled and runs on the device, with JAX's
                rules for types. Otherwise it is given NumPy arrays.
            cost: The queries that one evaluation takes, by which a result's `queries` are
                multiplied.

        Returns:
            An oracle of N entries.

        >>> Oracle.from_function(lambda x: x * x % 7, 5, vectorized=True).values
        array([0, 1, 4, 2, 2])
        """
        size = checks.integer("size", size, 1, checks.INT32_MAX)
        cost = checks.integer("cost", cost, 1)
        if vectorized:
            return cls(tabulated(function, size), cost=cost)
        memory.require(48 * size, f"a table of {size:,} function values", "use a smaller size")
        oracle = cls([function(index) for index in range(size)], cost=cost)
        if oracle._values.ndim != 1:
            raise InputError("function must return one number or boolean for each index")
        return oracle

    @property
    def values(self) -> Table:
        """The whole table, for an engine or an observer. Algorithms are never handed it."""
        return self._values

    @property
    def size(self) -> int:
        """N, the number of entries in one table."""
        return self._values.shape[-1]

    def below(self, index: Any) -> "Oracle":
        """The oracle that marks what is smaller than entry `index`, or equal and before it.

        Args:
            index: The entry that is the threshold.

        Returns:
            An oracle of booleans, with the same cost.

        >>> Oracle([5, 3, 1]).below(1).values.tolist()
        [False, False, True]
        """
        index = self._checked_index(index)
        traced = is_traced((self._values, index))
        order = jnp.asarray(comparable(self)) if traced else self._values
        threshold = order[..., index][..., None]
        is_earlier = np.arange(self.size) < index
        return self._derived((order < threshold) | ((order == threshold) & is_earlier))

    def where(self, predicate: Callable[[Any], Any]) -> "Oracle":
        """The oracle that marks the entries for which the elementwise `predicate` holds.

        Args:
            predicate: From an array of values to an array of booleans.

        Returns:
            An oracle of booleans, with the same cost.

        >>> Oracle([5, 3, 1]).where(lambda value: value > 2).values.tolist()
        [True, True, False]
        """
        marked = predicate(self._values)
        if np.shape(marked) != self._values.shape:
            raise InputError(
                f"predicate must return one boolean per entry, shape {self._values.shape}; "
                f"got shape {np.shape(marked)}"
            )
        return self._derived(mask_of("the predicate's result", marked))

    def minimum(self) -> "Oracle":
        """The oracle whose entries are minima over the last axis, each found by Dürr–Høyer.

        The call that it is given to splits its `eps` between itself and this inner search.

        Returns:
            A nested oracle, with one axis fewer.

        >>> Oracle([[5, 3, 1], [2, 4, 6]]).minimum().values
        array([1, 2])
        """
        return self._over_last_axis(InnerSearch("minimum", self.size), self._values.min(axis=-1))

    def maximum(self) -> "Oracle":
        """The oracle whose entries are maxima over the last axis, each found by Dürr–Høyer.

        The call that it is given to splits its `eps` between itself and this inner search.

        Returns:
            A nested oracle, with one axis fewer.

        >>> Oracle([[5, 3, 1], [2, 4, 6]]).maximum().values
        array([5, 6])
        """
        return self._over_last_axis(InnerSearch("maximum", self.size), self._values.max(axis=-1))

    def any(self) -> "Oracle":
        """The oracle of whether a fixed-point search finds a marked entry in the last axis.

        The call that it is given to splits its `eps` between itself and this inner search.

        Returns:
            A nested oracle, with one axis fewer.

        >>> Oracle([[True, False], [False, False]]).any().values.tolist()
        [True, False]
        """
        marked = as_mask("the oracle", self._values)
        return self._over_last_axis(InnerSearch("any", self.size), marked.max(axis=-1))

    def read(self, index: Any, ledger: Ledger) -> tuple[Any, Ledger]:
        """Entry `index`, for one read.

        Args:
            index: The entry.
            ledger: The counts so far.

        Returns:
            The value, and the ledger with one more read.

        >>> Oracle([5, 3, 1]).read(0, Ledger(reads=4))[1].reads
        5
        """
        index = self._checked_index(index)
        table = rounded_values(self) if is_traced(index) else self._values
        return table[..., index][()], ledger + Ledger(reads=1)

    def phase(self, state: Any, ledger: Ledger, angle: Any = math.pi) -> tuple[Any, Ledger]:
        """Multiply the marked amplitudes of `state` by exp(i·angle), for one iteration.

        Args:
            state: N amplitudes.
            ledger: The counts so far.
            angle: The phase; by default π, which flips the sign.

        Returns:
            The new state, and the ledger with one more iteration.

        >>> state, ledger = Oracle([True, False]).phase(np.ones(2), Ledger())
        >>> state.real.tolist(), ledger.iterations
        ([-1.0, 1.0], 1)
        """
        marked = as_mask("the oracle", self._values)
        xp: Any = jnp if is_traced((marked, state, angle)) else np
        state = xp.asarray(state)
        if state.shape[-1:] != (self.size,):
            raise InputError(f"state must have {self.size} amplitudes, got shape {state.shape}")
        flips_sign = isinstance(angle, float) and angle == math.pi  # keeps a real state real
        turned = -state if flips_sign else xp.exp(1j * angle) * state
        return xp.where(marked, turned, state), ledger + Ledger(iterations=1)

    def _over_last_axis(self, search: InnerSearch, results: Table) -> "Oracle":
        """The nested oracle whose entries are the `results` of this search in each row."""
        if self._values.ndim < 2:
            raise InputError(
                f"{search.method}() makes an entry of each row, so the table needs two axes or "
                f"more, got shape {self._values.shape}; for one row use find_minimum, find_maximum "
                "or search"
            )
        return self._derived(results, search)

    def _derived(self, values: Table, *searches: InnerSearch) -> "Oracle":
        """An oracle whose entries come from this one's, through these further searches."""
        inner, cost = self._evaluation
        return Oracle(Oracle.tree_unflatten(Evaluation((*searches, *inner), cost), (values, None)))

    def _checked_index(self, index: Any) -> Any:
        return index if is_traced(index) else checks.integer("index", index, 0, self.size - 1)

    def __repr__(self) -> str:
        return f"Oracle(shape={self._values.shape}, dtype={self._values.dtype})"

    def tree_flatten(self) -> tuple[tuple[Table, Table | None], Evaluation]:
        """The leaves. `jit` may narrow a 64-bit table, so its ranks go along to keep the order."""
        if self._ranks is None and isinstance(self._values, np.ndarray):
            self._ranks = ranks(self._values) if self._values.itemsize == 8 else None
        return (self._values, self._ranks), self._evaluation

    @classmethod
    def tree_unflatten(cls, _: Evaluation, leaves: tuple[Table, Table | None]) -> "Oracle":
        """Rebuild without checks, since JAX may pass placeholders as leaves."""
        oracle = object.__new__(cls)
        oracle._values, oracle._ranks = leaves
        oracle._evaluation = _ or Evaluation()
        return oracle


OracleLike = Oracle | ArrayLike | jax.Array
"""An oracle, or the plain table or mask that one would be made from."""


def table_of(name: str, oracle: OracleLike) -> Table:
    """The checked table of an `Oracle` or a plain array."""
    if isinstance(oracle, Oracle):
        return checked_table(name, oracle.values)
    is_traced_table = isinstance(oracle, jax.core.Tracer)
    table = checked_table(name, oracle)
    return (
        _column(name, oracle, table) if table.shape[1:] == (1,) and not is_traced_table else table
    )


def evaluation_of(oracle: OracleLike) -> Evaluation:
    """What evaluating one entry takes. For a plain array it is one query."""
    return oracle._evaluation if isinstance(oracle, Oracle) else Evaluation()


def mask_of(name: str, oracle: OracleLike) -> Table:
    """The checked mask of an `Oracle` or a plain array."""
    return as_mask(name, table_of(name, oracle))


def comparable(oracle: OracleLike) -> Table:
    """The checked table of an `Oracle` or a plain array, as `in_exact_order` gives it."""
    if isinstance(oracle, Oracle) and oracle._ranks is not None:
        return oracle._ranks
    return in_exact_order(table_of("values", oracle))


def in_exact_order(table: Table) -> Table:
    """A table that JAX will order as the given one is ordered: that table, or else its ranks."""
    return ranks(table) if isinstance(table, np.ndarray) and not jax_keeps(table) else table


def rounded_values(oracle: OracleLike) -> jax.Array:
    """The table in JAX. Entries too wide for it become the nearest float, and never wrap round."""
    table = table_of("values", oracle)
    if isinstance(table, np.ndarray) and not jax_keeps(table):
        with np.errstate(over="ignore"):
            return jnp.asarray(table.astype(jax.dtypes.canonicalize_dtype(float)))
    return jnp.asarray(table)


def is_traced(value: object) -> bool:
    """Whether `value` holds a placeholder of `jit` or `vmap`, whose entries cannot be seen."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def checked_table(name: str, values: Any) -> Table:
    """`values` as an array of real numbers or booleans, with the entries along the last axis."""
    traced = isinstance(values, jax.core.Tracer)
    table: Table = values if traced else checks.array(name, values)
    if table.ndim == 0:
        raise InputError(f"{name} must be an array of entries, got {checks.shown(values)}")
    if table.size == 0:
        raise InputError(f"{name} must not be empty, got shape {table.shape}")
    if table.dtype.kind not in "biuf" or table.dtype.itemsize > 8:
        raise InputError(f"{name} must hold real numbers of at most 64 bits, got {table.dtype}")
    checks.integer(f"the size of {name}", table.shape[-1], 1, checks.INT32_MAX)
    if isinstance(table, np.ndarray) and table.dtype.kind == "f":
        _refuse_nan(name, table)
        if isinstance(values, list | tuple):
            _refuse_rounded_integers(name, values, table)
    return table if traced else table.astype(table.dtype.newbyteorder("="), copy=False)


def _column(name: str, values: object, table: Table) -> Table:
    """A data frame's only column as one table. A plain column is ambiguous, and is refused."""
    if hasattr(values, "columns"):
        return table[:, 0]
    if len(table) > 1:
        raise InputError(
            f"{name} has the shape {table.shape}, which would be {len(table):,} tables of one "
            "entry each; for one table, pass numpy.ravel of it"
        )
    return table


def as_mask(name: str, table: Table) -> Table:
    """A table of booleans, or of zeros and ones, as booleans."""
    if table.dtype != bool and isinstance(table, np.ndarray):
        other = (table != 0) & (table != 1)
        if other.any():
            raise InputError(
                f"{name} must be a boolean mask with one entry per index, but it holds "
                f"{checks.shown(table[checks.first_true(other)])}; "
                "mark a table of values with Oracle.where or Oracle.below"
            )
    return table if table.dtype == bool else table != 0


def threshold_masks(table: Numbers) -> Mask:
    """Row t marks the t least entries. These are the masks that minimum finding can meet."""
    rank = np.argsort(np.argsort(table, kind="stable"))
    return rank < np.arange(len(table))[:, None]


def jax_keeps(table: Numbers) -> bool:
    """Whether JAX, with its 64-bit flag as it is now, sees every entry exactly."""
    with np.errstate(over="ignore"):
        seen = table.astype(jax.dtypes.canonicalize_dtype(table.dtype), copy=False)
    if seen.dtype.kind == "f":
        tiny = np.finfo(seen.dtype).smallest_normal
        if ((seen != 0) & (seen > -tiny) & (seen < tiny)).any():
            return False  # XLA takes subnormal numbers for zero
    return seen is table or np.array_equal(seen, table)


def ranks(table: Numbers) -> NDArray[np.int32]:
    """32-bit integers that compare exactly as the entries do, ties included."""
    return np.unique(table, return_inverse=True)[1].reshape(table.shape).astype(np.int32)


def _refuse_nan(name: str, table: Numbers) -> None:
    if np.isnan(table.min()):
        position = list(checks.first_true(np.isnan(table)))
        raise InputError(f"{name}{position} is NaN, which has no place in an order")


def _refuse_rounded_integers(name: str, values: Any, table: Numbers) -> None:
    """Refuse integers that NumPy has rounded: `[2**62 + 1, 2**62, inf]` would hold a tie."""
    large = np.isfinite(table) & (np.abs(table) >= np.float64(2**53))
    if large.any():
        originals = np.array(values, dtype=object)[large]
        for original, stored in zip(originals, table[large], strict=True):
            if int(original) != int(stored):
                raise InputError(
                    f"{name} holds {original}, which would be rounded to fit beside the other "
                    "entries; pass 64-bit integers alone, or ranks"
                )
