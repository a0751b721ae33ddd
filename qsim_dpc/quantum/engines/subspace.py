"""The subspace engine: a round in closed form, in the plane of the marked and unmarked parts."""

from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from qsim_dpc._base.types import Floats, Mask, Numbers
from qsim_dpc.quantum.engines import grover, measurement
from qsim_dpc.quantum.engines.extent import Extent, Tile, Whole
from qsim_dpc.quantum.engines.interface import Advanced, Marking, Pace, Simulator
from qsim_dpc.quantum.protocol import Request


@dataclass(frozen=True, kw_only=True)
class Subspace(Simulator):
    """Samples the distribution of `Statevector` from a closed form, and holds no amplitudes.

    The state never leaves the plane spanned by the marked and the unmarked part of the start state
    (Boyer, Brassard, Høyer and Tapp, quant-ph/9605034). So a round takes one look at the mask,
    however many iterations it has. Search and minimum finding order the table once, and then need
    no look at all.

    Args:
        fidelity: A round of j iterations is ideal with probability fidelityʲ, or else uniform.

    >>> import qsim_dpc as qd
    >>> qd.find_minimum(range(1024), engine=Subspace(fidelity=0.95), seed=0).budget
    397
    """

    name: ClassVar[str] = "subspace"
    holds_state: ClassVar[bool] = False

    def bytes_per_entry(self) -> int:
        """The bytes of an entry's place in the order, of its rank, and of sorting."""
        return 16

    def side_by_side(self, size: int) -> int:
        """64 trials while they fit, since all rounds take equally long; otherwise one."""
        return 64 if size <= 2**14 else 1

    def room(self, extent: Extent, request: Request, pace: Pace) -> None:
        return None

    def advance(
        self,
        key: Array,
        room: None,
        applied: Array,
        extent: Extent,
        marking: Marking,
        request: Request,
        pace: Pace,
    ) -> Advanced:
        return Advanced(None, True, applied, jnp.int32(0))

    def observe(
        self, key: Array, room: None, extent: Extent, marking: Marking, request: Request
    ) -> Array:
        size, iterations = extent.size, request.iterations
        if marking.marked is None or marking.in_order is None or request.initial is not None:
            ideal = _draw_from_mask(jax.random.uniform(key, (3,)), extent, marking, request)
            return measurement.with_noise(key, ideal, size, iterations, self.fidelity)
        place = _draw_place(jax.random.uniform(key, (2,)), marking.marked, size, request)
        return marking.in_order(measurement.with_noise(key, place, size, iterations, self.fidelity))


def overlaps_in_the_plane(marked: Mask, initial: Numbers | None, count: int) -> Floats:
    """⟨ψ|Qᵈ|ψ⟩ = cos 2dθ for d below `count`, where Q is one Grover iteration."""
    weights = 1.0 if initial is None else np.abs(initial) ** 2
    good, bad = (np.where(marked == side, weights, 0).sum() for side in (True, False))
    return np.asarray(np.cos(2 * np.arange(count) * np.arctan2(np.sqrt(good), np.sqrt(bad))))


def _draw_place(uniforms: Array, marked: Array, size: Array | int, request: Request) -> Array:
    """The place that a round measures, in an order whose first `marked` places are marked.

    It takes the same time for any N: a hit is uniform on those places, and a miss on the others.
    """
    others = size - marked
    hit = uniforms[0] < _hit_probability(marked.astype(float), others.astype(float), request)
    first, count = jnp.where(hit, 0, marked), jnp.where(hit, marked, others)
    return first + jnp.minimum((uniforms[1] * count).astype(jnp.int32), count - 1)


def _draw_from_mask(uniforms: Array, extent: Extent, marking: Marking, request: Request) -> Array:
    """Decide between a hit and a miss, then draw among those entries by their first weights."""
    if request.initial is None and not extent.is_padded:
        return _draw_by_counting(uniforms, marking.of(Tile(None, extent.size)), request)

    def weights(tile: Tile, side: Array | bool) -> Array:
        """The weights of the entries on one side. From the uniform state they are exact counts."""
        is_on_side = (marking.of(tile) == side) & (tile.indices() < extent.size)
        if request.initial is None:
            return is_on_side
        return jnp.where(is_on_side, jnp.abs(tile.of(request.initial)) ** 2, 0)

    good, bad = extent.total(
        lambda tile: jnp.stack([weights(tile, side).sum() for side in (True, False)])
    )
    hit = uniforms[2] < _hit_probability(good.astype(float), bad.astype(float), request)
    return extent.draw(uniforms, extent.tabulate(lambda tile: weights(tile, hit)), jnp.asarray)


def _draw_by_counting(uniforms: Array, marked: Array, request: Request) -> Array:
    """Draw an index after a round from the uniform state, by counting the marks of each block."""
    blocks = measurement.in_blocks(marked, marked.size)
    count, width = blocks.shape
    entries = jnp.minimum(marked.size - width * jnp.arange(count, dtype=jnp.int32), width)
    hits = blocks.sum(axis=1, dtype=jnp.int32)
    good, bad = (side.sum().astype(uniforms.dtype) for side in (hits, entries - hits))
    hit = uniforms[2] < _hit_probability(good, bad, request)
    block = measurement.pick(uniforms[0], jnp.where(hit, hits, entries - hits))
    candidates = (blocks[block] == hit) & (jnp.arange(width) < entries[block])
    return block * width + measurement.pick(uniforms[1], candidates)


def _hit_probability(good: Array, bad: Array, request: Request) -> Array:
    """The marked weight after a round, from the start state's marked and unmarked weights."""
    theta = jnp.arctan2(jnp.sqrt(good), jnp.sqrt(bad))
    if request.phases is None:
        probability = jnp.sin((2.0 * request.iterations + 1) * theta) ** 2
    else:
        plane = jnp.stack([jnp.sin(theta), jnp.cos(theta)])
        is_marked = jnp.array([True, False])
        round_ = grover.round_of(
            is_marked, Whole(2), request.iterations, plane, request.phases, theta.dtype
        )
        probability = jnp.abs(grover.evolve(round_, Whole(2))[0]) ** 2
    # Rounding must not send the measurement to a side that has nothing on it.
    return jnp.where(bad > 0, probability, 1)
