import numpy as np
from scipy import stats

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
