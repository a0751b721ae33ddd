import numpy as np
import pytest

from qsim_dpc.experiments.crossovers import crossover_of
from qsim_dpc.experiments.statistics import jackknifed


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        ([[2, 0.5, 0.1]], "from n = 200 on"),
        ([[2, 0.5, 0.1]] * 3, "from n = 200 on"),
        ([[0.9, 0.5, 0.1]], "at every n measured"),
        ([[0.99, 0.5, 0.1], [0.9, 0.5, 0.1]], "at every n measured (95%: surely from 1"),
        ([[0.1, 0.5, 0.99], [0.1, 0.5, 0.9]], "at every n measured (95%: not surely)"),
        ([[16, 8, 4]], "from n = 25,600 on, by extrapolation"),
        ([[2, 4, 8]], "neither at the largest n measured nor by extrapolation"),
    ],
)
def test_a_crossover_in_words(runs, words):
    sentence = crossover_of([100, 400, 1600], jackknifed(np.array(runs, float))).in_words()
    assert sentence.startswith(words) if "(" in words else sentence == words
