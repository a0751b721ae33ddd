"""Users' own algorithms, and the two drivers."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc.quantum.algorithms.durr_hoyer import DurrHoyer
from qsim_dpc.quantum.laws.budgets import Budget
from tests.reference import OneRound

MARKED = np.arange(4) == 2


@pytest.mark.parametrize("engine", ["statevector", "subspace"])
@pytest.mark.slow
def test_the_host_driver_agrees_with_the_device_driver_and_its_record_adds_up(engine):
    table = np.random.default_rng(0).integers(0, 9, 30)
    algorithm = DurrHoyer(Budget(25, 2, None).as_runs(30), 30)
    device = qd.run(algorithm, table, trials=20, seed=1, engine=engine)
    host = qd.run(algorithm, table, trials=20, seed=1, engine=engine, record=True)
    assert host.ledger == device.ledger
    assert jax.tree.all(jax.tree.map(np.array_equal, host.state, device.state))

    for steps in host.steps:
        for before, step in itertools.pairwise(steps):
            round_ = qd.Ledger(iterations=step.request.iterations, checks=1)
            price = qd.Ledger(reads=1) if step.request.read >= 0 else round_
            assert step.ledger == before.ledger + price
            assert step.outcome.value == table[step.outcome.index]
    assert [steps[-1].ledger.calls for steps in host.steps] == host.ledger.calls.tolist()


def test_a_read_costs_one_read_and_no_iterations():
    result = qd.run(OneRound(read=3, iterations=5), MARKED)
    assert (result.state, result.ledger) == (3, qd.Ledger(reads=1))


def test_a_changed_algorithm_is_not_served_from_a_stale_compilation():
    algorithm = OneRound(iterations=1)
    assert qd.run(algorithm, MARKED).state == 2
    algorithm.request = {"iterations": 4}
    assert qd.run(algorithm, MARKED).ledger.iterations == 4


def test_marks_cannot_look_at_other_entries():
    class Peeking(OneRound):
        def marks(self, query, value, index):
            return value == jnp.min(value)  # on a whole table, this would mark the minimum

    result = qd.run(Peeking(iterations=1), [3, 1, 2, 4], trials=64, seed=0)
    assert set(result.state) == {0, 1, 2, 3}


class Endless(OneRound):
    def done(self, state):
        return False


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        (OneRound(iterations=-3), "negative iterations"),
        (OneRound(iterations=2**32 + 1), "more calls than 32 bits"),
        (OneRound(read=4), "read outside table"),
        (OneRound(iterations=2, phases=[(1, 1)]), "fewer phases than iterations"),
        (OneRound(initial=[1, 1, 1, 1]), "start state not normalised"),
        (OneRound(iterations=1.5), "iterations must be one integer"),
        (Endless(), "not done after max_steps=50"),
        (object(), "must have a method init"),
    ],
)
def test_requests_that_would_falsify_the_ledger_are_refused(algorithm, message):
    with pytest.raises(qd.InputError, match=message):
        qd.run(algorithm, MARKED, engine="subspace", max_steps=50)


def test_a_changed_array_is_not_served_from_a_stale_compilation():
    memory = np.zeros(2008)
    start = memory[-memory.ctypes.data % 64 // 8 :][:2000]  # aligned, so that JAX need not copy it
    algorithm = OneRound(initial=start)
    for index in (7, 1234, 7):
        start[:] = np.arange(2000) == index
        assert qd.run(algorithm, np.zeros(2000, bool), engine="subspace").state == index
    twin = OneRound(initial=start.copy())
    start[:] = np.arange(2000) == 55  # which must not reach the kernel that the twin shares
    assert qd.run(twin, np.zeros(2000, bool), engine="subspace").state == 7


@pytest.mark.parametrize("wrap", [lambda function: function, jax.jit], ids=["plain", "jit"])
def test_algorithms_that_differ_only_in_a_large_constant_share_no_kernel(wrap):
    def marking(wanted):
        algorithm, mask = OneRound(iterations=12), jax.numpy.arange(256) == wanted
        algorithm.marks = wrap(lambda query, value, index: mask[index])
        return algorithm

    assert [qd.run(marking(k), np.zeros(256), seed=0).state for k in (3, 200)] == [3, 200]
