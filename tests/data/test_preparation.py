import numpy as np
import pytest
from scipy import stats

from qsim_dpc import InputError
from qsim_dpc.data import generated, preprocess


def test_a_constant_column_is_standardised_to_zeros():
    points = preprocess.standardized(np.array([[0.1, 1], [0.1, 2], [0.1, 6]]))
    assert points[:, 0].tolist() == [0, 0, 0]
    np.testing.assert_allclose(points[:, 1], stats.zscore([1, 2, 6]))


def test_principal_components_have_the_largest_eigenvalues_as_variances():
    points = generated.gaussians(n=300, d=5).points
    expected = np.linalg.eigvalsh(np.cov(points.T))[:-3:-1]
    covariance = np.cov(preprocess.principal_components(points, 2).T)
    np.testing.assert_allclose(covariance, np.diag(expected), atol=1e-9)


def test_sampling_comes_first_and_remembers_the_rows():
    whole = generated.gaussians(n=300, d=3)
    part = preprocess.prepare(whole, sample=50, standardize=True)
    np.testing.assert_allclose(part.points, stats.zscore(whole.points[part.rows]), atol=1e-12)
    assert np.array_equal(part.labels, whole.labels[part.rows])
    assert np.all(np.diff(part.rows) > 0)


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
