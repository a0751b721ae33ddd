"""The path of a GPU, forced on a CPU where there is none, against the plain driver."""

import functools
from contextlib import contextmanager

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc import testing
from qsim_dpc._base import devices, progress
from qsim_dpc.data import generated
from qsim_dpc.quantum.drivers.device import plan
from qsim_dpc.quantum.drivers.device import trials as device
from qsim_dpc.quantum.engines import grover
from tests.reference import OneRound, five_sigma

TABLE = np.random.default_rng(0).integers(0, 200, 300).astype(float)
MARKED = np.arange(300) % 140 == 7
START = np.exp(1j * TABLE) * np.sqrt((TABLE + 1) / np.sum(TABLE + 1))
POINTS = generated.gaussians(n=300, d=2, k=2).points
FULL = qd.cluster(POINTS, n_clusters=2, cutoff=1.5)


@pytest.fixture
def in_ticks(monkeypatch):
    def run(work):
        with monkeypatch.context() as patch, devices.recording() as usage:
            patch.setenv("QSIM_DPC_TICKS", "1")
            result = work()
        assert 0 < usage.asked <= usage.applied
        return result, usage

    return run


@pytest.fixture
def plainly(monkeypatch):
    """The driver of a CPU."""

    def run(work):
        with monkeypatch.context() as patch, qd.on_device("cpu"), devices.recording() as usage:
            patch.delenv("QSIM_DPC_TICKS", raising=False)
            result = work()
        assert usage.applied == 0
        return result

    return run


class Wandering:
    """A user's algorithm with reads, phases, a start state, a key, and a plain Python number."""

    def init(self, key, size, dtype):
        return {"key": key, "limit": 50, "seen": jnp.full(6, -1, jnp.int32), "step": jnp.int32(0)}

    def ask(self, state):
        key = jax.random.fold_in(state["key"], state["step"])
        return qd.Request(
            query=state["limit"],
            iterations=jax.random.randint(key, (), 0, 10),
            read=jnp.where(state["step"] == 2, 5, -1),
            phases=jax.random.uniform(key, (9, 2), maxval=6),
            initial=jnp.roll(START, state["step"]),
        )

    def marks(self, query, value, index):
        return value < query

    def tell(self, state, outcome, ledger):
        seen = state["seen"].at[state["step"]].set(outcome.index)
        return state | {"limit": outcome.index // 2, "seen": seen, "step": state["step"] + 1}

    def done(self, state):
        return state["step"] == 6


def decision(strategy, **options):
    return qd.decide(POINTS, 0, 1, FULL.parameters, strategy=strategy, **options)


NOISY = qd.Statevector(fidelity=0.9)
ALGORITHMS = {
    "minimum": functools.partial(qd.find_minimum, TABLE, budget=70),
    "a user's": functools.partial(qd.run, Wandering(), TABLE),
}
MORE = {
    "many tables": functools.partial(qd.find_minimum, [TABLE, -TABLE, TABLE % 7], engine=NOISY),
    "search": functools.partial(qd.search, MARKED),
    "exact": functools.partial(qd.exact_search, MARKED, 3),
    "fixed point": functools.partial(qd.fixed_point_search, MARKED, eps=0.3),
    "smallest": functools.partial(qd.find_smallest, TABLE, 3, budget=90),
    "estimate": functools.partial(qd.estimate_amplitude, MARKED, 21, initial=START),
    "durr-hoyer": functools.partial(decision, "durr-hoyer", eps=0.9),
    "quantum-nearest-first": functools.partial(decision, "quantum-nearest-first"),
}
CASES = [(name, 20) for name in ALGORITHMS] + [
    pytest.param(name, trials, marks=pytest.mark.slow)
    for name, trials in [*((name, 20) for name in MORE), *((name, None) for name in ALGORITHMS)]
]


@pytest.mark.parametrize(("name", "trials"), CASES)
def test_ticks_give_the_trials_of_the_plain_driver(name, trials, in_ticks, plainly):
    work = functools.partial((ALGORITHMS | MORE)[name], trials=trials, seed=3)
    np.testing.assert_equal(*(leaves(result) for result in (in_ticks(work)[0], plainly(work))))


def leaves(result):
    return jax.tree.leaves(vars(result))


@pytest.mark.slow
def test_the_device_driver_gives_the_trials_of_the_simplest_loop(in_ticks):
    """`record=True` runs each round whole, from Python."""
    work = functools.partial(qd.run, Wandering(), TABLE, trials=20, seed=3)
    ticked, recorded = in_ticks(work)[0], work(record=True)
    np.testing.assert_equal(ticked.state, recorded.state)
    assert ticked.ledger == recorded.ledger
    assert len(np.unique(ticked.state["seen"], axis=0)) == 20


@pytest.mark.parametrize("trials", [5, pytest.param(1, marks=pytest.mark.slow)])
def test_each_iteration_has_a_pass_and_a_sum_of_its_own(trials, in_ticks, monkeypatch):
    """Each pass reports the iterations that it applied, and what it then summed."""
    passes, one_pass = [], grover._one_pass

    def watched(round_, size, stored, begins, iterations):
        turned = one_pass(round_, size, stored, begins, iterations)
        is_new = iterations[-1].wanted if iterations else False
        jax.debug.callback(lambda *seen: passes.append(seen), is_new, turned.amplitudes[:size])
        return turned

    monkeypatch.setattr(grover, "_one_pass", watched)
    result, usage = in_ticks(lambda: qd.run(OneRound(iterations=11), MARKED, trials=trials))
    states = [np.where(MARKED, -state, state) for is_new, state in passes if is_new]
    assert len(states) == result.ledger.iterations.sum() == usage.asked == 11 * trials
    assert len(passes) >= usage.applied
    exact = np.array([testing.dense_amplitudes(MARKED, k) for k in range(1, 12)])
    distances = np.linalg.norm(np.array(states)[:, None] - exact, axis=2)
    assert distances.min(axis=1).max() < 1e-6  # a callback's thread may narrow them to float32
    assert np.bincount(distances.argmin(axis=1)).tolist() == [trials] * 11


@pytest.mark.slow
def test_float32_follows_the_law_and_most_iterations_are_useful(in_ticks):
    table, engine = generated.shuffled_table(1024), qd.Statevector(dtype="float32")
    result, usage = in_ticks(lambda: qd.find_minimum(table, trials=4096, seed=0, engine=engine))
    law = qd.minimum_cost(1024)
    failure = law.failure_probability(result.budget)
    assert abs(np.mean(result.value != 0) - failure) < five_sigma(failure, 4096)
    calls = np.minimum(result.calls_to_minimum, result.budget + 1).astype(int)
    testing.assert_follows(calls, [*law.pmf[: result.budget + 1], failure])
    assert usage.asked >= 0.55 * usage.applied


@pytest.fixture
def short_calls(monkeypatch):
    """Calls that pause after a few iterations. It gives the progress that they report."""
    reported = []

    @contextmanager
    def reporter(description, total):
        yield reported.append

    monkeypatch.setattr(plan.Plan, "most_iterations", lambda own, _: np.int32(own.per_write))
    with progress.reporting(reporter):
        yield reported


@pytest.mark.parametrize("ticks", ["0", "1"])
@pytest.mark.parametrize(
    "options", [{}, pytest.param({"initial": START, "phases": (1, 2)}, marks=pytest.mark.slow)]
)
def test_one_state_in_several_calls(options, ticks, short_calls, monkeypatch):
    monkeypatch.setenv("QSIM_DPC_TICKS", ticks)
    state = qd.amplify(MARKED, 19, **options)
    np.testing.assert_allclose(state, testing.dense_amplitudes(MARKED, 19, **options), atol=1e-13)
    assert (sum(short_calls), max(short_calls) <= 8) == (19, True)


@pytest.mark.own_device
def test_a_trial_that_pauses_within_rounds_is_the_same_and_shows_progress(request):
    work = functools.partial(qd.find_minimum, TABLE, budget=70, trials=2, seed=3)
    whole, reported = work(), request.getfixturevalue("short_calls")
    np.testing.assert_equal(leaves(work()), leaves(whole))
    assert sum(reported) == 2 * 70
    assert len(reported) > (whole.ledger.checks + whole.ledger.reads).sum()  # more calls than steps


def test_an_interrupt_is_heard_within_an_endless_round():
    @contextmanager
    def interrupting(description, total):
        def advance(amount):
            raise KeyboardInterrupt

        yield advance

    with progress.reporting(interrupting), pytest.raises(KeyboardInterrupt):
        qd.run(OneRound(iterations=2**31 - 2), np.arange(2**14) == 0)


@pytest.fixture
def batches(monkeypatch):
    """The number of trials in each batch that reaches the device."""
    counts, plan_for = [], device.plan_for
    monkeypatch.setattr(
        device,
        "plan_for",
        lambda e, traits, batch: counts.append(batch.count) or plan_for(e, traits, batch),
    )
    return counts


def test_the_rounds_of_many_trials_share_their_calls(batches):
    checks = decision("quantum-nearest-first", trials=20, seed=3).ledger.checks
    assert (sum(batches), max(batches)) == (checks.sum(), 20)
    assert len(batches) < checks.sum() / 8


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["durr-hoyer", "quantum-nearest-first"])
def test_pairs_go_together_and_cost_what_they_cost_alone(strategy, batches):
    pairs = np.arange(24).reshape(12, 2)
    options = {"eps": 0.5, "trials": 2}
    together = qd.experiments.compare(
        POINTS, FULL.parameters, pairs=pairs, strategies=[strategy], seed=5, **options
    )
    assert max(batches) > 8
    seeds = np.random.default_rng(5).integers(2**48, size=12).tolist()
    alone = [
        qd.decide(POINTS, *pair, FULL.parameters, strategy=strategy, seed=seed, **options)
        for pair, seed in zip(pairs, seeds, strict=True)
    ]
    expected = [each.distance_queries for each in alone]
    np.testing.assert_equal(together.strategies[strategy].distance_queries, expected)
