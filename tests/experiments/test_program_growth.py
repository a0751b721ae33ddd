import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import qsim_dpc as qd

SIZES = [100, 400, 1600]


def reading(size, account, random):
    """It takes 30√N queries on average."""
    account.part("reads").read(qd.Oracle([0], cost=math.isqrt(size)), [0] * random.integers(28, 33))


def searching(size, account, random):
    for _ in range(2):
        qd.search(np.zeros(size, bool), account=account)


def test_the_exponent_and_the_crossover_of_a_known_law():
    result = qd.experiments.growth(reading, SIZES, runs=8, classical=lambda size: size)
    assert result.exponent.low < 0.5 < result.exponent.high < 0.6
    assert result.crossover.kind == "measured"
    assert 700 < result.crossover.size.low < 900 < result.crossover.size.high < 1100
    assert result.classical_queries.exponent.value == pytest.approx(1)
    assert "fewer queries than classical from n = " in str(result)
    assert result.plot(Figure().subplots()).get_yscale() == "log"
    assert all(row.result["parts"] == {"reads": row.result["queries"]} for row in result.rows)


def test_each_run_has_its_own_account():
    result = qd.experiments.growth(searching, SIZES, 2, eps=0.1, steps=lambda size: size / 50)
    granted = [row.result["eps_granted"] for row in result.rows]
    assert granted == pytest.approx([0.1 * 2 / (2 + size / 50) for size in SIZES] * 2)
    assert result.classical_queries.samples.tolist() == [[200, 800, 3200]] * 2
    assert result.failure_bound == 0.1
    assert result.queries.samples[0].tolist() != result.queries.samples[1].tolist()


def test_it_resumes_and_two_programs_meet_the_same_problems(tmp_path):
    first = qd.experiments.growth(reading, SIZES[:2], 1, store=tmp_path / "store")
    assert first.plot(Figure().subplots()).has_data()
    more = qd.experiments.growth(reading, SIZES, 2, store=tmp_path / "store", classical=500)
    assert (first.rows.computed, more.rows.computed) == (2, 4)
    other = qd.experiments.growth(lambda *given: reading(*given), SIZES, 2)
    assert other.queries.samples.tolist() == more.queries.samples.tolist()
    assert qd.experiments.growth(reading, SIZES, 2, seed=1).exponent != other.exponent


@pytest.mark.slow
def test_dask_gives_the_same():
    def program(size, account, random):
        account.read([0], [0] * random.integers(1, size))

    here, there = (qd.experiments.growth(program, SIZES, 2, workers=n) for n in (None, 1))
    assert here.exponent == there.exponent


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"program": 3}, "must be a function"),
        ({"program": lambda *given: None}, "charged nothing at size 100"),
        ({"program": lambda *given: None, "store": "unused"}, "needs name="),
        ({"sizes": [100]}, "two different sizes"),
        ({"steps": lambda size: 0}, "steps must"),
        ({"classical": lambda size: None}, "classical must"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(qd.InputError, match=cause):
        qd.experiments.growth(**{"program": reading, "sizes": SIZES} | options)
