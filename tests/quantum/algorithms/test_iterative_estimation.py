"""Estimation to a given accuracy. Rates may pass ε by five standard errors, as by chance."""

import jax
import numpy as np
import pytest
from scipy.special import betaln

import qsim_dpc as qd
from qsim_dpc.quantum.algorithms import iterative_estimation
from qsim_dpc.quantum.algorithms.iterative_estimation import worst_case
from qsim_dpc.quantum.protocol import Outcome
from tests.reference import five_sigma, spied

SIZE = 60
ENGINES = [pytest.param("statevector", marks=pytest.mark.slow), "subspace"]
MASKS = np.arange(SIZE) < np.array([0, 1, 7, 15, 20, 30, 45, 59, 60])[:, None]


def assert_accurate(result, truth, accuracy, eps):
    wrong = np.abs(result.estimate - truth) > accuracy * (1 + 1e-9)
    assert wrong.mean(axis=-1).max() <= eps + five_sigma(eps, wrong.shape[-1])
    outside = (truth < result.low - 1e-12) | (truth > result.high + 1e-12)
    assert outside.mean() <= eps
    assert (result.high - result.low).max() <= 2 * accuracy * (1 + 1e-9)
    assert result.failure_bound == eps


@pytest.mark.parametrize("engine", ENGINES)
def test_it_meets_the_accuracy_from_zero_to_one(engine):
    result = qd.estimate_amplitude(MASKS, accuracy=0.01, eps=0.1, trials=200, seed=0, engine=engine)
    assert_accurate(result, MASKS.mean(axis=1)[:, None], 0.01, 0.1)
    most = worst_case("", SIZE, 0.01, 0.1)
    assert result.ledger.iterations.max() <= most.iterations
    assert result.ledger.checks.max() <= most.classical


@pytest.mark.slow
def test_its_cost_grows_as_one_over_the_accuracy():
    options = {"trials": 30, "seed": 0, "engine": "subspace"}
    runs = [qd.estimate_amplitude(MASKS, accuracy=10.0**-k, **options) for k in (2, 3, 4, 5)]
    slope = np.polyfit([2, 3, 4, 5], [np.log10(run.queries[1:-1].mean()) for run in runs], 1)[0]
    assert 0.93 < slope < 1.07
    assert_accurate(runs[-1], MASKS.mean(axis=1)[:, None], 10.0**-5, 0.01)


@pytest.mark.slow
@pytest.mark.parametrize("marked", [0, 1, 3, 5])
def test_it_runs_on_aer_and_allows_for_padding(marked):
    import qsim_dpc_hardware as hw

    result = qd.estimate_amplitude(
        np.arange(5) < marked,
        accuracy=0.05,
        eps=0.1,
        trials=32,
        seed=0,
        engine=hw.QiskitEngine("aer"),
    )
    assert_accurate(result, marked / 5, 0.05, 0.1)


@pytest.mark.parametrize(
    "engine", ["statevector", pytest.param("subspace", marks=pytest.mark.slow)]
)
def test_a_mean(engine):
    values = np.random.default_rng(0).random(SIZE) ** 3
    result = qd.estimate_mean(values, accuracy=0.01, eps=0.05, trials=100, seed=0, engine=engine)
    assert_accurate(result, values.mean(), 0.01, 0.05)
    assert result.size == SIZE


@pytest.mark.slow
def test_a_nested_estimate_pays_for_its_inner_search():
    result = qd.estimate_amplitude(qd.Oracle(MASKS.T).any(), accuracy=0.05, seed=0)
    assert result.cost == result.split[1].evaluations > 9
    assert result.failure_bound <= 0.01


def test_the_stages_of_a_run_share_less_than_eps(monkeypatch):
    runs = spied(monkeypatch, iterative_estimation, "run_batch")
    qd.estimate_amplitude(MASKS[2], accuracy=0.01, eps=0.1, engine="subspace", seed=0)
    algorithm, random, sums = runs[0].arguments[0], np.random.default_rng(0), []
    angles = spied(monkeypatch, iterative_estimation, "_confidence_angles")

    @jax.jit
    def tell(state, hit):
        return algorithm.tell(state, Outcome(0, hit, hit), None), angles[-1][1:]

    with jax.enable_x64(True):
        for theta in np.linspace(0.05, 1.5, 12):
            state, alphas = algorithm.init(None, SIZE, bool), {}
            while np.diff(np.sin(np.asarray(state.theta)) ** 2) > 0.02:
                turns = int(state.turns)
                state, used = tell(state, random.random() < np.sin(turns * theta) ** 2)
                (shots, hits, alphas[turns]), ends = jax.device_get(used)
            sums.append(sum(alphas.values()))
            # At an end of the interval, the gambler with Jeffreys' prior has just won 1/α.
            p, misses = np.sin(ends[int(hits < shots)]) ** 2, shots - hits
            wealth = np.exp(betaln(hits + 0.5, misses + 0.5)) / np.pi / p**hits / (1 - p) ** misses
            assert wealth * alphas[turns] == pytest.approx(1, rel=1e-3)
    assert 0.02 < max(sums) < 0.1


def test_noise_leaves_no_bound_and_still_ends():
    engine = qd.Subspace(fidelity=0.8)
    assert qd.estimate_amplitude(MASKS, accuracy=0.01, engine=engine, seed=0).failure_bound is None


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: qd.estimate_amplitude([0, 1]), "either accuracy or iterations, got neither"),
        (lambda: qd.estimate_amplitude([0, 1], 3, accuracy=0.1), "got both"),
        (lambda: qd.estimate_amplitude([0, 1], 3, eps=0.1), "give accuracy"),
        (lambda: qd.estimate_amplitude([0, 1], accuracy=0), "from 1e-06 to 0.5, got 0"),
        (lambda: qd.estimate_mean([0, 2], accuracy=0.1), "from 0 to 1, but entry 1 is 2"),
        (lambda: qd.estimate_mean([[0, 1]], accuracy=0.1), "one list"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(qd.InputError, match=cause):
        call()
