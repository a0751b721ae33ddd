"""The check that other tests lean on has to be able to fail."""

import numpy as np
import pytest

from qsim_dpc import testing

LAW = [0.5, 0.3, 0.2 - 1e-9, 1e-9, 0]
SAMPLES = np.random.default_rng(0).choice(5, 10_000, p=LAW)


def test_true_samples_pass():
    testing.assert_follows(SAMPLES, LAW)


@pytest.mark.parametrize(
    ("samples", "law"),
    [
        (SAMPLES, [0.46, 0.34, 0.2]),
        ([*SAMPLES, 4], LAW),
        ([*SAMPLES, -1], LAW),
        ([*SAMPLES, 3, 3, 3], LAW),
    ],
)
def test_false_samples_fail(samples, law):
    with pytest.raises(AssertionError):
        testing.assert_follows(samples, law)


@pytest.mark.parametrize(("samples", "law"), [([0, 1], LAW), (SAMPLES, [0.5, 0.2])])
def test_a_check_that_would_mean_nothing_is_refused(samples, law):
    with pytest.raises(ValueError, match=r"too few|sum to"):
        testing.assert_follows(samples, law)
