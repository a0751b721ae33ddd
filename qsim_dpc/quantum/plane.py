"""A round in closed form: the state turns within the plane of its marked and unmarked parts."""

import jax.numpy as jnp
from jax import Array, lax

from qsim_dpc.quantum import grover, measurement
from qsim_dpc.quantum.protocol import Request


def sides(marked: Array, weights: Array) -> tuple[Array, Array]:
    """The marked and the unmarked weight."""
    return jnp.sum(jnp.where(marked, weights, 0)), jnp.sum(jnp.where(marked, 0, weights))


def angle(good: Array, bad: Array) -> Array:
    """θ, with sin²θ the marked share of the weight."""
    return jnp.arctan2(jnp.sqrt(good), jnp.sqrt(bad))


def measure(uniforms: Array, marked: Array, request: Request) -> Array:
    """Decide between a hit and a miss, then draw among those entries by their first weights."""
    weights = jnp.abs(request.initial) ** 2
    hit = uniforms[2] < hit_probability(*sides(marked, weights), request)
    return measurement.draw(uniforms, jnp.where(marked == hit, weights, 0))


def hit_probability(good: Array, bad: Array, request: Request) -> Array:
    """The marked weight after a round, from the start state's marked and unmarked weights."""
    theta = angle(good, bad)
    if request.phases is None:
        probability = jnp.sin((2.0 * request.iterations + 1) * theta) ** 2
    else:
        plane = jnp.stack([jnp.sin(theta), jnp.cos(theta)])
        is_marked = jnp.array([True, False])
        round_ = grover.round_of(
            is_marked, 2, request.iterations, plane, request.phases, theta.dtype
        )
        probability = jnp.abs(grover.evolve(round_)[0]) ** 2
    # Rounding must not send the measurement to a side that has nothing on it.
    return jnp.where(bad > 0, probability, 1)


def measure_from_uniform(uniforms: Array, marked: Array, request: Request) -> Array:
    """The same from the uniform state, by counting and with no vector of weights."""
    blocks = measurement.in_blocks(marked)
    count, width = blocks.shape
    entries = jnp.minimum(marked.size - width * jnp.arange(count, dtype=jnp.int32), width)
    hits = blocks.sum(axis=1, dtype=jnp.int32)
    good, bad = (side.sum().astype(uniforms.dtype) for side in (hits, entries - hits))
    hit = uniforms[2] < hit_probability(good, bad, request)
    block = measurement.pick(uniforms[0], jnp.where(hit, hits, entries - hits))
    candidates = (blocks[block] == hit) & (lax.iota(jnp.int32, width) < entries[block])
    return block * width + measurement.pick(uniforms[1], candidates)
