import math

import numpy as np
import pytest

from qsim_dpc.experiments.growth import growth_of

SIZES = [1000, 2000, 4000, 8000]


def test_the_fit_is_least_squares_and_its_interval_covers():
    generator, covered = np.random.default_rng(0), 0
    for seed in range(20):
        samples = 3 * np.power(SIZES, 0.4) * generator.uniform(0.7, 1.3, (30, 4))
        fit = growth_of(SIZES, samples, seed)
        line = np.polyfit(np.log(SIZES), np.log(samples.mean(axis=0)), 1)
        assert [fit.exponent.value, math.log(fit.prefactor)] == pytest.approx(line)
        assert fit.exponent.high - fit.exponent.low < 0.1
        covered += fit.exponent.low < 0.4 < fit.exponent.high
    assert covered >= 15
