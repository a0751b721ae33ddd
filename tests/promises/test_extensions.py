"""Algorithms and strategies that users wrote against the release still run, with its results."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import qsim_dpc as qd
from tests.promises import describe
from tests.promises.examples import HAYSTACK, PARAMETERS, POINTS, RULES, Doubling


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


def test_what_an_inquiry_gives_and_charges(keeps_interface, keeps_values):
    seen, signatures = [], {}

    class Probe:
        name, exact = "probe", False

        def nearest_higher(self, point, inquiries):
            for inquiry in inquiries:
                for name in ("row", "density", "distances", "is_denser", "knows", "allowance"):
                    signatures[f"{name}()"] = describe.signature(getattr(inquiry, name))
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
    keeps_interface("inquiry", signatures)
    keeps_values("inquiry", seen)
