"""How a kernel goes over the N entries of a state: whole, or tile by tile.

`Whole` is one operation on a vector of exactly N entries, as a GPU and a user's `jit` need, and
each N has its own kernel. `Tiled` is a loop on one core over the first N entries of a longer
array. N is then data, and one kernel serves every N up to that array's length, its *capacity*.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from qsim_dpc._base import compiling
from qsim_dpc._base.compiling import Tree
from qsim_dpc.quantum.engines import measurement

_LEAST_CAPACITY = 2**13
_LARGEST_COARSE_CAPACITY = 2**21  # beyond it memory counts for more than a compilation
# A tile's entries are still in the first cache when they are summed. Short tiles have less padding.
_SHORT_TILE, _MEDIUM_TILE = 512, 1024
_LONG_TILE = 8192  # for states whose loop XLA runs a step at a time; it fits the second cache
_PIECE = 32  # entries, which a measurement sums at once on its way through a tile


class Tile(NamedTuple):
    """`length` consecutive entries from number `first` on, or with `None` all that there are."""

    first: Array | None
    length: int

    def of(self, array: Array) -> Array:
        """These entries of an array. A scalar stands for equal entries."""
        if self.first is None or array.ndim == 0:
            return array
        return lax.dynamic_slice_in_dim(
            array, self.first, self.length, allow_negative_indices=False
        )

    def sum(self, terms: Array) -> Array:
        """The sum of a term for each entry.

        Amplitudes are mostly equal, so the errors of a long running sum in float32 would add up.
        """
        if self.first is None or self.length < _LONG_TILE or terms.dtype != jnp.float32:
            return jnp.sum(terms)
        for _ in range(3):  # pairs lose nothing, and leave an eighth to convert
            terms = jnp.add(*jnp.split(terms, 2))
        return jnp.sum(terms, dtype=jnp.float64)

    def indices(self) -> Array:
        return lax.iota(jnp.int32, self.length) + (0 if self.first is None else self.first)


Rewrite = Callable[[Tile, Array], Array]
"""A function of a tile, and of an array's entries in it."""


@jax.tree_util.register_static
@dataclass(frozen=True)
class Whole:
    """Arrays of exactly `size` entries."""

    is_padded: ClassVar[bool] = False
    size: int

    @property
    def capacity(self) -> int:
        """The length of the arrays."""
        return self.size

    @property
    def amplitude(self) -> float:
        """The amplitude of each entry in the uniform state."""
        return float(self.size**-0.5)

    def total(self, term: Callable[[Tile], Array]) -> Array:
        """The sum of `term` over all tiles."""
        return term(Tile(None, self.size))

    def tabulate(
        self, entries: Callable[[Tile], Array], kept: Array | None = None, when: Array | bool = True
    ) -> Array:
        """The array that has these entries. Unless `when` holds, `kept` has them already."""
        return entries(Tile(None, self.size))

    def rewrite(
        self, array: Array, new: Rewrite, term: Rewrite, when: Array | None = None, total: Any = 0
    ) -> tuple[Array, Array]:
        """`array` with `new` entries, and the sum of `term` over them.

        Unless `when` holds, nothing is done, and `array` and `total` come back as they are.
        """

        def rewritten() -> tuple[Array, Array]:
            whole = Tile(None, self.size)
            entries = new(whole, array)
            return entries, term(whole, entries)

        return rewritten() if when is None else compiling.branch(when, rewritten, (array, total))

    def draw(self, uniforms: Array, entries: Array, weigh: Callable[[Array], Array]) -> Array:
        """As `measurement.draw`."""
        return measurement.draw(uniforms, entries, weigh, self.size)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Tiled:
    """The first `size` of `capacity` entries. Its members are those of `Whole`.

    Attributes:
        block: The entries in a block of a measurement.
        tiles: How many tiles reach the end of the last block. Past `size`, entries must be zeros.
    """

    is_padded: ClassVar[bool] = True
    size: Any
    amplitude: Any
    block: Any
    tiles: Any
    capacity: int = field(metadata={"static": True})

    @classmethod
    def of(cls, size: int, capacity: int) -> "Tiled":
        block = measurement.block_for(size)
        tiles = -(-(size + -size % block) // _tile_for(capacity))
        amplitude = np.float64(Whole(size).amplitude)
        return cls(np.int32(size), amplitude, np.int32(block), np.int32(tiles), capacity)

    @property
    def tile(self) -> int:
        return _tile_for(self.capacity)

    def total(self, term: Callable[[Tile], Array]) -> Array:
        def add(number: Array, total: Array) -> Array:
            return total + term(Tile(number * self.tile, self.tile))

        like = _result_shape(term)
        return _loop(self.tiles, add, jnp.zeros(like.shape, like.dtype))

    def tabulate(
        self, entries: Callable[[Tile], Array], kept: Array | None = None, when: Array | bool = True
    ) -> Array:
        def fill(number: Array, array: Array) -> Array:
            tile = Tile(number * self.tile, self.tile)
            return _overwritten(array, entries(tile), number * self.tile)

        kept = jnp.zeros(self.capacity, _result_shape(entries).dtype) if kept is None else kept
        return _loop(self.tiles * when, fill, kept)

    def rewrite(
        self, array: Array, new: Rewrite, term: Rewrite, when: Array | None = None, total: Any = 0
    ) -> tuple[Array, Array]:
        def next_tile(number: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            tile = Tile(number * self.tile, self.tile)
            array = _overwritten(carry[0], new(tile, tile.of(carry[0])), number * self.tile)
            return array, carry[1] + term(tile, tile.of(array))

        # The running sum has 64 bits, since in float32 it would round alike at every tile.
        tiles, total = (
            (self.tiles, 0) if when is None else (self.tiles * when, jnp.where(when, 0, total))
        )
        running = jnp.asarray(total, jnp.result_type(array, jnp.float64))
        array, running = _loop(tiles, next_tile, (array, running))
        return array, running.astype(array.dtype)

    def draw(self, uniforms: Array, entries: Array, weigh: Callable[[Array], Array]) -> Array:
        """The block is found by tile, then by piece, then by entry; and then an entry within it."""

        def weight(count: int) -> Callable[[Array], Array]:
            return lambda number: weigh(Tile(number * count, count).of(entries)).sum().astype(float)

        def weigh_tile(number: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            tile_weight = weight(self.tile)(number)
            return _overwritten(carry[0], tile_weight[None], number), carry[1] + tile_weight

        nothing = jnp.zeros(self.capacity // self.tile), jnp.zeros(())
        of_tiles, total = _loop(self.tiles, weigh_tile, nothing)
        tile, left = _first_past(
            lambda k: Tile(k, 1).of(of_tiles)[0], 0, self.tiles, uniforms[0] * total
        )
        piece, left = _first_past(
            weight(_PIECE), tile * (self.tile // _PIECE), self.tile // _PIECE, left
        )
        # A piece lies within one block, unless the blocks are the smaller.
        entry, _ = _first_past(weight(1), piece * _PIECE, _PIECE * (self.block < _PIECE), left)
        first = entry & -self.block
        total = _loop(self.block, lambda k, total: total + weight(1)(first + k), jnp.zeros(()))
        return _first_past(weight(1), first, self.block, uniforms[1] * total)[0]


Extent = Whole | Tiled


def capacity_for(size: int) -> int:
    """The length to which tables of this size are padded for `Tiled`."""
    if size <= _LARGEST_COARSE_CAPACITY:
        return compiling.capacity_for(size, _LEAST_CAPACITY)
    return compiling.rounded_up(size, bits=5)


def _tile_for(capacity: int) -> int:
    if capacity > _LARGEST_COARSE_CAPACITY:
        return _LONG_TILE
    return _SHORT_TILE if capacity <= _LEAST_CAPACITY else _MEDIUM_TILE


def _first_past(
    weight: Callable[[Array], Array], first: Array | int, count: Array | int, level: Array
) -> tuple[Array, Array]:
    """The place at which the running weight first exceeds `level`, and what was left before it.

    If rounding keeps it below, this is the last place with any weight, as in `measurement.pick`.
    """

    def go_on(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        place, left, last_weighted, before = carry
        place_weight = weight(place)
        onwards = place + 1, left - place_weight
        return *onwards, *compiling.select(place_weight > 0, (place, left), (last_weighted, before))

    first = jnp.int32(first)
    _, _, last_weighted, before = lax.while_loop(
        lambda carry: (carry[0] < first + count) & (carry[1] >= 0),
        go_on,
        (first, level, first, level),
    )
    return last_weighted, before


def _overwritten(array: Array, entries: Array, first: Array) -> Array:
    return lax.dynamic_update_slice(array, entries, (first,), allow_negative_indices=False)


def _loop(count: Array, body: Callable[[Array, Tree], Tree], carry: Tree) -> Tree:
    last: Tree = lax.fori_loop(jnp.int32(0), count, body, carry)
    return last


def _result_shape(function: Callable[[Tile], Array]) -> jax.ShapeDtypeStruct:
    like: jax.ShapeDtypeStruct = jax.eval_shape(lambda: function(Tile(jnp.int32(0), _SHORT_TILE)))
    return like
