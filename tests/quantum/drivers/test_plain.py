"""Algorithms that are plain functions of a box and a generator."""

from typing import NamedTuple

import numpy as np
import pytest

import qsim_dpc as qd
from qsim_dpc import testing
from tests.own_algorithms import OneRound, is_set, lowest, partial_search

TABLE = np.random.default_rng(0).permutation(24) + 1.0
ENGINES = ["statevector", "subspace"]


def one_round(marks, iterations=1, **options):
    return lambda box, random: box.round(marks, iterations, **options).index


@pytest.mark.parametrize("engine", ENGINES)
def test_failures_follow_the_law_and_the_ledger_is_the_tuned_one(engine):
    result = qd.run(lowest, TABLE, eps=0.3, trials=3000, seed=0, engine=engine)
    schedule = qd.tuned_schedule(24, 0.3)
    failure = qd.minimum_cost(24, schedule=schedule).failure_probability(schedule.calls)
    testing.assert_follows(1 * (result.answer != TABLE.argmin()), [1 - failure, failure])
    assert result.ledger == qd.find_minimum(TABLE, eps=0.3, trials=3000, schedule="tuned").ledger
    assert result.failure_bound == 0.3
    assert "allowance" in result.taken_on_trust[0]


@pytest.mark.parametrize("engine", ENGINES)
def test_rounds_with_phases_and_a_start_state(engine):
    start, phases = np.sqrt(TABLE / TABLE.sum()), [[1, 2], [3, 0.5]]
    algorithm = one_round(lambda value, index: value > 20, 2, phases=phases, initial=start)
    expected = testing.dense_amplitudes(TABLE > 20, 2, initial=start, phases=phases)
    result = qd.run(algorithm, TABLE, trials=2000, seed=0, engine=engine)
    testing.assert_follows(result.answer, abs(expected) ** 2)
    assert (result.failure_bound, set(result.queries)) == (None, {5})


@pytest.mark.slow
@pytest.mark.parametrize(("size", "iterations"), [(20_000, 111), (2**20, 804)])
def test_large_tables_and_long_rounds(size, iterations):
    result = qd.run(one_round(is_set, iterations), np.arange(size) == 77, trials=2, seed=0)
    assert result.answer.tolist() == [77, 77]


def test_a_trial_does_not_depend_on_the_others():
    def indices(box, random):
        return [box.round(is_set, random.integers(3)).index for _ in range(6)]

    every = qd.run(indices, TABLE > 20, trials=40, seed=3).answer
    assert qd.run(indices, TABLE > 20, trials=range(35, 36), seed=3).answer.tolist() == [
        every[35].tolist()
    ]
    assert len(np.unique(every, axis=0)) == 40


def test_answers_of_any_kind_and_many_tables():
    assert qd.run(lambda box, _: box.read(1), [[1, 2], [3, 4]]).answer.tolist() == [2, 4]
    ragged = qd.run(lambda _, random: [0] * random.integers(1, 9), TABLE, trials=9, seed=0).answer
    assert (ragged.shape, type(ragged[0])) == ((9,), list)
    assert qd.run(lambda box, _: (2**62 + 1, 0.5), TABLE, trials=2).answer[1][0] == 2**62 + 1


def test_the_record_has_each_step():
    def algorithm(box, random):
        box.read(1)
        box.round(lambda value, index: value < 2, 1)
        return box.prepare().iterate(lambda value, index: index == 3).measure()

    result = qd.run(algorithm, [5, 3, 1, 4], record=True)
    outcomes = [step.outcome for step in result.steps]
    assert outcomes == [(1, False, 3), (2, True, 1), None, (3, None, None)]
    assert result.steps[1].request.query.tolist() == [False, False, True, False]
    assert result.steps[-1].ledger == result.ledger == qd.Ledger(iterations=2, checks=1, reads=1)


@pytest.mark.parametrize(
    "marks",
    [
        lambda value, index: value == value.min(),
        lambda value, index: value == np.min(value),
        lambda value, index: value == min(value),
        lambda value, index: value == np.minimum.accumulate(value),
        lambda value, index: value < value[0],
        lambda value, index: index == np.argmin(value),
        lambda value, index: value == np.sort(value),
        lambda value, index: value < np.asarray(value).mean(),
        lambda value, index: value @ np.ones(24) > 0,
        lambda value, index: np.isin(1, value),
        lambda value, index: np.isin(value + 1, value),
        lambda value, index: np.take(value, index - 1) < value,
        lambda value, index: np.where(value < 2)[0] == index,
        lambda value, index: np.add(value, 0, out=np.zeros(24)) > 0,
        lambda value, index: np.frompyfunc(print, 1, 1)(value),
        lambda value, index: value < 3 and index > 1,
        lambda value, index: index in {1, 2},
        lambda value, index: round(value) < [1, 2][index],
        lambda value, index: (TABLE > 3)[index],
    ],
)
def test_marks_cannot_compare_entries_or_look_at_them(marks):
    with pytest.raises(qd.InputError, match="marks speaks of one entry"):
        qd.run(one_round(marks), TABLE)


@pytest.mark.parametrize(
    "marks",
    [
        lambda value, index: (value < 2) & ~(index == 0),
        lambda value, index: np.isin(index, [2, 9]),
        lambda value, index: np.isin(index, {2, 9}),
        lambda value, index: np.isin(value, {"a": 1}.values()),
        lambda value, index: np.array([0, 0, 7, 0]) > value,
        lambda value, index: np.where(index % 2 == 0, abs(value - 1), 9).astype(int) == 0,
        lambda value, index: value == np.array([0, 0, 1, 0]),
        lambda value, index: np.arange(4) == 2,
    ],
)
def test_marks_of_one_entry(marks):
    assert set(qd.run(one_round(marks), [5, 3, 1, 4], trials=9).answer) == {2}


@pytest.mark.parametrize("blocks", [2, 4, 8, 32])
def test_partial_search_finds_the_block_for_fewer_iterations(blocks):
    size, cost = 2**16, {2: 0.559, 4: 0.621, 8: 0.668, 32: 0.727}[blocks]
    result = qd.run(partial_search(blocks), np.arange(size) == 40_000, trials=5, seed=0)
    assert set(result.answer) == {40_000 // (size // blocks)}
    assert result.ledger.iterations[0] / 256 == pytest.approx(cost, abs=0.001)


def measured_twice(box, random):
    state = box.prepare()
    state.measure()
    state.iterate(is_set)


@pytest.mark.parametrize(
    ("algorithm", "options", "message"),
    [
        (one_round(lambda value, index: np.ones(3, bool)), {}, r"each of the 24.*bool\[3\]"),
        (one_round(lambda value, index: value), {}, "one boolean"),
        (one_round(lambda value, index: value < np.ones((24, 1))), {}, "one for each index"),
        (one_round(TABLE > 3), {}, "marks must be a function"),
        (one_round(is_set, -1), {}, "iterations must be"),
        (one_round(is_set, 2, phases=[[1, 1]]), {}, "1 pairs, but iterations is 2"),
        (one_round(is_set, initial=np.ones(24)), {}, "norm 1"),
        (lambda box, _: box.read(24), {}, "from 0 to 23"),
        (measured_twice, {}, "measured already"),
        (lambda box, _: box.prepare().iterate(is_set, blocks=5), {}, "blocks must divide"),
        (lambda box, _: box.prepare(), {"engine": "subspace"}, "cannot hold an open state"),
        (lambda box, _: [box.read(0) for _ in range(9)], {"max_steps": 5}, "max_steps=5"),
        (OneRound(1), {"eps": 0.1}, "for a plain function"),
        (
            one_round(lambda value, index: value < 2, 9000),
            {"engine": qd.Statevector(dtype="float32")},
            "use float64",
        ),
    ],
)
def test_misuse(algorithm, options, message):
    with pytest.raises(qd.InputError, match=message):
        qd.run(algorithm, TABLE, **options)


def test_a_box_ends_with_its_trial():
    with pytest.raises(qd.InputError, match="has ended"):
        qd.run(lambda box, _: box, TABLE).answer.read(0)


def test_an_exception_comes_through_and_what_was_spent_is_charged():
    def failing(box, random):
        box.allowance(), box.round(lambda value, index: value < 2, 3)
        raise KeyError("mine")

    account, untouched = qd.Account(seed=0), qd.Account(seed=0)
    with pytest.raises(KeyError, match="mine"):
        qd.run(failing, TABLE, account=account)
    with pytest.raises(KeyError, match="mine"):
        qd.run(failing, TABLE, trials=3)
    assert account.queries == 7
    after, fresh = (qd.run(lowest, TABLE, account=each) for each in (account, untouched))
    assert (after.seed, after.failure_bound) == (fresh.seed, 0.005)
    assert (account.failure_bound, account.taken_on_trust) == (0.01, after.taken_on_trust)


def test_a_strategy_runs_a_plain_function_and_pays_as_the_papers_does():
    class Plain:
        name, exact = "plain", False

        def nearest_higher(self, point, inquiries):
            return [self.step(point, inquiry) for inquiry in inquiries]

        def step(self, point, inquiry):
            at = inquiry.run(lowest, point).answer
            assert inquiry.knows(at)
            if not inquiry.is_denser(at, point):
                return -1, np.inf
            return at, inquiry.row(point)[at]

    points = [0, 1, 2, 10, 11, 12.5]
    own = qd.nearest_higher(points, 5, strategy=Plain(), seed=0)
    paper = qd.nearest_higher(points, 5, schedule="tuned", seed=0)
    assert (own.index, own.ledger) == (4, paper.ledger)
    assert qd.decide(points, 0, 2, strategy=Plain(), seed=0, trials=3).same_cluster.all()


def test_an_only_step_gives_out_its_eps_once():
    class Twice:
        name, exact = "twice", False

        def nearest_higher(self, point, inquiries):
            return [inquiries[0].run(lowest, point) for _ in range(2)]

    with pytest.raises(qd.InputError, match="all of eps already"):
        qd.nearest_higher([0, 1, 2, 10], 3, strategy=Twice())


def test_a_named_tuple_may_hold_plain_numbers_beside_arrays():
    class Listed(NamedTuple):
        lengths: np.ndarray
        rounds: int

        def init(self, key, size, dtype):
            return np.int32(0)

        def ask(self, state):
            return qd.Request(iterations=self.lengths[state])

        def marks(self, query, value, index):
            return value < 2

        def tell(self, state, outcome, ledger):
            return state + 1

        def done(self, state):
            return state == self.rounds

    spent = [qd.run(Listed(np.array([1, 2, 4]), k), TABLE).ledger.iterations for k in (2, 3)]
    assert spent == [3, 7]


def test_search_takes_a_promise_without_a_start_state():
    marked = np.arange(2**16) % 1024 == 0
    result = qd.search(marked, min_weight=64 / 2**16, trials=2000, seed=0, engine="subspace")
    assert (result.budget, len(result.taken_on_trust)) == (61, 1)
    assert result.failure_bound <= 0.01
    assert np.mean(~result.found) < 0.02
