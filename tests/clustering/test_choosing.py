import numpy as np
import pytest
from scipy.spatial.distance import pdist

import qsim_dpc as qd


def test_the_default_cutoff():
    points = np.random.default_rng(0).random((200, 2))
    expected = np.sort(pdist(points))[int(0.5 + 0.02 * 19_900)]
    assert qd.cluster(points, n_clusters=1).parameters.cutoff == pytest.approx(expected, rel=1e-15)
