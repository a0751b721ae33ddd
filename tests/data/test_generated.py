import numpy as np
import pytest
from scipy import stats

from qsim_dpc import InputError
from qsim_dpc.data import generated


def test_a_ball_is_uniform():
    volumes = np.linalg.norm(generated.generate("ball:n=5000,d=3,seed=1").points, axis=1) ** 3
    assert stats.kstest(volumes, "uniform").pvalue > 1e-6


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("ball:m=3", "ball takes each of n, d, seed"),
        ("ball:n=2,n=3", "at most once"),
        ("ball:n=many", "n must be an integer, got 'many'"),
        ("gaussians:n=0", "n must be an integer of at least 1"),
        ("gaussians:n=1000000000000", "needs .* TiB"),
        ("toy:n=9", "no settings"),
    ],
)
def test_bad_generated_sets(source, message):
    with pytest.raises(InputError, match=message):
        generated.generate(source)
