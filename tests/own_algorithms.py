"""Algorithms as a user would write them."""

import math

import jax.numpy as jnp

import qsim_dpc as qd


def lowest(box, random):
    at = random.integers(box.size)
    best = box.read(at)
    schedule = qd.tuned_schedule(box.size, box.allowance(), padded_to=box.padded_size)
    for number, iterations in enumerate(schedule.iterations):
        box.checkpoint(number, at)
        seen = box.round(lambda value, index: value < best, iterations)  # noqa: B023
        if seen.hit:
            at, best = seen.index, seen.value
    return at


def partial_search(blocks):
    """Korepin's counts of global and local iterations, quant-ph/0503238."""

    def find_block(box, random):
        length = box.size // blocks
        eta = math.atan2(math.sqrt(3 * blocks - 4), blocks - 2) * math.sqrt(blocks) / 2
        alpha = math.acos((blocks - 2) / (2 * blocks - 2)) / 2
        first = max(round(math.pi / 4 * math.sqrt(box.size) - eta * math.sqrt(length)), 0)
        state = box.prepare().iterate(is_set, first)
        state.iterate(is_set, round(alpha * math.sqrt(length)), blocks=blocks)
        return state.iterate(is_set).measure() // length

    return find_block


def is_set(value, index):
    return value


class OneRound:
    """Five functions: one round on the set entries, whose state is the outcome."""

    def __init__(self, iterations):
        self.iterations = iterations

    def init(self, key, size, dtype):
        return {"index": jnp.int32(-1), "value": jnp.zeros((), dtype), "hit": jnp.bool_(False)}

    def ask(self, state):
        return qd.Request(iterations=self.iterations)

    def marks(self, query, value, index):
        return value == 1

    def tell(self, state, outcome, ledger):
        return outcome._asdict()

    def done(self, state):
        return state["index"] >= 0
