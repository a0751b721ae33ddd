"""A user's quantum strategy pays through `Inquiry.run`."""

import functools
import math

import jax.numpy as jnp
import pytest

import qsim_dpc as qd
from qsim_dpc.data import generated
from qsim_dpc.quantum.algorithms.durr_hoyer import DurrHoyer
from qsim_dpc.quantum.drivers.device import chunks
from qsim_dpc.quantum.laws.budgets import Budget
from tests.reference import OneRound

DATA = qd.DistanceOracle(generated.gaussians(n=64, d=2, k=3).points)
FULL = qd.cluster(DATA, n_clusters=3, cutoff=2.0)


class OwnMinimum:
    """Minimum finding by a user's strategy, with a new algorithm object in every step."""

    name, exact = "own", False

    def nearest_higher(self, point, inquiries):
        return [self.step(point, inquiry) for inquiry in inquiries]

    def step(self, point, inquiry):
        algorithm = DurrHoyer(Budget(40, 1, None).as_runs(inquiry.size), inquiry.size)
        value, position = inquiry.run(algorithm, point).state.best
        return (position, value) if value < math.inf else (-1, math.inf)


def test_a_users_minimum_finding_is_priced_like_the_built_in_one(monkeypatch):
    decide = functools.partial(qd.decide, DATA, 0, 3, FULL.parameters, budget=40, trials=4, seed=1)
    built_in, traces, run_group = decide(), [], chunks._run_group
    monkeypatch.setattr(chunks, "_run_group", lambda *a: traces.append(1) or run_group(*a))
    own = decide(strategy=OwnMinimum())
    assert own.ledger == built_in.ledger
    assert (own.chains, own.engine) == (built_in.chains, "statevector")
    ledger = own.ledger
    price = ledger.pairs + 64 * (2 * ledger.iterations + ledger.checks + ledger.reads)
    assert own.distance_queries.tolist() == price.tolist()
    assert ledger.reads.min() > 2
    assert len(traces) == 1  # equal programs share a kernel


class Reading(OneRound):
    def marks(self, query, value, index):
        return jnp.isfinite(value)


class Probing:
    name, exact = "probing", False

    def __init__(self, **request):
        self.request = request

    def nearest_higher(self, point, inquiries):
        (inquiry,) = inquiries
        self.index = inquiry.run(Reading(**self.request), point).state
        self.known = [other for other in range(64) if inquiry.knows(other)]
        return [(-1, math.inf)]


def test_a_run_reveals_the_densities_that_it_paid_for_and_no_others():
    strategy = Probing(read=17)
    step = qd.nearest_higher(DATA, 5, FULL.parameters, strategy=strategy)
    assert (step.ledger, step.distance_queries) == (qd.Ledger(reads=1, pairs=63), 63 + 64)
    assert strategy.known == [5, 17]


@pytest.mark.parametrize(("fidelity", "bound"), [(1, 0.01), (0.9, None)])
def test_a_users_strategy_claims_no_bound_under_noise(fidelity, bound):
    engine = qd.Subspace(fidelity=fidelity)
    step = qd.nearest_higher(
        DATA, 5, FULL.parameters, strategy=Probing(iterations=2), engine=engine
    )
    assert (step.failure_bound, step.ledger.iterations) == (bound, 2)


class ReadingAfterwards(Probing):
    def nearest_higher(self, point, inquiries):
        links = super().nearest_higher(point, inquiries)
        inquiries[0].row(17)
        inquiries[0].row(20)
        return links


def test_a_row_that_a_read_paid_for_is_not_charged_again():
    step = qd.nearest_higher(DATA, 5, FULL.parameters, strategy=ReadingAfterwards(read=17))
    assert step.ledger == qd.Ledger(reads=1, pairs=63 + 61)  # row 20 less its pairs with 5 and 17
