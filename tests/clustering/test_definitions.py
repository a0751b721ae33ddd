import numpy as np
import pytest

import qsim_dpc as qd


@pytest.mark.parametrize(
    ("points", "count", "labels"),
    [
        ([0, 0, 0, 5, 5, 5], 2, [0, 0, 0, 1, 1, 1]),
        ([1, 1, 1], 1, [0, 0, 0]),
        ([7], 1, [0]),
        ([0, 1, 10, 11], 2, [0, 0, 1, 1]),
        (np.ones((600, 2)), 1, [0] * 600),
    ],
)
def test_ties_and_duplicates(points, count, labels):
    result = qd.cluster(points, n_clusters=count)
    assert result.labels.tolist() == labels
    assert result.parameters.cutoff > 0
    assert np.isfinite(result.density).all()


def test_a_kernel_of_ones_own():
    result = qd.cluster([0, 1, 3], cutoff=2, kernel=lambda d, c: c / (c + d), n_clusters=1)
    np.testing.assert_allclose(result.density, [2 / 3 + 2 / 5, 2 / 3 + 1 / 2, 2 / 5 + 1 / 2])
