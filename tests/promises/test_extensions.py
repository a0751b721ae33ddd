"""Users' algorithms and strategies still run, with the results of the releases."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import qsim_dpc as qd
from tests.promises import describe
from tests.promises.examples import (
    HAYSTACK,
    PARAMETERS,
    POINTS,
    RULES,
    Doubling,
)


class PlainNumbers(Doubling):
    def init(self, key, size, dtype):
        return {"iterations": 1, "found": -1, "calls": 0}


class RandomLengths:
    """Keeps a key in its state. It reads an entry, and then looks for lower ones."""

    def init(self, key, size, dtype):
        return {"key": key, "best": jnp.array(jnp.inf, dtype), "steps": jnp.int32(0)}

    def ask(self, state):
        iterations = jax.random.randint(state["key"], (), 0, 3)
        return qd.Request(state["best"], iterations, jnp.where(state["steps"] == 0, 2, -1))

    def marks(self, query, value, index):
        return value < query

    def tell(self, state, outcome, ledger):
        best = jnp.where(outcome.hit, outcome.value, state["best"])
        return {"key": jax.random.split(state["key"])[0], "best": best, "steps": state["steps"] + 1}

    def done(self, state):
        return state["steps"] >= 4


class Phased(Doubling):
    def ask(self, state):
        initial = jnp.sqrt(jnp.arange(96) / 4560)
        return qd.Request(0.02, state["iterations"], phases=(2.0, 2.5), initial=initial)


class Descent(NamedTuple):
    """A pytree, which uses the size as a number and marks by index as well as by value."""

    rounds: int

    def init(self, key, size, dtype):
        first = jax.random.randint(key, (), 0, int(size), jnp.int32)
        return {"point": first, "distance": jnp.zeros((), dtype), "round": jnp.int32(-1)}

    def ask(self, state):
        read = jnp.where(state["round"] < 0, state["point"], -1)
        query = state["distance"], state["point"]
        return qd.Request(query=query, iterations=state["round"] % 6, read=read)

    def marks(self, query, value, index):
        return (value < query[0]) | ((value == query[0]) & (index < query[1]))

    def tell(self, state, outcome, ledger):
        moves = outcome.hit | (state["round"] < 0)
        return {
            "point": jnp.where(moves, outcome.index, state["point"]),
            "distance": jnp.where(moves, outcome.value, state["distance"]),
            "round": state["round"] + 1,
        }

    def done(self, state):
        return state["round"] == self.rounds


class DescentStrategy:
    """A quantum strategy, which hands its algorithm to the inquiry."""

    name, exact, needs_eps = "descent", False, True

    def nearest_higher(self, point, inquiries):
        ends = [inquiry.run(Descent(30), point).state for inquiry in inquiries]
        return [
            (e["point"], e["distance"]) if e["distance"] < np.inf else (-1, np.inf) for e in ends
        ]


class Scan:
    """A strategy with nothing but the three members that the release asked for."""

    name = "scan"

    def __init__(self, exact):
        self.exact = exact

    def nearest_higher(self, point, inquiries):
        return [self._step(point, inquiry) for inquiry in inquiries]

    def _step(self, point, inquiry):
        if not self.exact:
            inquiry.allowance()
        row = inquiry.row(point)
        for other in np.argsort(row, kind="stable").tolist():
            if other != point and inquiry.is_denser(other, point):
                return other, row[other]
        return -1, math.inf


@pytest.mark.parametrize("record", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize("algorithm", [Doubling, PlainNumbers, RandomLengths, Phased])
def test_a_users_algorithm(keeps_values, algorithm, record):
    result = qd.run(algorithm(), HAYSTACK, trials=3, seed=1, record=record)
    state = {name: value for name, value in result.state.items() if name != "key"}
    keeps_values(f"run {algorithm.__name__}", describe.outcome(result, "") | {"state": state})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "engine"),
    [
        (Descent(20), "statevector"),
        (Descent(20), "subspace"),
        (Doubling(), "subspace"),
        (Phased(), "subspace"),
    ],
    ids=lambda each: each if isinstance(each, str) else type(each).__name__,
)
def test_a_users_algorithm_on_either_engine(keeps_values, algorithm, engine):
    result = qd.run(algorithm, HAYSTACK, trials=3, seed=1, engine=engine)
    keeps_values(f"run {type(algorithm).__name__} on {engine}", describe.outcome(result, "state"))


@pytest.mark.slow
def test_a_users_quantum_strategy(keeps_values):
    result = qd.decide(POINTS, 2, 3, PARAMETERS, strategy=DescentStrategy(), trials=2, seed=1)
    keeps_values("decide Descent", describe.outcome(result, "same_cluster chains distance_queries"))
    with pytest.raises(qd.InputError, match="takes an eps"):
        qd.decide(POINTS, 2, 3, PARAMETERS, strategy=DescentStrategy(), budget=10)


@pytest.mark.parametrize(("exact", "bound"), [(True, 0), (False, 0.01)])
def test_a_users_strategy(keeps_values, exact, bound):
    clustering = qd.cluster(POINTS, **RULES)
    run = {"strategy": Scan(exact), "trials": 2, "seed": 1}
    result = qd.decide(POINTS, 2, 3, PARAMETERS, **run)
    assert (result.strategy, result.failure_bound, result.engine) == ("scan", bound, None)
    keeps_values("decide Scan", describe.outcome(result, "same_cluster chains distance_queries"))
    step = qd.nearest_higher(POINTS, 90, PARAMETERS, **run)
    assert step.index.tolist() == [clustering.nearest_higher[90]] * 2
    first, second, third = qd.cluster_subset(POINTS, [2, 3, 4], PARAMETERS, **run).labels[0]
    assert first == third != second
    assert qd.find_root(POINTS, 0.5, PARAMETERS, **run).root[0] == result.chains[0][0][-1]
    scores = qd.experiments.compare(POINTS, PARAMETERS, pairs=2, strategies=[Scan(exact)], seed=1)
    assert (scores.winner, scores.strategies["scan"].error_rate) == ("scan", 0)


def test_an_assumption_that_is_not_known_is_refused():
    strategy = Scan(exact=True)
    strategy.assumes = "Euclidean"
    with pytest.raises(qd.InputError, match="assumes must be one of metric, euclidean"):
        qd.experiments.compare(POINTS, PARAMETERS, strategies=[strategy])


def test_what_an_inquiry_gives_and_charges(keeps_values):
    seen = []

    class Probe:
        name, exact = "probe", False

        def nearest_higher(self, point, inquiries):
            for inquiry in inquiries:
                assert (inquiry.size, inquiry.parameters.delta_min) == (96, 50)
                assert isinstance(inquiry.random, np.random.Generator)
                seen.append(
                    [
                        (inquiry.knows(5), inquiry.ledger.pairs),
                        (inquiry.distances([5], [6, 7]), inquiry.ledger.pairs),
                        (inquiry.row(5)[:2], inquiry.ledger.pairs),
                        (inquiry.density(6), inquiry.knows(6), inquiry.ledger.pairs),
                        (inquiry.is_denser(7, 8), inquiry.ledger.pairs),
                        (inquiry.allowance(), inquiry.random.integers(1000)),
                    ]
                )
            return [(-1, math.inf)] * len(inquiries)

    qd.nearest_higher(POINTS, 2, PARAMETERS, strategy=Probe(), trials=2, seed=1)
    keeps_values("inquiry", seen)
