"""An account says what its bound rests on, loses no charge, and sets a fair rival beside it."""

import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist

import qsim_dpc as qd

VALUES = np.random.default_rng(0).permutation(16)
UNIFORM = np.full(16, 0.25)
POINTS = [0, 1, 2, 10, 11, 12.5]
MATRIX = qd.DistanceOracle.from_matrix(np.abs(np.subtract.outer(POINTS, POINTS)))
PARAMETERS = qd.Parameters(cutoff=1.5, rho_min=0.3, delta_min=4)


class Guess:
    name, exact = "cost $a_b_c$", True

    def nearest_higher(self, point, inquiries):
        return [(-1, math.inf)] * len(inquiries)


PROMISES = {
    "Euclidean": lambda **k: qd.decide(MATRIX, 0, 2, PARAMETERS, strategy="trilateration", **k),
    "triangle": lambda **k: qd.find_root(MATRIX, np.ones(6), PARAMETERS, strategy="pivots", **k),
    "never errs": lambda **k: qd.decide(POINTS, 0, 2, PARAMETERS, strategy=Guess(), **k),
    "at least 2 entries": lambda **k: qd.find_maximum(VALUES, optima=2, **k),
    "min_weight": lambda **k: qd.find_minimum(VALUES, initial=UNIFORM, min_weight=0.05, **k),
    "weigh at least": lambda **k: qd.search(VALUES < 2, initial=UNIFORM, min_weight=0.1, **k),
    "n_marked": lambda **k: qd.exact_search(VALUES < 2, 2, **k),
    "at_least": lambda **k: qd.fixed_point_search(VALUES < 2, at_least=2, **k),
}


@pytest.mark.parametrize("words", PROMISES)
def test_what_a_call_takes_on_trust_is_printed_with_the_bound(words):
    account = qd.Account(seed=0)
    qd.find_minimum(VALUES, account=account.part("plain"))
    for _ in range(2):
        result = PROMISES[words](account=account.part("trusting"))
    (promise,) = account.taken_on_trust
    assert words in promise
    assert (result.taken_on_trust, account.part("plain").taken_on_trust) == ((promise,), ())
    assert str(account).endswith(f"at most 0.01, taking on trust that {promise}.")


def test_growth_prints_what_its_runs_take_on_trust():
    def program(size, account, random):
        PROMISES["Euclidean"](account=account)

    result = qd.experiments.growth(program, [2, 4], runs=1)
    assert "at most 0.01, taking on trust that the distances are Euclidean" in str(result)
    assert "Euclidean" in result.plot(Figure().subplots()).get_title()


def test_a_users_text_stays_text_in_plots():
    account = qd.Account()
    PROMISES["never errs"](account=account.part(Guess.name))
    comparison = qd.experiments.compare(POINTS, PARAMETERS, pairs=[[0, 5]], strategies=[Guess()])
    for result in (account, comparison):
        figure = Figure()
        (label,) = result.plot(figure.subplots()).get_yticklabels()
        figure.draw_without_rendering()  # a formula with two subscripts would raise
        assert label.get_text().replace("\\", "") == Guess.name


@pytest.mark.parametrize(
    ("call", "table", "scan"),
    [(qd.find_minimum, VALUES, 16), (qd.search, VALUES == 0, 8.5), (qd.search, VALUES < 0, 16)],
)
def test_the_rival_of_a_weighted_start_scans_unless_the_table_is_a_histogram(call, table, scan):
    plain, histogram = qd.Account(), qd.Account()
    call(table, initial=UNIFORM, min_weight=1 / 16, account=plain)
    assert plain.classical_queries == scan
    call(table, initial=UNIFORM, min_weight=1 / 16, histogram=True, account=histogram)
    samples = math.ceil(math.log(0.005) / math.log(15 / 16))
    assert histogram.classical_queries == pytest.approx(samples if scan == 16 else 16, abs=0.1)
    with pytest.raises(qd.InputError, match="histogram needs initial"):
        call(table, histogram=True)


@pytest.fixture
def eager_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    with ThreadPoolExecutor(4) as pool:
        yield pool
    sys.setswitchinterval(interval)


def test_threads_lose_no_read(eager_threads):
    account = qd.Account()
    list(eager_threads.map(lambda k: account.part(f"{k % 3}").read(VALUES, 0), range(6000)))
    assert account.queries == account.to_pandas()["queries"].sum() == 6000
    assert pickle.loads(pickle.dumps(account)).queries == 6000


@pytest.mark.own_device
def test_threads_get_the_seeds_and_shares_of_a_plain_loop(eager_threads):
    def steps(apply):
        account = qd.Account(steps=8, seed=0)
        results = list(apply(lambda _: qd.search(VALUES < 2, account=account), range(16)))
        assert account.queries == sum(result.queries for result in results)
        return {each.seed for each in results}, {each.failure_bound for each in results}

    seeds, shares = steps(map)
    assert len(seeds) == len(shares) == 16
    assert steps(eager_threads.map) == (seeds, shares)


def test_a_refused_decision_pays_for_what_it_read_and_leaves_its_seed_and_share():
    points = np.random.default_rng(0).random((60, 3))
    matrix, read = cdist(points, points, "cityblock"), set()
    oracle = qd.DistanceOracle.from_function(
        range(60), lambda a, b: read.add((a, b)) or matrix[a, b]
    )
    account = qd.Account(seed=0)
    with pytest.raises(qd.InputError, match="Euclidean"):
        qd.decide(oracle, 0, 1, PARAMETERS, strategy="trilateration", account=account)
    assert account.queries == len(read) > 0
    assert account.to_pandas()["queries"].sum() == len(read)
    after, first = (qd.search(VALUES < 2, account=each) for each in (account, qd.Account(seed=0)))
    assert (after.seed, after.failure_bound) == (first.seed, first.failure_bound)


def test_an_algorithm_that_never_ends_pays_for_its_steps():
    from tests.reference import OneRound

    class Endless(OneRound):
        def done(self, state):
            return state < -1

    account = qd.Account()
    with pytest.raises(qd.InputError, match="max_steps"):
        qd.run(Endless(iterations=1), VALUES < 2, max_steps=5, account=account)
    assert account.queries == 5 * 3


def test_a_result_is_true_when_its_answer_is():
    exact = {"parameters": PARAMETERS, "strategy": "nearest-first"}
    assert qd.decide(POINTS, 0, 2, **exact)
    assert not qd.decide(POINTS, 0, 5, **exact)
    assert qd.search(VALUES < 2, seed=0)
    assert not qd.search(VALUES < 0)
    for many in (qd.decide(POINTS, 0, 2, trials=2, **exact), qd.search(VALUES < 2, trials=2)):
        with pytest.raises(ValueError, match=r"ambiguous.*any\(\)"):
            bool(many)


@pytest.mark.parametrize("call", [qd.find_minimum, qd.search, qd.Oracle, qd.amplify])
def test_a_column_is_refused(call):
    with pytest.raises(qd.InputError, match=r"shape \(3, 1\).*ravel"):
        call(np.array([[1], [0], [1]]))


def test_a_nested_oracle_may_have_an_axis_of_one():
    assert qd.Oracle(np.arange(6).reshape(3, 1, 2)).maximum().minimum().values.tolist() == [1, 3, 5]


FAINT = {"initial": np.sqrt([1e-13, 1 - 1e-13])}
NARROW = qd.Statevector(dtype="float32")
LONG = qd.FixedSchedule([9000])


@pytest.mark.parametrize(
    "call",
    [
        lambda: qd.amplify([True, False], dtype="float32", **FAINT),
        lambda: qd.amplify([True, False, False], 10**6, dtype="float32"),
        lambda: qd.search([True, False], schedule=LONG, engine=NARROW, **FAINT),
        lambda: qd.estimate_amplitude([True, False], 10**4, engine=NARROW),
    ],
)
def test_a_round_that_float32_cannot_carry_is_refused(call):
    with pytest.raises(qd.InputError, match=r"8,192 iterations.*use float64"):
        call()


def test_the_longest_round_in_float32_keeps_three_digits():
    marked = np.arange(1000) == 0
    narrow, wide = (qd.amplify(marked, 8192, dtype=dtype) for dtype in ("float32", "float64"))
    assert np.linalg.norm(narrow - wide) < 2e-3


def test_a_traced_round_that_float32_cannot_carry_gives_nan():
    marked = np.arange(16) == 0
    short, long = jax.vmap(lambda k: qd.core.amplify(marked, k))(np.array([8192, 8193]))
    assert np.linalg.norm(short) == pytest.approx(1, abs=0.01)
    assert np.isnan(long).all()


def test_a_stack_of_tables_of_one_entry_is_no_column():
    assert qd.find_minimum(np.arange(6.0).reshape(2, 3, 1)).index.tolist() == [[0] * 3] * 2
    inner_minima = qd.Oracle(np.arange(6.0).reshape(3, 1, 2)).minimum()
    assert qd.find_minimum(inner_minima).value.tolist() == [0, 2, 4]
