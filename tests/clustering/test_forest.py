import pickle
import tracemalloc

import numpy as np
import pytest

import qsim_dpc as qd

NINE = np.array([0, 1, 2, 10, 11, 12.5, 30, 31, 33])


@pytest.mark.parametrize(("shift", "scale"), [(0, 1), (1e9, 1), (0, 1e-9), (0, 1e200), (0, 1e-200)])
def test_shifts_and_scales_change_nothing(shift, scale):
    result = qd.cluster(NINE * scale + shift, cutoff=1.5 * scale, n_clusters=3)
    assert result.labels.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize(("followers", "last"), [("inherit", 0), ("noise", -1)])
def test_followers_of_an_outlier(followers, last):
    points = [0, 0.1, 0.2, 5, 5.5]
    result = qd.cluster(points, cutoff=0.3, rho_min=1, delta_min=2, followers=followers)
    assert result.outliers.tolist() == [3]
    assert result.labels.tolist() == [0, 0, 0, -1, last]


@pytest.mark.slow
def test_seventy_thousand_points_need_no_square_array_and_no_32_bit_count():
    points = np.random.default_rng(0).normal(size=(70_000, 2))
    points[::2] += 20
    oracle = qd.DistanceOracle(points)
    tracemalloc.start()
    result = qd.cluster(oracle, n_clusters=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6
    assert np.array_equal(result.labels == result.labels[0], np.arange(70_000) % 2 == 0)
    decision = qd.decide(oracle, 0, 1, result.parameters, strategy="all-pairs", trials=2)
    assert decision.distance_queries.tolist() == [2_449_965_000] * 2


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (
            [0, 1, 2, 10],
            {"rho_min": 100, "delta_min": 100, "cutoff": 1},
            "no point is a root.* density is 0.7357",
        ),
        ([0, 0, 0, 5, 5, 5], {"n_clusters": 3}, "exactly 3 clusters; .* count is 2"),
        ([0, 1, 2, 3], {"n_clusters": 2, "kernel": "step"}, "counts are 1 and 4"),
        ([0, 1], {"n_clusters": 3}, "n_clusters must be an integer from 1 to 2, got 3"),
        ([0, 1], {"rho_min": 1}, "either n_clusters, or both"),
        ([0, 1], {"n_clusters": 1, "cutoff": 0}, "cutoff must be a finite number above 0"),
        ([0, 1], {"n_clusters": 1, "kernel": "box"}, "kernel must be one of gaussian, step"),
        ([0, 1], {"n_clusters": 1, "kernel": lambda d, c: -d}, "non-negative"),
        ([[0, 1], [2, np.nan]], {}, "row 1, column 1 holds nan"),
        ([[0, None], [2, 3]], {}, "row 0, column 1 holds None"),
        ([[0, 1], ["x", 3]], {}, "row 1, column 0 holds 'x'"),
        ([], {}, "non-empty"),
    ],
)
def test_bad_arguments(data, options, message):
    with pytest.raises(qd.InputError, match=message):
        qd.cluster(data, **options)


def test_a_clustering_pickles_without_its_distance_function():
    oracle = qd.DistanceOracle.from_function([0, 1, 2, 3.1, 4, 4.5], lambda a, b: abs(a - b))
    clustering = qd.cluster(oracle, n_clusters=2, cutoff=1.5)
    assert pickle.loads(pickle.dumps(clustering)).halo.tolist() == clustering.halo.tolist()
