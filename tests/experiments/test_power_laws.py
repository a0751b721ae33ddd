"""Fits and crossovers on made-up power laws. A share of 1,000 cases is known to about 0.01."""

import math

import numpy as np
import pytest
from scipy import stats

from qsim_dpc.experiments.crossovers import crossover_of
from qsim_dpc.experiments.power_laws import growth_of
from qsim_dpc.experiments.statistics import estimate_of, jackknifed, mean_of

SIZES = [1000, 2000, 4000, 8000]
NOISES = {
    "mild": lambda random, shape: random.uniform(0.8, 1.2, shape),
    "skewed": lambda random, shape: random.lognormal(-0.18, 0.6, shape),
    "by run": lambda random, shape: (
        random.lognormal(-0.32, 0.8, (shape[0], 1)) * random.lognormal(-0.005, 0.1, shape)
    ),
    "own slopes": lambda random, shape: (
        np.divide(SIZES, 2828) ** random.normal(0, 0.15, (shape[0], 1))
    ),
}


def test_the_fit_is_least_squares_on_the_means():
    samples = np.random.default_rng(0).uniform(1, 2, (5, 4))
    fit, line = growth_of(SIZES, samples), np.polyfit(np.log(SIZES), np.log(samples.mean(0)), 1)
    assert [fit.exponent.value, math.log(fit.prefactor)] == pytest.approx(line)
    plain = estimate_of(jackknifed(samples)[:, 0])
    assert vars(plain) == pytest.approx(vars(mean_of(samples[:, 0])))


@pytest.mark.parametrize("runs", [2, 3, 5])
@pytest.mark.parametrize("noise", NOISES)
def test_the_exponents_interval_covers_and_is_no_wider_than_it_must_be(noise, runs):
    random = np.random.default_rng(0)
    cases = [3 * np.power(SIZES, 1.3) * NOISES[noise](random, (runs, 4)) for _ in range(1000)]
    fits = [growth_of(SIZES, samples).exponent for samples in cases]
    assert np.mean([fit.low < 1.3 < fit.high for fit in fits]) >= 0.9
    slopes = np.array([np.polyfit(np.log(SIZES), np.log(each).T, 1)[0] for each in cases])
    students = 2 * stats.t.ppf(0.975, runs - 1) * stats.sem(slopes, axis=1)
    assert np.median([fit.high - fit.low for fit in fits]) <= 1.5 * np.median(students)


@pytest.mark.parametrize("runs", [2, 5])
@pytest.mark.parametrize("truth", [3000, 9000, 10**6])
@pytest.mark.parametrize("noise", ["mild", "skewed"])
def test_a_crossovers_interval_covers(noise, truth, runs):
    random, covered = np.random.default_rng(0), []
    for _ in range(400):
        ratios = np.divide(SIZES, truth) ** -0.5 * NOISES[noise](random, (runs, 4))
        size = crossover_of(SIZES, jackknifed(ratios)).size
        assert size.low <= size.value <= size.high
        covered.append(size.low <= truth <= size.high)
    assert np.mean(covered) >= 0.9


@pytest.mark.parametrize("samples", [[[4, 3, 2, 0.5]], [[4, 3, 2, 1], [4, 3, 2, 0]]])
def test_where_there_is_no_interval_its_ends_are_unbounded(samples):
    exponent = growth_of(SIZES, samples).exponent
    assert (exponent.low, exponent.high) == (-math.inf, math.inf)
    assert exponent.in_words().endswith("(no interval)")
    assert crossover_of(SIZES, jackknifed(np.array(samples, float))).size.high == math.inf
