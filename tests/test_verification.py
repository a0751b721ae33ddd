"""Exact laws by replay, and `verify`."""

import re
from itertools import count

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import find, settings

import qsim_dpc as qd
from qsim_dpc import testing
from qsim_dpc.testing import exact
from tests import specification
from tests.own_algorithms import is_set, lowest, partial_search

slow = pytest.mark.slow


def accusation(algorithm, is_right, **options):
    with pytest.raises(AssertionError) as raised:
        testing.verify(algorithm, is_right, **options)
    return str(raised.value)


def failure_in(message):
    return float(re.search(r"fails with probability (\S+),", message)[1])


@pytest.mark.parametrize("schedule", [14, qd.tuned_schedule(9, 0.05)])
@pytest.mark.parametrize(("padded", "fidelity"), [(9, 1), (16, 1), (9, 0.9)])
def test_the_specification_has_the_cost_laws(schedule, padded, fidelity):
    is_random = isinstance(schedule, int)
    terms = {"schedule": "random" if is_random else schedule, "fidelity": fidelity}
    calls, table = schedule if is_random else schedule.calls, np.arange(padded)
    law = testing.exact_law(specification.minimum(schedule, real=9), table, fidelity=fidelity)
    stated = qd.minimum_cost(9, padded_to=padded, **terms).failure_probability(calls)
    assert law.failure(testing.is_minimum) == pytest.approx(stated, rel=1e-7)
    law = testing.exact_law(specification.search(schedule, real=9), table < 2, fidelity=fidelity)
    stated = qd.search_cost(9, 2, padded_to=padded, **terms).failure_probability(calls)
    assert law.failure(testing.is_found) == pytest.approx(stated, rel=1e-7)


def mixed(box, random):
    order, state = random.permutation(3), box.prepare()
    start = np.sqrt([0.1, 0.2, 0.3, 0.15, 0.15, 0.1])
    seen = box.round(is_set, random.choice([1, 2], p=[0.3, 0.7]), phases=[1, 2], initial=start)
    return seen.index if order[0] else state.iterate(is_set, order[1], blocks=2).measure()


def test_phases_start_states_open_states_and_draws_follow_real_runs():
    mask, engine = np.arange(6) == 4, qd.Statevector(fidelity=0.9)
    law = testing.exact_law(mixed, mask, fidelity=0.9)
    result = qd.run(mixed, mask, trials=1500, seed=0, engine=engine)
    testing.assert_follows(result.answer, [law.answers[k] for k in range(6)])
    testing.assert_follows(result.queries, law.queries)
    assert "Likeliest answers" in str(law)


@slow
def test_a_padded_law_is_that_of_circuits():
    hw, table = pytest.importorskip("qsim_dpc_hardware"), np.array([3, 1, 4, 2, 5])
    law = testing.exact_law(lowest, table, eps=0.4, padded=True)
    result = qd.run(lowest, table, eps=0.4, trials=4000, seed=0, engine=hw.QiskitEngine("aer"))
    testing.assert_follows(result.answer, [law.answers.get(k, 0) for k in range(5)])


@slow
def test_partial_search_fails_rarely():
    law = testing.exact_law(partial_search(4), np.arange(4096) == 3000)
    assert 0 < 1 - law.answers[2] < 0.003


def test_a_sound_algorithm_passes_exactly():
    report = testing.verify(lowest, testing.is_minimum, tables=testing.every_ordering(up_to=4))
    size, schedule = len(report.worst_table), qd.tuned_schedule(len(report.worst_table))
    stated = qd.minimum_cost(size, schedule=schedule).failure_probability(schedule.calls)
    assert (report.exact, report.tables, report.least_caught) == (True, 1 + 3 + 13 + 75, None)
    assert report.worst_failure == pytest.approx(stated, rel=1e-7)
    assert "checkpoint" in str(report)


def test_the_families():
    orderings = [tuple(table) for table in testing.every_ordering(up_to=5) if len(table) == 5]
    assert len(set(orderings)) == len(orderings) == 541
    assert all(set(table) == set(range(max(table) + 1)) for table in orderings)


def variant(marks=lambda value, index, best, at: value < best, size_for=lambda box: box.size):
    def algorithm(box, random):
        at = random.integers(box.size)
        best = box.read(at)
        for number, iterations in enumerate(qd.tuned_schedule(size_for(box)).iterations):
            box.checkpoint(number, at)
            seen = box.round(lambda value, index: marks(value, index, best, at), iterations)  # noqa: B023
            if seen.hit:
                at, best = seen.index, seen.value
        return at

    return algorithm


def test_a_fault_with_ties_has_a_counterexample_that_can_be_read():
    faulty = variant(lambda value, index, best, at: (value <= best) & (index != at))
    message = accusation(faulty, testing.is_minimum, tables=testing.every_ordering(up_to=5))
    assert "on the table [0, 1, 1]" in message
    assert failure_in(message) == pytest.approx(0.3104, abs=1e-4)
    lines = message.splitlines()
    assert lines[2].strip().startswith("draw")
    assert re.search(r"round of \d iterations?, 2 marked: (hit|miss)", message)
    assert lines[-1] in ("  answer 1", "  answer 2")
    testing.verify(faulty, testing.is_minimum, tables=[np.arange(3), np.arange(7)])


def test_a_list_that_fails_at_one_count():
    faulty = specification.search(qd.FixedSchedule([0, 0, 1, 1, 2, 6, 6, 9, 10, 11]))
    message = accusation(faulty, testing.is_found, tables=testing.every_count(256))
    assert "with 7 marked" in message
    assert failure_in(message) == pytest.approx(0.013042, abs=1e-6)


@slow
def test_that_list_mended():
    mended = specification.search(qd.tuned_schedule(256, algorithm="search"))
    assert testing.verify(mended, testing.is_found, tables=testing.every_count(256)).exact


@slow
def test_a_budget_that_is_one_call_short():
    options = {"is_right": testing.is_minimum, "tables": [np.arange(16)]}
    short = accusation(specification.minimum(24), **options)
    assert failure_in(short) == pytest.approx(0.012337, abs=1e-6)
    mended = testing.verify(specification.minimum(25), **options)
    assert mended.worst_failure == pytest.approx(0.009590, abs=1e-6)


@slow
def test_a_fault_at_one_in_a_million():
    options = {"is_right": testing.is_found, "tables": testing.every_count(48), "eps": 1e-6}
    message = accusation(specification.search(80), **options)
    assert "with 3 marked" in message
    assert failure_in(message) == pytest.approx(1.4159e-6, rel=1e-4)
    budget = qd.search(np.arange(48) == 0, eps=1e-6).budget
    options["tables"] = options["tables"][:5]
    assert testing.verify(specification.search(budget), **options).exact


class Doubling:
    def init(self, key, size, dtype):
        return {"iterations": jnp.int32(1), "found": jnp.int32(-1), "calls": jnp.int32(0)}

    def ask(self, state):
        return qd.Request(iterations=state["iterations"])

    def marks(self, query, value, index):
        return value

    def tell(self, state, outcome, ledger):
        found = jnp.where(outcome.hit, outcome.index, -1)
        return {"iterations": 2 * state["iterations"], "found": found, "calls": ledger.calls}

    def done(self, state):
        return (state["found"] >= 0) | (state["calls"] > 100)


def doubling(box, random):
    iterations = 1
    while box.ledger.calls <= 100:
        if (seen := box.round(is_set, iterations)).hit:
            return seen.index
        iterations *= 2
    return -1


def test_doubling_as_a_plain_function():
    failure = testing.exact_law(doubling, np.arange(64) < 52).failure(testing.is_found)
    assert failure == pytest.approx(0.1035, abs=1e-4)
    accusation(doubling, testing.is_found, tables=testing.every_count(64))


@slow
def test_doubling_as_five_functions_is_found_by_sampling():
    options = {"is_right": testing.is_found, "answer": lambda state: state["found"]}
    assert "sampled" in accusation(Doubling(), tables=testing.every_count(64), **options)
    report = testing.verify(Doubling(), tables=testing.every_count(64)[:2], **options)
    assert (report.exact, 0.01 < report.least_caught < 0.04) == (False, True)


def careless_without_ties(box, random):
    """A scan that now and then goes wrong, but only on 32 or more entries with no ties."""
    values = [box.read(index) for index in range(box.size)]
    is_careless = box.size >= 32 and len(set(values)) == box.size and random.integers(20) == 0
    return int(np.argmax(values) if is_careless else np.argmin(values))


def short_list_beside_a_power(box, random):
    """Minimum finding that takes the list of half the size, at the sizes 2ᵏ + 1 from 9 on."""
    is_beside = box.size > 8 and (box.size - 1).bit_count() == 1
    return variant(size_for=lambda box: box.size // 2 if is_beside else box.size)(box, random)


@slow
def test_hypothesis_finds_faults_at_special_sizes_and_without_ties():
    def least_table(algorithm):
        message = accusation(algorithm, testing.is_minimum, tables=testing.tables(), seed=0)
        return [float(x) for x in re.search(r"table \[(.*)\] the", message)[1].split(",")]

    assert len(least_table(short_list_beside_a_power)) in (9, 17, 33)
    table = least_table(careless_without_ties)
    assert len(set(table)) == len(table) >= 32


def test_the_hunters_reach_the_hard_places():
    quick = settings(max_examples=300, database=None, derandomize=True)
    find(testing.tables(), lambda table: len(set(table)) == len(table) == 33, settings=quick)
    find(testing.tables(), lambda table: np.isneginf(table).any(), settings=quick)
    find(testing.masks(), lambda mask: mask.size > 30 and mask.sum() == 1, settings=quick)
    find(testing.masks(), lambda mask: mask.size > 30 and (~mask).sum() == 1, settings=quick)


def with_checkpoint(state_of):
    def algorithm(box, random):
        at, misses = random.integers(box.size), 0
        best = box.read(at)
        for number in range(4):
            if state := state_of(number, at, misses):
                box.checkpoint(*state)
            if (seen := box.round(lambda value, index: value < best, 1)).hit:  # noqa: B023
                at, best = seen.index, seen.value
            misses += not seen.hit
        return -1 if misses == 4 else at

    return algorithm


@pytest.mark.parametrize("size", [3, 40])
@pytest.mark.parametrize(
    "state_of",
    [
        lambda number, at, misses: (number, misses),
        lambda number, at, misses: (at, misses),
        lambda number, at, misses: (at,),
        lambda number, at, misses: (number, at),
    ],
    ids=["no threshold", "no round", "a cycle", "no count"],
)
def test_incomplete_checkpoints_are_refused(state_of, size):
    with pytest.raises(qd.InputError, match="checkpoint must hold all"):
        testing.verify(with_checkpoint(state_of), lambda *_: True, tables=[np.arange(size)])


def test_complete_checkpoints_change_nothing():
    merged = testing.exact_law(with_checkpoint(lambda *state: [list(state)]), np.arange(6))
    apart = testing.exact_law(with_checkpoint(lambda *state: None), np.arange(6))
    assert merged.answers == pytest.approx(apart.answers)
    assert (len(merged.taken_on_trust), apart.taken_on_trust) == (1, ())


@pytest.mark.parametrize("draw", [lambda r: r.integers(5), lambda r: r.integers(1000)])
def test_a_function_with_randomness_of_its_own_is_refused(draw):
    outside = np.random.default_rng(0)
    for algorithm in (
        lambda box, _: [box.round(is_set, draw(outside)).index for _ in range(3)],
        lambda box, _: (box.round(is_set, 0).index, draw(outside), draw(outside)),
    ):
        with pytest.raises(qd.InputError, match="all its randomness"):
            testing.exact_law(algorithm, [True, False, False])


def endless(box, random):
    while True:
        box.round(is_set, 0)


def exploding(box, random):
    return min(box.round(is_set, 0).index for _ in range(30))


@pytest.mark.parametrize("algorithm", [endless, lambda box, _: list(map(box.checkpoint, count()))])
def test_an_endless_function_is_refused(algorithm):
    with pytest.raises(qd.InputError, match="may have no end"):
        testing.verify(algorithm, testing.is_found, tables=[[True, False]])


def test_what_cannot_be_enumerated_is_sampled_and_never_called_exact(monkeypatch):
    monkeypatch.setattr(exact, "MOST_WORK", 100_000)
    options = {"is_right": lambda answer, _: answer == 0, "tables": [[True, False]], "trials": 200}
    for algorithm, cause in (
        (exploding, "too many paths"),
        (lambda _, random: int(random.random() < 0.001), "random.random"),
    ):
        with pytest.raises(qd.InputError, match=cause):
            testing.exact_law(algorithm, [True, False])
        report = testing.verify(algorithm, **options)
        assert not report.exact
        assert cause in str(report)
        assert "exact" not in str(report)
    assert "of 200 sampled" in accusation(lambda _, random: int(random.random() < 0.3), **options)


@slow
def test_noise_is_sampled():
    options = {"tables": [np.arange(64)], "noise": qd.FaultyOracle(0.3)}
    assert "trajectories of noise" in accusation(lowest, testing.is_minimum, **options)


def test_the_one_sided_test():
    random = np.random.default_rng(0)
    caught = testing.assert_fails_at_most(random.random(5000) < 0.01, 0.01)
    with pytest.raises(AssertionError, match="too many"):
        testing.assert_fails_at_most(random.random(5000) < caught, 0.01)
    assert 0.01 < caught < 0.025


def in_a_checkpoint(box, random):
    first = box.round(is_set, 1)
    box.checkpoint([first])
    return first._asdict()["index"] + 3 * (box.round(is_set, 0) == first)


def shuffling_rows(box, random):
    rows = np.arange(6).reshape(3, 2)
    random.shuffle(rows)
    return rows[1, 0] + rows[2, 1]


@pytest.mark.parametrize(
    "algorithm",
    [
        in_a_checkpoint,
        shuffling_rows,
        lambda box, _: len({box.round(is_set, 0) for _ in range(3)}),
        lambda box, _: min(box.round(is_set, 0), box.round(is_set, 0)).index,
        lambda _, random: random.integers(np.ceil(2.5)).item() + random.integers(2, dtype=int),
        lambda _, random: random.choice([1, 2, 5], 2, replace=False, p=[0.7, 0.2, 0.1]).sum(),
    ],
)
def test_outcomes_and_draws_behave_as_in_real_runs(algorithm):
    law = testing.exact_law(algorithm, [True, False, False])
    answers = qd.run(algorithm, [True, False, False], trials=600, seed=0).answer
    testing.assert_follows(answers, [law.answers.get(k, 0) for k in range(12)])


def test_answers_are_judged_with_their_types():
    def failure(algorithm):
        return testing.exact_law(algorithm, [True, False]).failure(testing.is_found)

    assert failure(lambda _, random: 0 if random.integers(4) else False) == 0.25
    assert failure(lambda *_: np.where(True, 0, -1)) == 0


def test_a_checkpoint_that_is_incomplete_only_on_later_tables():
    def algorithm(box, random):
        heads = 0
        for number in range(4 * (box.size > 5)):
            box.checkpoint(number)
            heads += random.integers(2)
        return heads > 0 or box.size <= 5

    with pytest.raises(qd.InputError, match="checkpoint must hold all"):
        testing.verify(algorithm, lambda answer, _: answer, tables=testing.every_mask(up_to=6))


def test_an_algorithms_own_exception_comes_through_with_its_table():
    calls = count()
    with pytest.raises(ZeroDivisionError, match=r"on the table \[True\]"):
        testing.verify(lambda box, _: 1 / (1 - box.read(0)), max, tables=[[True]])
    with pytest.raises(Exception, match=r"ZeroDivisionError|[Ff]laky|unreliable"):
        testing.verify(lambda *_: 0 // (next(calls) - 500), lambda *_: True, tables=testing.masks())
